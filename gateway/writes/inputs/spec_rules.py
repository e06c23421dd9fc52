"""Checks an outgoing request against the spec, and names what is wrong as the UI does."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from gateway.config.mapping.calls import CompiledCall, Outgoing
from gateway.config.mapping.expressions import readings
from gateway.config.openapi.media import MERGE_PATCH
from gateway.config.openapi.shapes import Shape
from gateway.core import json
from gateway.core.errors import FieldError
from gateway.core.paths import ABSENT, Path, dotted, is_within, overlap, pick
from gateway.core.violations import Violation, required, violations
from gateway.telemetry.logs import log

Labels = Callable[[str], str | None]


class SpecFindings(NamedTuple):
    errors: list[FieldError]
    violations: list[Violation]


def check_request(
    compiled: CompiledCall,
    outgoing: Outgoing,
    labels: Labels,
    changed: Sequence[Path] | None = None,
    left_out: Sequence[Path] = (),
) -> SpecFindings:
    """Check a request against the spec.

    Of an edit's body, only the `changed` places count. The rest is the backend's own.

    What is `left_out` on purpose is not missed.
    """
    if (operation := compiled.binding.operation) is None:
        return SpecFindings([], [])
    parts = {"path": outgoing.path, "query": outgoing.query, "header": outgoing.headers}
    request = {
        location: {
            name: json.without_files(value) for name, value in values.items() if value is not None
        }
        for location, values in parts.items()
    }
    found = [
        required(("path", name)) for name in operation.path_names if name not in request["path"]
    ]
    if outgoing.body is not ABSENT:
        request["body"] = json.without_files(outgoing.body)
    elif operation.body and operation.body.required and compiled.body is not None:
        found.append(required(("body",)))
    body = operation.body_for(outgoing.body)
    if "body" in request and body and body.media_type == MERGE_PATCH:
        request["body"] = _without_removals(request["body"], body.shape)
    if not (validator := operation.validator_for(body)).is_valid(request):
        found += violations(validator.iter_errors(request))
    if (service := compiled.binding.service) and (key := service.settings.auth.query_parameter):
        found = [violation for violation in found if violation.path != ("query", key)]
    if changed is not None:
        found = [violation for violation in found if _is_the_users(violation, changed, request)]
        found = [violation for violation in found if violation.path[1:] not in left_out]
    return SpecFindings(name_fields(compiled, found, labels) if found else [], found)


def _without_removals(patch: Any, shape: Shape) -> Any:
    """In a merge patch null takes a member away, which any optional one allows."""
    if not isinstance(patch, dict):
        return patch
    kept = (name for name, value in patch.items() if value is not None or name in shape.required)
    return {name: _without_removals(patch[name], shape.at((name,))) for name in kept}


def _is_the_users(violation: Violation, changed: Sequence[Path], request: dict[str, Any]) -> bool:
    part, place = violation.path[0], violation.path[1:]
    if part == "header":
        return place[0] != "If-Match"
    is_missing = violation.code == "REQUIRED" and pick(request, violation.path) is ABSENT
    overlaps = any(overlap(place, path) for path in changed)
    # An object where the body takes a key: the record does not say which of its members that is.
    is_unkeyed = violation.code == "INVALID_TYPE" and isinstance(
        pick(request, violation.path), dict
    )
    return part != "body" or is_missing or overlaps or is_unkeyed


def input_errors(
    compiled: CompiledCall,
    outgoing: Outgoing,
    labels: Labels,
    changed: Sequence[Path] | None = None,
    left_out: Sequence[Path] = (),
) -> list[FieldError]:
    errors, found = check_request(compiled, outgoing, labels, changed, left_out)
    if found and not errors:
        # No user can fix this: the definition builds a request that the spec refuses.
        problems = [f"{dotted(violation.path)} {violation.complaint}" for violation in found]
        log.error(
            "mapped request breaks the spec", operation=compiled.binding.name, problems=problems
        )
        return [Violation(()).of("", "The request")]
    return errors


def name_fields(
    compiled: CompiledCall, found: Iterable[Violation], labels: Labels
) -> list[FieldError]:
    """Trace each violation back through the mapping. One that no input caused is dropped."""
    sources = [(at, r.path) for at, r in readings(compiled.template) if r.root != "context"]
    return [
        violation.of(name, labels(name))
        for violation in found
        for name in _origins(violation.path, sources)
    ]


def _origins(path: Path, sources: list[tuple[Path, Path]]) -> list[str]:
    if found := [origin + path[len(at) :] for at, origin in sources if is_within(path, at)]:
        return [dotted(origin) or "input" for origin in found]
    # The violation concerns an object that several inputs make up together.
    return [dotted(origin) for target, origin in sources if target[: len(path)] == path]
