"""Brings the gateway's own PO files up to date with its source. `make docs` runs it.

The shell's texts are the arguments of `t`, `tx` and `tn`. The gateway's are the sentences in the
packages that answer staff, with a placeholder for each part of an f-string.
"""

import ast
import json
import re
from collections.abc import Iterator
from pathlib import Path

from babel.messages import Catalog

from gateway.authoring.translations import new_catalog, written
from gateway.languages import catalogues

PACKAGE = Path(__file__).parents[1] / "gateway"
LANGUAGES = ("ar", "de", "ja")
ANSWERING = (
    "backends/answers.py", "backends/breaker.py", "backends/http.py", "backends/list_reader.py",
    "batches", "core/errors.py", "core/limits.py", "core/paging.py", "core/violations.py",
    "field_types", "identity/accounts.py", "identity/passwords.py", "identity/revocations.py",
    "identity/workspaces.py", "reads", "request", "store/engine.py", "store/writes", "ui",
    "workflows", "writes", "api/requests.py", "api/responses.py", "config/compile/approvals.py",
)  # fmt: skip
#: What the gateway puts together from parts that are no sentences.
COMPOSED = (Path(__file__).parent / "composed_texts.txt").read_text("utf-8").splitlines()

_STRING = r'("(?:[^"\\\n]|\\.)*"|\'(?:[^\'\\\n]|\\.)*\')'
_SINGLE = re.compile(rf"\btx?\(\s*{_STRING}")
_PLURAL = re.compile(rf"\btn\(\s*{_STRING},\s*{_STRING}")
_SENTENCE = re.compile(r'(["“]?\{\w+\}["”]?:? |"\{|[A-Z][a-z]* ).*[a-z]{2}.*', re.DOTALL)
#: Texts for programmers name a parameter, a key or a header.
_TECHNICAL = re.compile(
    r"`|\n|[a-z]_[a-z]|\[\]|SELECT|WHERE|ORDER|ISO|2026|[Xx]-[A-Za-z]|was declared| ids for "
)


def shell_texts() -> Iterator[str | tuple[str, str]]:
    for path in sorted((PACKAGE / "shell/static").rglob("*.js")):
        source = re.sub(r"^\s*(//|/?\*).*", "", path.read_text("utf-8"), flags=re.MULTILINE)
        yield from map(_unquoted, _SINGLE.findall(source))
        yield from ((_unquoted(one), _unquoted(many)) for one, many in _PLURAL.findall(source))


def _unquoted(literal: str) -> str:
    return str(json.loads(literal)) if literal[0] == '"' else literal[1:-1].replace("\\'", "'")


def gateway_texts() -> Iterator[str]:
    for name in ANSWERING:
        for path in sorted((PACKAGE / name).rglob("*.py")) or [PACKAGE / name]:
            for text in _strings(ast.parse(path.read_text("utf-8"))):
                words = catalogues.PLACEHOLDER.sub("", text)
                if (
                    _SENTENCE.fullmatch(text)
                    and " " in words.strip()
                    and not _TECHNICAL.search(words)
                ):
                    yield text
    yield from filter(None, COMPOSED)


def _strings(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.Expr(ast.Constant()) | ast.Assert():
            pass
        case ast.Call(ast.Attribute(ast.Name("log" | "re"))):
            pass
        case ast.Constant(str(text)):
            yield text
        case ast.JoinedStr(parts):
            names: list[str] = []
            yield "".join(_part(part, names) for part in parts)
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _strings(child)


def _part(part: ast.expr, names: list[str]) -> str:
    if isinstance(part, ast.Constant):
        return str(part.value)
    assert isinstance(part, ast.FormattedValue)
    code = re.sub(r"'[^']*'|\[.*\]|\.capitalize\(\)| or ", "", ast.unparse(part.value))
    name = "limit" if ".describe(" in code else [*re.findall(r"[A-Za-z_]+", code)][-1]
    names.append(name := name.strip("_").lower())
    return f"{{{name}{names.count(name) if names.count(name) > 1 else ''}}}"


def template() -> Catalog:
    catalog = Catalog()
    for id in shell_texts():
        catalog.add(id, locations=[(catalogues.SHELL, None)])
    for text in gateway_texts():
        catalog.add(text, locations=[("gateway", None)])
    return catalog


def main() -> None:
    for language in LANGUAGES:
        path = catalogues.OWN_FOLDER / f"{language}.po"
        catalog = (
            catalogues.parse(path.read_bytes(), language)
            if path.exists()
            else new_catalog(language)
        )
        catalog.update(template(), no_fuzzy_matching=True, update_creation_date=False)
        catalog.obsolete.clear()
        path.write_bytes(written(catalog))


if __name__ == "__main__":
    main()
