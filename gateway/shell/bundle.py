"""Joins the shell's ES modules into two scripts, so that a browser asks for one and not ninety.

Each module becomes a function that returns its exports, and follows those that it imports:

    modules["lib/api.js"] = (() => {
    const { BASE } = modules["lib/base.js"];
    ...
    return { api, send };
    })();

That means the same as the modules do, as long as they import no cycle and export no variable.
Anything but the few forms of `import` and `export` below is refused.
"""

import posixpath
import re
from collections.abc import Iterable, Mapping
from graphlib import TopologicalSorter

MAIN, LATER = "main.js", "later.js"

_IMPORT = re.compile(r'^import (?:\* as (\w+)|(\{[^}]*\})) from "(\.[^"]+)";$', re.MULTILINE)
_IMPORT_LATER = re.compile(r'\bimport\("(\.[^"]+)"\)')
_EXPORT = re.compile(
    r"^export (default )?((?:async )?function\*?|class|const) (\w+|\[[\w, ]+\])", re.MULTILINE
)
_UNKNOWN = re.compile(r"^(import|export)\b.*", re.MULTILINE)
_COMMENT = re.compile(r"^ *(//.*|/\*\*(?s:.*?)\*/ *)\n?", re.MULTILINE)
_HEADS = {
    MAIN: f"""export const modules = {{}};
export const loadModule = async (name) =>
  modules[name] ?? (await import("./{LATER}"), modules[name]);
""",
    LATER: f'import {{ loadModule, modules }} from "./{MAIN}";\n',
}


def bundle(sources: Mapping[str, str]) -> dict[str, str]:
    """Return a script of all that `main.js` imports, and one of what is left to `import()`."""
    code = {name: _COMMENT.sub("", source) for name, source in sources.items()}
    first = _in_order(code, [MAIN])
    awaited = [_beside(name, path) for name in code for path in _IMPORT_LATER.findall(code[name])]
    later = [name for name in _in_order(code, awaited) if name not in first]
    return {
        script: _HEADS[script] + "".join(_wrapped(name, code[name]) for name in names)
        for script, names in ((MAIN, first), (LATER, later))
    }


def _in_order(code: Mapping[str, str], roots: Iterable[str]) -> list[str]:
    imports: dict[str, list[str]] = {}
    for name in (waiting := sorted(roots)):
        if name not in imports:
            imports[name] = [_beside(name, found[3]) for found in _IMPORT.finditer(code[name])]
            waiting += imports[name]
    return [*TopologicalSorter(imports).static_order()]


def _beside(name: str, path: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(name), path))


def _wrapped(name: str, code: str) -> str:
    exports = [
        f"default: {names}" if is_default else names.strip("[]")
        for is_default, _, names in _EXPORT.findall(code)
    ]

    def as_constants(found: re.Match[str]) -> str:
        names = found[1] or found[2].replace(" as ", ": ")
        return f'const {names} = modules["{_beside(name, found[3])}"];'

    code = _EXPORT.sub(r"\2 \3", _IMPORT.sub(as_constants, code))
    code = _IMPORT_LATER.sub(lambda found: f'loadModule("{_beside(name, found[1])}")', code)
    if unknown := _UNKNOWN.search(code):
        raise ValueError(f"{name} cannot be bundled because of: {unknown[0]}")
    return f'modules["{name}"] = (() => {{\n{code}return {{ {", ".join(exports)} }};\n}})();\n'
