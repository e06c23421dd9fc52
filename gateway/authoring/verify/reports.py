"""A run's findings for people and for machines."""

from pathlib import PurePosixPath

from rich.text import Text

from gateway.authoring import annotations, reports
from gateway.authoring.reports import counted, printable
from gateway.authoring.verify.engine import Verification
from gateway.authoring.verify.findings import Gap
from gateway.config.diagnostics import Diagnostic
from gateway.config.reading.tree import Tree
from gateway.core import json

_MOST_NAMED = 8


def as_json(result: Verification) -> str:
    findings = result.findings
    return json.encode(
        {
            "diagnostics": findings.open.in_order(),
            "fixed": findings.fixed.in_order(),
            "could_not_check": _in_order(findings.unchecked),
            "left_over": findings.left_over,
            "notes": findings.notes,
            "passed": findings.passed,
            "requests": result.requests,
        }
    ).decode()


def as_github(result: Verification, root: PurePosixPath) -> str:
    lines = [
        f"Could not check {printable(_line(gap))}" for gap in _in_order(result.findings.unchecked)
    ]
    found = annotations.as_github(result.findings.open.in_order(), root)
    return found + "\n".join(filter(None, [*lines, left_over(result), _summary(result)]))


def as_text(result: Verification, tree: Tree) -> Text:
    findings = result.findings
    parts = [
        _listed("Could not check", _by_reason(findings.unchecked)),
        _listed("Fixed", [*map(_fix_line, findings.fixed.in_order())]),
        reports.as_text(findings.open.in_order(), tree),
        Text(left_over(result) + "\n" * bool(findings.left_over)),
        Text("".join(f"{note}\n" for note in findings.notes)),
    ]
    return Text("\n").join([*filter(None, parts), Text(_summary(result))])


def left_over(result: Verification) -> str:
    return "\n".join(f"Could not remove {printable(_line(g))}" for g in result.findings.left_over)


def _listed(title: str, lines: list[str]) -> Text:
    body = "".join(f"  {printable(line)}\n" for line in lines)
    return Text.assemble((f"{title}\n", "bold"), body) if lines else Text()


def _by_reason(gaps: list[Gap]) -> list[str]:
    """Give a reason once, with what it has kept from being checked."""
    groups: dict[str, list[Gap]] = {}
    for gap in _in_order(gaps):
        groups.setdefault(gap.reason, []).append(gap)
    lines: list[str] = []
    for reason, group in groups.items():
        lines += map(_line, group[:_MOST_NAMED])
        if rest := len(group[_MOST_NAMED:]):
            lines.append(f"and {rest} more, which --format json lists: {reason}")
    return lines


def _line(gap: Gap) -> str:
    return f"{gap.what} ({gap.file}:{gap.line}): {gap.reason}"


def _fix_line(fixed: Diagnostic) -> str:
    return f"{fixed.summary}; {fixed.hint}"


def _in_order(gaps: list[Gap]) -> list[Gap]:
    return sorted(gaps, key=lambda gap: (gap.file, gap.line, gap.what))


def _summary(result: Verification) -> str:
    findings = result.findings
    counts = [
        counted(len(findings.open.in_order()), "finding"),
        *([f"{len(findings.fixed)} fixed"] if findings.fixed else []),
        f"{counted(findings.passed, 'check')} passed",
        f"could not check {len(findings.unchecked)}",
    ]
    away = (f"Could not check {id}: {printable(why)}\n" for id, why in result.obstacles.items())
    return f"{''.join(away)}{counted(result.requests, 'request')}: {', '.join(counts)}"
