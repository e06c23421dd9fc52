"""Turns a syntax tree into nested closures, so that names and functions are settled only once."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gateway.cel import macros, operators
from gateway.cel.conversions import to_json
from gateway.cel.evaluation import CelError, Code, Evaluation, Undefined, WrongType
from gateway.cel.functions import STANDARD, Function
from gateway.cel.reads import Reads
from gateway.cel.syntax import Node, literal, parse
from gateway.cel.values import TYPES_BY_NAME, Optional, UInt, truth
from gateway.core.paths import Path
from gateway.core.suggestions import suggest


@dataclass(frozen=True, slots=True)
class Program:
    text: str
    code: Code = field(compare=False)
    #: The names that it takes from the values.
    variables: frozenset[str]
    #: What is wrong with the text. Each faulty part has no result when evaluation reaches it.
    problems: tuple[str, ...]
    #: The parts of its variables that it reads. An index stands for every item.
    reads: tuple[Path, ...] = ()
    #: Those of them that it may compare with a text.
    matched: frozenset[Path] = frozenset()
    #: The literals that it compares each part with, which tell what type it expects there.
    compared: Mapping[Path, list[Any]] = field(default_factory=dict, compare=False)

    def compute(self, values: Mapping[str, Any]) -> Any:
        """Evaluate the program, and return the result as a JSON value."""
        return to_json(Evaluation(values), self.evaluate(values))

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """Return the result, or raise `CelError`."""
        try:
            return self.code(Evaluation(values))
        except UnicodeError:  # whose own message quotes the text
            raise CelError("a text is not valid Unicode") from None


def compile_expression(text: str, functions: Mapping[str, Function] = STANDARD) -> Program:
    """Compile an expression. What is wrong is in `problems`, and is never raised."""
    compiler = _ProgramCompiler(functions)
    try:
        code, found = compiler.compile(tree := parse(text)), Reads(tree)
    except CelError as error:
        code, found = compiler.refuse(str(error)), None
    variables, problems = frozenset(compiler.variables), tuple(dict.fromkeys(compiler.problems))
    if found is None:
        return Program(text, code, variables, problems)
    reads = tuple(path for path in dict.fromkeys(found.paths) if path[0] in variables)
    return Program(
        text, code, variables, problems, reads, frozenset(found.matched), dict(found.compared)
    )


class _ProgramCompiler:
    def __init__(self, functions: Mapping[str, Function]) -> None:
        self.problems: list[str] = []
        self.variables: set[str] = set()
        self._functions = functions
        #: The variables of the macros around the current node, outermost first.
        self._bound: list[str] = []
        self._nodes = 0

    def compile(self, node: Node) -> Code:
        """Each kind of node has the method of its name."""
        self._nodes += 1
        code: Code = getattr(self, f"_{node.data}")(*node.children)
        return code

    def refuse(self, problem: str, hint: str = "") -> Code:
        self.problems.append(f"{problem}; {hint}" if hint else problem)

        def fail(run: Evaluation) -> Any:
            raise Undefined(problem)

        return fail

    def _literal(self, token: Any) -> Code:
        return _constant(literal(token))

    def _name(self, token: str) -> Code:
        name = str(token)
        if name in self._bound:
            level = max(at for at, bound in enumerate(self._bound) if bound == name)
            return lambda run: run.items[level]
        if name in TYPES_BY_NAME:
            return lambda run: run.values.get(name, TYPES_BY_NAME[name])
        self.variables.add(name)
        missing = _missing(name)

        def variable(run: Evaluation) -> Any:
            try:
                return run.values[name]
            except KeyError:
                raise Undefined(missing) from None

        return variable

    def _select(self, owner: Node, token: str) -> Code:
        if named := TYPES_BY_NAME.get(f"{_dotted(owner)}.{token}"):
            return _constant(named)
        name = str(token).strip("`")
        code, missing = self.compile(owner), _missing(name)

        def select(run: Evaluation) -> Any:
            value = code(run)
            if type(value) is dict and name in value:
                return value[name]
            return operators.index(run, value, name, missing)

        return select

    def _index(self, owner: Node, at: Node) -> Code:
        container, key = self.compile(owner), self.compile(at)
        written = _text_literal(at)  # any other key is data
        missing = "a map has no such key" if written is None else _missing(written)
        return lambda run: operators.index(run, container(run), key(run), missing)

    def _list(self, *nodes: Node) -> Code:
        items = [self.compile(node) for node in nodes]
        return lambda run: [item(run) for item in items]

    def _map(self, *nodes: Node) -> Code:
        parts = [self.compile(node) for node in nodes]
        entries = list(zip(parts[::2], parts[1::2], strict=True))

        def build(run: Evaluation) -> dict[Any, Any]:
            built = {}
            for key, value in entries:
                if type(name := key(run)) not in (str, int, UInt, bool):
                    raise WrongType
                built[operators.key(run, name)] = value(run)
            if len(built) < len(entries):
                raise Undefined("a map repeats a key")
            return built

        return build

    def _invert(self, node: Node) -> Code:
        code = self.compile(node)
        return lambda run: not truth(code(run))

    def _negate(self, node: Node) -> Code:
        code = self.compile(node)
        return lambda run: operators.negate(code(run))

    def _binary(self, first: Node, symbol: str, second: Node) -> Code:
        left, apply, right = self.compile(first), operators.BINARY[symbol], self.compile(second)
        return lambda run: apply(run, left(run), right(run))

    def _both(self, *nodes: Node) -> Code:
        terms = [self.compile(node) for node in nodes]
        return lambda run: macros.decide(run, terms, False)

    def _either(self, *nodes: Node) -> Code:
        terms = [self.compile(node) for node in nodes]
        return lambda run: macros.decide(run, terms, True)

    def _conditional(self, *nodes: Node) -> Code:
        test, yes, no = map(self.compile, nodes)
        return lambda run: yes(run) if truth(test(run)) else no(run)

    def _call(self, name: str, *arguments: Node) -> Code:
        form = _form(name, arguments)
        return self._has(*arguments) if form == "has(_)" else self._function(form, arguments)

    def _method(self, receiver: Node, name: str, *arguments: Node) -> Code:
        form = _form(f"_.{name}", arguments)
        qualified = _form(f"{_dotted(receiver)}.{name}", arguments)  # such as optional.of(_)
        if qualified != form and qualified in self._functions:
            return self._function(qualified, arguments)
        if form in macros.MACROS:
            return self._macro(form, receiver, *arguments)
        return self._function(form, (receiver, *arguments))

    def _has(self, node: Node) -> Code:
        if node.data != "select":
            return self.refuse("has takes a field", "write has(a.b), or 'b' in a")
        code, name = self.compile(node.children[0]), str(node.children[1]).strip("`")

        def has(run: Evaluation) -> bool:
            value = code(run)
            if type(value) is Optional:
                value = value.content[0] if value.content else {}
            if type(value) is not dict:
                raise WrongType
            return name in value

        return has

    def _macro(self, form: str, receiver: Node, variable: Node, *nodes: Node) -> Code:
        if variable.data != "name":
            return self.refuse(f"{form} takes a name first", "write it like list.all(x, x > 0)")
        macro, container, level = macros.MACROS[form], self.compile(receiver), len(self._bound)
        before = self._nodes
        self._bound.append(str(variable.children[0]))
        parts = [self.compile(node) for node in nodes]
        self._bound.pop()
        steps = 1 + self._nodes - before
        return lambda run: macro(run, macros.each(run, container(run), level, steps), *parts)

    def _function(self, form: str, nodes: tuple[Node, ...]) -> Code:
        if form not in self._functions:
            return self._unknown(form)
        apply, read_literal = self._functions[form]
        operands = [self.compile(node) for node in nodes]
        has_arguments = not form.endswith("()")
        if read_literal and has_arguments and (text := _text_literal(nodes[-1])) is not None:
            try:
                operands[-1] = _constant(read_literal(text))
            except Undefined as error:
                return self.refuse(str(error))
        return lambda run: apply(run, *[operand(run) for operand in operands])

    def _unknown(self, form: str) -> Code:
        name, known = _bare(form), [*self._functions, *macros.MACROS, "has(_)"]
        if proper := [other for other in known if _bare(other) == name]:
            return self.refuse(f"there is no {form}", f"write {' or '.join(proper)}")
        hint = suggest(name, map(_bare, known), "the reference on conditions lists them")
        return self.refuse(f'there is no function "{name}"', hint)


def _constant(value: Any) -> Code:
    return lambda run: value


def _missing(name: str) -> str:
    return f"it needs the value {name!r}"


def _form(name: str, arguments: tuple[Node, ...]) -> str:
    return f"{name}({', '.join('_' * len(arguments))})"


def _bare(form: str) -> str:
    return form.removeprefix("_.").partition("(")[0]


def _dotted(node: Node) -> str:
    """Return `a.b.c` as text, for the types and functions whose names have dots."""
    if node.data == "select":
        return f"{_dotted(node.children[0])}.{node.children[1]}"
    return str(node.children[0]) if node.data == "name" else "?"


def _text_literal(node: Node) -> str | None:
    value = literal(node.children[0]) if node.data == "literal" else None
    return value if isinstance(value, str) else None
