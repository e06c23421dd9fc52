"""Text to a tree, and literals to their values."""

import re
from functools import cache
from typing import Any

from lark import Lark, Tree, UnexpectedCharacters, UnexpectedToken

from gateway.cel import numbers
from gateway.cel.evaluation import CelError

#: Its `data` is the name of a rule or an alias below. Its children are nodes and tokens.
Node = Tree[Any]

_LONGEST = 2000
#: Compiling and evaluating recurse once for each level.
_DEEPEST = 128

_GRAMMAR = r"""
?expression: either | either "?" either ":" expression -> conditional
?either: both ("||" both)*
?both: relation ("&&" relation)*
!?relation: sum | relation ("==" | "!=" | "<" | "<=" | ">" | ">=" | "in") sum -> binary
!?sum: product | sum ("+" | "-") product -> binary
!?product: unary | product ("*" | "/" | "%") unary -> binary
?unary: member | "!" unary -> invert | "-" unary -> negate
?member: primary
    | member "." (NAME | QUOTED_NAME) -> select
    | member "." NAME "(" _arguments? ")" -> method
    | member "[" expression "]" -> index
?primary: NAME -> name
    | NAME "(" _arguments? ")" -> call
    | "(" expression ")"
    | "[" _arguments? ","? "]" -> list
    | "{" _entries? ","? "}" -> map
    | (TRUE | FALSE | NULL | INTEGER | DOUBLE | TEXT) -> literal
_arguments: expression | _arguments "," expression
_entries: expression ":" expression | _entries "," expression ":" expression

TRUE: "true"
FALSE: "false"
NULL: "null"
NAME: /[_a-zA-Z][_a-zA-Z0-9]*/
QUOTED_NAME: /`[-_.\/ a-zA-Z0-9]+`/
INTEGER: /(0x[0-9a-fA-F]+|[0-9]+)[uU]?/
DOUBLE.2: /[0-9]*\.[0-9]+([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+/
TEXT.2: /[bB]?[rR](?:"{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"[^"\r\n]*"|'[^'\r\n]*')/
    | /[bB]?(?:"{3}(?:\\.|[^\\])*?"{3}|"(?:\\.|[^"\\\r\n])*")/
    | /[bB]?(?:'{3}(?:\\.|[^\\])*?'{3}|'(?:\\.|[^'\\\r\n])*')/
%ignore /[ \t\n\f\r]+|\/\/[^\n]*/
"""

_WORDS = {"true": True, "false": False, "null": None}
_ESCAPE = re.compile(r"\\([xX][0-9a-fA-F]{2}|[0-3][0-7]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)")
_ESCAPED = dict(zip("abfnrtv\\?\"'`", "\a\b\f\n\r\t\v\\?\"'`", strict=True))


@cache
def _parser() -> Lark:
    # The contextual lexer would read `a inx` as `a in x`.
    return Lark(_GRAMMAR, start="expression", parser="lalr", lexer="basic")


def parse(text: str) -> Node:
    if len(text) > _LONGEST:
        raise CelError(f"an expression has at most {_LONGEST} characters")
    if any(map(_is_surrogate, map(ord, text))):
        raise CelError("it is not valid Unicode")
    try:
        tree = _parser().parse(text)
    except UnexpectedCharacters as error:
        raise CelError(f"{error.line}:{error.column}: {error.char!r} is not expected") from None
    except UnexpectedToken as error:
        if error.token.type == "$END":
            raise CelError("it ends too soon") from None
        found = str(error.token)[:40]
        raise CelError(f"{error.line}:{error.column}: {found!r} is not expected") from None
    level: list[Node] = [tree]
    for _ in range(_DEEPEST):
        level = [child for node in level for child in node.children if isinstance(child, Tree)]
    if level:
        raise CelError(f"an expression has at most {_DEEPEST} levels")
    return tree


def literal(token: Any) -> Any:
    text = str(token)
    match token.type:
        case "TEXT":
            return _text(text)
        case "DOUBLE":
            return numbers.read_double(text)
        case "INTEGER":
            whole = int(text.rstrip("uU"), 16 if text.startswith("0x") else 10)
            return numbers.unsigned(whole) if text[-1] in "uU" else numbers.integer(whole)
    return _WORDS[text]


def _text(written: str) -> str | bytes:
    quoted = written.lstrip("bBrR")
    prefix = written.removesuffix(quoted).lower()
    quotes = 3 if quoted.startswith(quoted[0] * 3) else 1
    text, is_bytes = quoted[quotes:-quotes], "b" in prefix
    if is_bytes:  # one character for each byte, so that an escape can stand for a byte
        text = text.encode().decode("latin-1")
    if "r" not in prefix:
        text = _ESCAPE.sub(lambda match: _unescaped(match[1], is_bytes), text)
    return text.encode("latin-1") if is_bytes else text


def _unescaped(escape: str, is_bytes: bool) -> str:
    if escape in _ESCAPED:
        return _ESCAPED[escape]
    if len(escape) > 1 and not (is_bytes and escape[0] in "uU"):
        code = int(escape, 8) if escape[0].isdigit() else int(escape[1:], 16)
        if code <= 0x10FFFF and not _is_surrogate(code):
            return chr(code)
    raise CelError(f"\\{escape} is not an escape; for a pattern, write r'...'")


def _is_surrogate(code: int) -> bool:
    return 0xD800 <= code <= 0xDFFF
