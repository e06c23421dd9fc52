"""Finds the ids of the instances that a list is asked for, the newest first."""

from typing import Any, NamedTuple, Self, get_args
from uuid import UUID

from gateway.config.format.workflows import Ending
from gateway.core.errors import BadRequest
from gateway.core.paging import Query, first, flag
from gateway.request.context import RequestContext
from gateway.store.engine import DB
from gateway.store.names import containing
from gateway.workflows import access
from gateway.workflows.instance import Status

# What earlier releases have stored has only its body, in which a NUL would keep anything from
# being read.
_IN_BODY = r"replace(body::text, '\u0000', '\u0020')::json ->> '{}'"
_TESTS = {
    "status": "status = {}",
    "workflow_id": "workflow_id = {}",
    "tenant_id": "tenant_id = {}",
    "outcome": "coalesce(outcome, status) = {}",
    "is_stuck": "coalesce(is_stuck, status = 'failed') = {}",
    "starter": f"coalesce(starter, {_IN_BODY.format('starter')}) = {{}}",
    "words": f"coalesce(words, {_IN_BODY.format('name')}) ILIKE {{}}",
    "tree_id": "tree_id = {}",
}
# The newest behind each of the caller's keys, so the cost does not grow with what is stored.
_BY_ACCESS_KEYS = """
SELECT DISTINCT found.created_at, found.instance_id
FROM unnest($1::text[]) AS held, LATERAL (
    SELECT created_at, instance_id FROM workflow_door door
    WHERE key = held AND barred IS DISTINCT FROM $2 AND NOT coalesce($2 = ANY(also_barred), false)
        {}
    ORDER BY created_at DESC, instance_id DESC LIMIT $3
) found
ORDER BY 1 DESC, 2 DESC LIMIT $3
"""


class Wanted(NamedTuple):
    status: str | None = None
    workflow_id: str | None = None
    tenant_id: str | None = None
    outcome: str | None = None
    is_stuck: bool | None = None
    starter: str | None = None
    words: str | None = None
    tree_id: str | None = None

    @classmethod
    def by(cls, query: Query) -> Self:
        text = (first(query, "q") or "").strip()
        return cls(
            status=one_of(query, "status", get_args(Status)),
            workflow_id=first(query, "workflow_id"),
            outcome=one_of(query, "outcome", get_args(Ending)),
            is_stuck=flag(query, "stuck") if "stuck" in query else None,
            words=containing(text) if text else None,
        )

    def where(self, first_number: int) -> tuple[str, list[Any]]:
        given = {name: value for name, value in self._asdict().items() if value is not None}
        tests = (_TESTS[name].format(f"${n}") for n, name in enumerate(given, first_number))
        return " AND ".join(tests), [*given.values()]


def one_of(query: Query, name: str, choices: tuple[str, ...]) -> str | None:
    if (value := first(query, name)) not in (None, *choices):
        allowed = f"one of: {', '.join(choices)}" if choices[1:] else f'"{choices[0]}"'
        raise BadRequest(f"{name} must be {allowed}")
    return value


async def reachable(
    context: RequestContext, purpose: access.Purpose, wanted: Wanted, most: int
) -> list[UUID]:
    if wanted.starter and purpose == "see":
        rule = access.of_starter(wanted.starter)
        keys = [access.key(purpose, context.user.tenant, rule.permission_set, rule.holder)]
    else:
        sets = await DB.fetch("SELECT id, permissions FROM workflow_lock")
        keys = access.keys_of(context, purpose, sets)
    where, arguments = wanted.where(4)
    test = f"AND (SELECT {where} FROM workflow_instance WHERE id = door.instance_id)"
    sql = _BY_ACCESS_KEYS.format(test if where else "")
    return [id for _, id in await DB.fetch(sql, keys, context.user.subject, most, *arguments)]


async def every(wanted: Wanted, most: int) -> list[UUID]:
    where, arguments = wanted.where(2)
    sql = f"""
        SELECT id FROM workflow_instance WHERE {where or "true"}
        ORDER BY created_at DESC, id DESC LIMIT $1
    """
    return [id for (id,) in await DB.fetch(sql, most, *arguments)]
