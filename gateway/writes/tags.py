"""Entity tags, by which a backend refuses a write to a record that has changed since its read."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from gateway.backends.answers import Invoke, Unchecked, decode
from gateway.config.mapping.calls import Outgoing
from gateway.request.context import RequestContext
from gateway.writes.holds import lock_name

#: Apache and nginx change the tag of an answer that they compress, and it then matches nothing.
UNENCODED = {"Accept-Encoding": "identity"}


def requires_tag(write: Outgoing) -> bool:
    operation = write.binding.operation
    is_required = operation is not None and operation.parameter("header", "If-Match").required
    return is_required and not write.has_header("if-match")


async def tag_for(
    write: Outgoing, known: Mapping[str, str], invoke: Invoke, context: RequestContext
) -> str | None:
    """Return the tag of the record that a write goes to: the one that was judged, or its latest."""
    if (read := _read_of(write)) is None:
        return None
    if tag := known.get(lock_name(read, context.user.tenant)):
        return tag
    with suppress(Unchecked):
        answer = await invoke(read, context)
        if not answer.ok:
            decode(answer, read.binding, context)  # which refuses as it would any read
        return answer.headers.get("etag")
    return None


def _read_of(write: Outgoing) -> Outgoing | None:
    """Return the GET of the write's own address, or for an action on a record of that record's."""
    service, operation = write.binding.service, write.binding.operation
    if service is None or operation is None:
        return None
    own = operation.path
    record = own[: own.rfind("}") + 1]
    for path in (own, record, f"{record}/") if record else (own,):
        for found in service.spec.find(f"GET {path}"):
            binding = replace(write.binding, name=found.id, operation=found)
            query = {name: v for name, v in write.query.items() if name in found.query_fields}
            headers = {name: v for name, v in write.headers.items() if found.takes_header(name)}
            return Outgoing(
                binding, write.path, query, headers | UNENCODED, reads=True, is_check=True
            )
    return None
