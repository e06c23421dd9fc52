"""Tells which changes loosen something that holds a user or a write back."""

from collections.abc import Callable, Iterable
from typing import Any

from gateway.authoring.plan.differences import Difference
from gateway.authoring.plan.wiring import Change
from gateway.config.format.actions import ActionDef, ConditionDef
from gateway.config.format.approvals import ApprovalDef, BatchApprovalDef
from gateway.config.format.domain import CommandDef, IdempotencyDef, RateLimitDef
from gateway.config.format.fields import FieldDef, MaskDef, SectionDef, ValidationDef
from gateway.config.format.operations import CacheDef
from gateway.config.format.policies import AssertionDef
from gateway.config.format.row_rules import RecordDef, RowRuleDef
from gateway.config.format.schedules import ForEachDef
from gateway.config.format.tables import ColumnDef
from gateway.config.format.views import FormDef
from gateway.config.format.workflows import AssigneeDef, StepDef, TransitionDef, WorkflowDef

#: Given a key's value before and after, whether that loosens it.
Test = Callable[[Any, Any], object]

_SCOPES = ("user", "tenant", "global")
_OPEN = (None, False, "always", "desktop", "false")


def _raised(old: Any, new: Any) -> bool:
    return old is not None and (new is None or new > old)


def _lowered(old: Any, new: Any) -> bool:
    return old is not None and (new is None or new < old)


def _replaced(old: Any, _: Any) -> bool:
    """Nobody can tell whether another condition is stricter, so a reviewer is asked to."""
    return old not in _OPEN


def _removed(old: Any, new: Any) -> bool:
    return old is not None and new is None


def _shrunk(old: Any, new: Any) -> bool:
    return not set(old or ()) <= set(new or ())


def _scope_moved(step: int) -> Test:
    return lambda old, new: old and new and step * (_SCOPES.index(new) - _SCOPES.index(old)) > 0


def _drops_a_safeguard(old: Any, new: Any) -> bool:
    """A form's rules hold on its command only for as long as the form has the field."""
    return new is None and _is_guarded(old)


def _is_guarded(part: Any) -> bool:
    if isinstance(part, StepDef):
        return part.type in ("human", "approval")
    if isinstance(part, SectionDef):
        return bool(part.capabilities) or any(map(_is_guarded, part.fields))
    if isinstance(part, FormDef):
        return bool(part.submit_command) and any(map(_is_guarded, part.sections))
    if isinstance(part, FieldDef):
        is_limited = part.validation or part.visibility or part.mask or part.read_only not in _OPEN
        return bool(is_limited) or any(map(_is_guarded, part.fields))
    if isinstance(part, ColumnDef):
        return part.visible not in _OPEN or part.mask is not None
    return isinstance(part, AssertionDef | MaskDef | RowRuleDef | ConditionDef)


#: By the mapping and its key. `object` stands for every mapping that has the key.
_LOOSENS: dict[type, dict[str, Test]] = {
    ValidationDef: {
        "max": _raised, "max_length": _raised, "min": _lowered, "min_length": _lowered,
        "pattern": _replaced,
    },
    FieldDef: {"required": _replaced, "read_only": _replaced, "visibility": _replaced},
    ColumnDef: {"visible": _replaced},
    MaskDef: {"keep_last": _raised, "reveal": lambda _, new: new},
    FormDef: {"submit_command": _replaced},
    ActionDef: {"type": lambda old, _: old == "confirm", "all_matching": lambda _, new: new},
    ForEachDef: {"max_rows": _raised},
    RateLimitDef: {"max_requests": _raised, "window": _lowered, "scope": _scope_moved(-1)},
    IdempotencyDef: {"ttl": _lowered, "key_source": _replaced},
    CacheDef: {"scope": _scope_moved(1)},
    CommandDef: {"allow_if": _replaced, "agents": lambda _, new: new},
    ApprovalDef: {
        "by": _shrunk, "count": _lowered, "timeout": _raised, "show": _removed,
        "when": lambda _, new: new,
    },
    BatchApprovalDef: {
        "by": _shrunk, "count": _lowered, "timeout": _raised, "when": lambda _, new: new,
    },
    WorkflowDef: {"allow_if": _replaced, "agents": lambda _, new: new, "unique": _replaced},
    RecordDef: {"operation_id": _replaced},
    StepDef: {
        "exclude_starter": _replaced, "exclude_actors_of": _shrunk, "show": _removed,
        "type": lambda old, _: old in ("human", "approval"),
    },
    AssigneeDef: {"value": _replaced},
    TransitionDef: {"guard": _replaced, "condition": _replaced, "requires": _shrunk},
    RowRuleDef: {"field": _replaced, "equals": _replaced, "unless": lambda _, new: new},
    AssertionDef: {
        "only": lambda old, new: _shrunk(new, old), "reach": _shrunk, "require_approval": _shrunk,
        "count": _lowered, "when": _replaced,
    },
    object: {"capabilities": _shrunk, "rules": _shrunk},
}  # fmt: skip
_LOOSE_SETTINGS = {
    ("retry.idempotent_only", "false"),
    ("idempotency_keys", "honoured"),
    ("error_messages", "show"),
}


def loosened(differences: Iterable[Difference], backends: Iterable[Change]) -> list[Change]:
    found = [each.as_change() for each in differences if _loosens(each)]
    return found + [each for each in backends if (each.what, each.after) in _LOOSE_SETTINGS]


def _loosens(difference: Difference) -> bool:
    kind, _, where, owner, key, old, new, _ = difference
    if kind in ("role", "tenant"):  # where `capabilities` give rather than ask
        return False
    # An export, an import or a history that goes takes its permissions along, and opens nothing.
    offers = ("export.capabilities", "import.capabilities", "history.capabilities")
    if new is None and where.endswith(offers):
        return False
    if isinstance(owner, ApprovalDef | BatchApprovalDef | MaskDef) and difference.is_within_new:
        return False
    tests = _LOOSENS[object] | _LOOSENS.get(type(owner), {})
    if key and key.name in tests:
        return bool(tests[key.name](old, new))
    is_question = where.endswith("confirmation.message") and _removed(old, new)
    return is_question or _drops_a_safeguard(old, new)
