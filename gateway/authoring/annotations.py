"""Diagnostics for a code host. `base` leads from the repository's root to the configuration."""

from collections import Counter
from collections.abc import Sequence
from pathlib import PurePosixPath
from urllib.parse import quote

from gateway import __version__
from gateway.config.diagnostics import Diagnostic
from gateway.core import json

# In a SARIF message, a single brace starts a placeholder.
_SARIF_BRACES = str.maketrans({"{": "{{", "}": "}}"})


def as_github(diagnostics: Sequence[Diagnostic], base: PurePosixPath) -> str:
    """Write workflow commands, which GitHub shows on the lines of a pull request."""
    return "".join(
        f"::{d.severity} file={_escape(str(base / d.file), ':,')},line={d.line},col={d.column},"
        f"endColumn={d.column + d.length},title={d.code}::"
        f"{_escape(d.message)}%0A{_escape(d.hint)}\n"
        for d in diagnostics
    )


def _escape(text: str, more: str = "") -> str:
    return "".join(f"%{ord(c):02X}" if c in f"%\r\n{more}" else c for c in text)


def as_sarif(diagnostics: Sequence[Diagnostic], base: PurePosixPath) -> str:
    rules = [{"id": code} for code in sorted({d.code for d in diagnostics})]
    results = [
        {
            "ruleId": d.code,
            "level": d.severity,
            "message": {"text": f"{d.message} ({d.hint})".translate(_SARIF_BRACES)},
            "locations": [
                {
                    "physicalLocation": {
                        "artifactLocation": {"uri": quote(str(base / d.file))},
                        "region": {
                            "startLine": d.line,
                            "startColumn": d.column,
                            "endColumn": d.column + d.length,
                        },
                    }
                }
            ],
        }
        for d in diagnostics
    ]
    driver = {"name": "gateway", "version": __version__, "rules": rules}
    run = {"tool": {"driver": driver}, "columnKind": "unicodeCodePoints", "results": results}
    schema = "https://json.schemastore.org/sarif-2.1.0.json"
    return json.encode({"$schema": schema, "version": "2.1.0", "runs": [run]}).decode()


def as_gitlab(diagnostics: Sequence[Diagnostic], base: PurePosixPath) -> str:
    """Return a Code Quality report, which GitLab shows in a merge request."""
    issues, seen = [], Counter[str]()
    for d in diagnostics:
        # Without the line, or an edit further up would show it as fixed and as new.
        seen[identity := json.digest([d.file, d.code, d.message])] += 1
        issues.append(
            {
                "description": f"{d.message} ({d.hint})",
                "check_name": d.code,
                "fingerprint": f"{identity[:32]}-{seen[identity]}",
                "severity": "blocker" if d.severity == "error" else "minor",
                "location": {"path": str(base / d.file), "lines": {"begin": d.line}},
            }
        )
    return json.encode(issues).decode()
