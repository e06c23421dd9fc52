"""Which instances are about which record, in PostgreSQL."""

from uuid import UUID

from gateway.core import json
from gateway.core.errors import Conflict
from gateway.store.audit import RecordEntries
from gateway.store.engine import DB
from gateway.workflows.instance import Instance

_MOST_OPEN = 50

_GIVEN = """
SELECT record_id, ARRAY(SELECT jsonb_array_elements_text(parents)) AS parent_ids
FROM unnest($3::text[], $4::text[]::jsonb[]) AS given(record_id, parents) ORDER BY 1, 2
"""
_ADD = f"""
INSERT INTO workflow_subject
    (instance_id, tenant_id, workflow_id, record_id, parent_ids, is_open, is_unique)
SELECT $5, $1, $2, record_id, parent_ids, $6, $7 FROM ({_GIVEN}) given
ON CONFLICT DO NOTHING RETURNING 1
"""
_FIRST = f"""
SELECT instance_id FROM workflow_subject JOIN ({_GIVEN}) given USING (record_id, parent_ids)
WHERE tenant_id = $1 AND workflow_id = $2 AND is_open AND is_unique AND instance_id <> $5 LIMIT 1
"""
_OPEN = f"""
SELECT instance_id FROM workflow_subject
WHERE record_id = $1 AND tenant_id = $2 AND workflow_id = ANY($3) AND is_open
    AND (parent_ids = '{{}}' OR parent_ids = $4) LIMIT {_MOST_OPEN}
"""


async def keep(instance: Instance, *, is_unique: bool) -> None:
    """Store its records, or refuse it for another that is open. Needs a transaction."""
    if not instance.subjects:
        return
    parents = [json.encode(subject.parent_ids).decode() for subject in instance.subjects]
    ids = [subject.id for subject in instance.subjects]
    given = (instance.tenant_id, instance.workflow_id, ids, parents, instance.id)
    await DB.fetch("DELETE FROM workflow_subject WHERE instance_id = $1", instance.id)
    if len(await DB.fetch(_ADD, *given, instance.is_open, is_unique)) < len(ids):
        first = "".join(f": {id}" for (id,) in await DB.fetch(_FIRST, *given))
        message = f'"{instance.name}" has already been asked for on this record, and is open{first}'
        raise Conflict(message, code="ALREADY_REQUESTED")


async def open_on(record: RecordEntries) -> list[UUID]:
    arguments = (record.id, record.tenant, record.workflows, record.path_ids[:-1])
    return [id for (id,) in await DB.fetch(_OPEN, *arguments)]
