"""`--probe`: has `verify` mend a fresh scaffold, and add what the service is seen to do."""

import asyncio
from dataclasses import replace

from gateway.authoring.reports import counted
from gateway.authoring.scaffold.yaml_text import Yaml
from gateway.authoring.verify.engine import VerifyOptions, verify
from gateway.config.reading.tree import Tree
from gateway.core import json
from gateway.core.errors import SetupError
from gateway.core.limits import Limits
from gateway.telemetry.logs import silenced

_MOST_NOTES = 20


class ProbeFailed(SetupError):
    """The service has let nothing be checked."""


def probe(
    tree: Tree, domains: dict[str, Yaml], options: VerifyOptions, limits: Limits
) -> tuple[dict[str, Yaml], list[str]]:
    """Return the domains as the service bears them out, and what a person should know."""
    files = {path: json.encode(domain) for path, domain in domains.items()}
    options = replace(options, fixes=True, explores=True, files=frozenset(files))
    with silenced():
        result = asyncio.run(verify(Tree({**tree.files, **files}), options, limits))
    findings = result.findings
    if result.obstacles and not findings.passed:
        reason = next(iter(result.obstacles.values()))
        raise ProbeFailed(f"--probe could read no list: {reason}; check --base-url and --header")
    taken_away = (each for each in findings.fixed if each.hint.startswith(("remove", "leave")))
    notes = [f"Left out, since {each.message}." for each in taken_away]
    notes = notes[:_MOST_NOTES] + [f"Left out {len(notes[_MOST_NOTES:])} more."] * bool(
        notes[_MOST_NOTES:]
    )
    notes += [f"Not mended: {each.message}." for each in findings.open]
    refusals = dict.fromkeys(
        gap.reason for gap in findings.unchecked if " answered 40" in gap.reason
    )
    notes += [f"Not probed: {reason}." for reason in [*refusals][:_MOST_NOTES]]
    passed, unchecked = counted(findings.passed, "check"), len(findings.unchecked)
    notes.append(
        f"Probed the service: {passed} passed, and {unchecked} had no evidence; `gateway verify`"
        " lists those. No write has been tried: that takes `gateway verify --write --fix`."
    )
    return {path: result.definitions.domains[path] for path in domains}, notes
