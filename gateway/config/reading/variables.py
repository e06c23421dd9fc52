"""`${NAME}` and `${NAME:-default}`, in services.yaml and in installations' settings."""

import re
from collections.abc import Hashable
from collections.abc import Mapping as Values
from typing import NamedTuple

from msgspec.structs import replace

from gateway.config.diagnostics import Report, Span
from gateway.config.reading.nodes import Mapping, Node, Scalar, Sequence
from gateway.core.errors import SetupError

#: None when only checking, where a variable may be unset.
Variables = Values[str, str] | None

_NAME = re.compile(rb"\$\{(\w+)")
_ANY_VARIABLE = re.compile(r"\$\$\{|\$\{([A-Za-z_][A-Za-z0-9_]*)(?::-([^}]*))?\}|\$\{")
# A setting may be a template with placeholders of its own, such as `Hello ${name}`.
_UPPER_CASE_VARIABLE = re.compile(
    r"\$\$\{(?=[A-Z_][A-Z0-9_]*(?:\}|:-))|\$\{([A-Z_][A-Z0-9_]*)(?::-([^}]*))?\}"
)

# When only checking, an unset variable stays as written under the keys that take free text.
# Under the others, the key's default applies.
_TEXT_KEYS = frozenset(
    ["spec", "spec_url", "base_url", "name", "value", "token_url", "client_id", "client_secret",
     "audience", "username", "password", "ca", "certificate", "key"]
)  # fmt: skip


def values_named_in(content: bytes, variables: Variables) -> Hashable:
    """Return all the variables that the expansion of a file can depend on."""
    values = []
    for name in _NAME.findall(content.replace(b"\0", b"")) if variables else ():  # UTF-16 too
        try:
            values.append((variables or {}).get(name.decode()))
        except SetupError as error:
            values.append(f"\0{error}")
    return tuple(values)


def unset_in(text: str, variables: Values[str, str]) -> list[str]:
    """Return the variables that a text names without a default, and that are not set."""
    named = (match[1] for match in _ANY_VARIABLE.finditer(text) if match[1] and match[2] is None)
    return [name for name in named if variables.get(name) is None]


def expanded(text: str, variables: Values[str, str]) -> str:
    """Expand a text when it is used, so that no snapshot holds its secret."""

    def value(match: re.Match[str]) -> str:
        name, default = match.groups()
        if name is None:
            return "${"
        found = None if name.upper().startswith("GATEWAY_") else variables.get(name) or default
        if found is None:
            raise SetupError(f"{name} is not set")
        return found

    return _ANY_VARIABLE.sub(value, text)


def check_variables(text: str, report: Report, at: Span, variables: Variables) -> None:
    node = Scalar(at.line, at.column, at.length, text, quoted=True)
    _Expansion(report, at.file, variables, _ANY_VARIABLE).of(node, "value")


def expand_services(node: Node, report: Report, file: str, variables: Variables) -> Node:
    return _Expansion(report, file, variables, _ANY_VARIABLE).of(node, "")


def expand_settings(root: Node, report: Report, file: str, variables: Variables) -> Node:
    """Expand variables, but only below `workspaces.*.extensions.*.settings`."""
    expansion = _Expansion(report, file, variables, _UPPER_CASE_VARIABLE)

    def below(node: Node, steps: tuple[str, ...]) -> Node:
        if not isinstance(node, Mapping):
            return node
        if not steps:
            return expansion.of(node, "value")
        values = {
            key: below(value, steps[1:]) if steps[0] in ("*", key) else value
            for key, value in node.values.items()
        }
        return replace(node, values=values)

    return below(root, ("workspaces", "*", "extensions", "*", "settings"))


class _Expansion(NamedTuple):
    report: Report
    file: str
    variables: Variables
    pattern: re.Pattern[str]

    def of(self, node: Node, key: str) -> Node:
        if isinstance(node, Mapping):
            is_free = key == "value"
            values = {k: self.of(v, key if is_free else k) for k, v in node.values.items()}
            return replace(node, values=values)
        if isinstance(node, Sequence):
            return replace(node, items=[self.of(item, "value") for item in node.items])
        if not isinstance(node, Scalar) or not self.pattern.search(node.text):
            return node
        found = [self._value(match, node) for match in self.pattern.finditer(node.text)]
        if None in found and key not in _TEXT_KEYS:
            return replace(node, text="", quoted=False, written=node.text)
        rest = iter(found)
        text = self.pattern.sub(lambda m: m[0] if (v := next(rest)) is None else v, node.text)
        return replace(node, text=text, quoted=True, written=node.text)

    def _value(self, match: re.Match[str], node: Scalar) -> str | None:
        (name, default), error, at = match.groups(), self.report.error, node.span(self.file)
        if match[0] == "$${":
            return "${"
        if name is None:
            hint = "write ${NAME} or ${NAME:-default}, or $${ for the characters themselves"
            error("invalid-variable", "this is not a variable", at, hint)
            return None
        if name.upper().startswith("GATEWAY_"):
            message = f"{name} is one of the gateway's own settings, which files may not read"
            error("invalid-variable", message, at, "use another name")
            return None
        try:
            value: str | None = (self.variables or {}).get(name) or default
        except SetupError as problem:
            error("unset-variable", str(problem), at, "mend the file where the gateway runs")
            return None
        if value is None and self.variables is not None:
            hint = f"set it or {name}_FILE where the gateway runs, or write ${{{name}:-default}}"
            error("unset-variable", f"{name} is not set", at, hint)
        return value
