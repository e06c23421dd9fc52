"""One made-up service: it lists, reads, creates, changes and deletes its resources' records."""

from typing import Any, NamedTuple

from gateway.authoring.mock import lists
from gateway.authoring.mock.records import MockRecords, Record, merged, storable
from gateway.authoring.mock.uses import Uses
from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.resources.envelopes import record_in
from gateway.authoring.resources.keys import id_of
from gateway.authoring.resources.model import Resource, ResourceModel
from gateway.authoring.resources.places import is_key
from gateway.authoring.resources.samples import Samples
from gateway.config.mapping.calls import Outgoing
from gateway.config.openapi.operation import Operation
from gateway.config.openapi.shapes import Shape
from gateway.config.openapi.spec import Spec
from gateway.config.sources import Paging
from gateway.core import json
from gateway.core.paths import ABSENT, Path, flat, pick, put, without
from gateway.field_types.table import TYPES

_NOT_FOUND = {"message": "The mock has no such record"}


class MockReply(NamedTuple):
    status: int
    body: Any = ABSENT
    #: Of a list: the rows on all pages.
    total: int | None = None


class MockService:
    def __init__(self, spec: Spec, samples: Samples) -> None:
        model, self._samples = ResourceModel(spec, keeps_all=True), samples
        self._endpoints = {endpoint.operation: endpoint for endpoint in model.places}
        self._resources = {e.operation: r for r in model.resources for e in r.endpoints}
        self._records: dict[tuple[object, tuple[str, ...]], MockRecords] = {}

    def reply(self, operation: Operation, outgoing: Outgoing, uses: Uses) -> MockReply:
        endpoint, resource = self._endpoints.get(operation), self._resources.get(operation)
        if endpoint is None:
            return MockReply(200, self._sample(operation))
        if outgoing.reads and (uses.tables or uses.pagings or endpoint.is_list):
            return self._list(endpoint, resource, outgoing, uses)
        if resource is None or endpoint in resource.collection_actions:
            return MockReply(200, self._sample(operation))
        records = self._records_of(resource, endpoint, outgoing)
        written, beside = _written(endpoint, resource, outgoing)
        key = _key(resource, endpoint, outgoing, written)
        if endpoint is resource.create:
            return self._create(endpoint, records, key, written, beside)
        record = records.listed[0] if key is None else records.find(key)
        if record is None:
            return MockReply(404, _NOT_FOUND)
        if endpoint is resource.delete and key is not None:
            records.delete(key)
        elif endpoint in (resource.update, resource.replace):
            records.change(record, written)
            record.beside |= beside
        elif endpoint is not resource.read and not resource.has_record(endpoint.item):
            return MockReply(200, self._sample(operation))
        return MockReply(200, self._answer(endpoint, records, record, uses))

    def _sample(self, operation: Operation) -> Any:
        if (example := operation.answer_example) is not None:
            return example
        return self._samples.of(operation.answer, "result", 1) if operation.answer.types else ABSENT

    def _create(
        self,
        endpoint: Endpoint,
        records: MockRecords,
        key: Any,
        written: Any,
        beside: dict[str, Any],
    ) -> MockReply:
        if key is not None and records.has(key):
            return MockReply(409, {"message": "The mock has a record with this key already"})
        added = [records.add(each, key) for each in flat(written)]
        for record in added:
            record.beside = beside
        if endpoint.is_list or not added:
            return MockReply(201, self._sample(endpoint.operation))
        return MockReply(201, self._answer(endpoint, records, added[0], Uses()))

    def _answer(self, endpoint: Endpoint, records: MockRecords, record: Record, uses: Uses) -> Any:
        answer, at = endpoint.operation.answer, endpoint.record_path
        if endpoint.method != "GET" and not answer.types:
            return ABSENT
        made = records.render(record, answer.at(at))
        if at:
            around = records.fitted(self._samples.of(answer, "answer", 1), record.beside, answer)
            made = put(around, at, made)
        return made if at else with_shown(made, answer, uses, record.number, self._samples)

    def _list(
        self, endpoint: Endpoint, resource: Resource | None, outgoing: Outgoing, uses: Uses
    ) -> MockReply:
        at = next((t.items for t in uses.tables if t.items is not None), endpoint.rows_path or ())
        row = endpoint.operation.answer.at(at).item
        records = self._records_of(resource, endpoint, outgoing, at)

        def render(record: Record) -> Any:
            return with_shown(records.render(record, row), row, uses, record.number, self._samples)

        rows = lists.narrowed([*map(render, records.listed)], outgoing, uses)
        for batch in uses.batches:
            if (ids := batch.slot.value_in(outgoing)) is not None:
                ids = ids.split(",") if isinstance(ids, str) else flat(ids)
                rows = [put(render(r), batch.match, id) for id in ids if (r := records.find(id))]
        paging = next(iter(uses.pagings), Paging(method="link"))
        page = lists.page_of(rows, outgoing, uses)
        body = self._samples.envelope(endpoint.operation.answer, at, page, paging, len(rows))
        return MockReply(200, body, len(rows))

    def _records_of(
        self,
        resource: Resource | None,
        endpoint: Endpoint,
        outgoing: Outgoing,
        rows: Path | None = None,
    ) -> MockRecords:
        """A second list or another way in shares the records of the resource beside it."""
        if resource and resource.parent and not (resource.is_below_record or resource.is_single):
            has_own = resource.key_parameter and not resource.is_another_way_in
            if resource.parent.has_record(endpoint.item) and not has_own:
                resource = resource.parent
        is_own = resource is not None and (rows is None or endpoint.kind == "list")
        count = sum(map(is_key, resource.steps)) if resource and is_own else 0
        parents = tuple(
            json.as_text(outgoing.path.get(name)) for name in endpoint.operation.path_names[:count]
        )
        name = (resource if is_own else endpoint, parents)
        if name not in self._records:
            self._records[name] = self._seed(resource if is_own else None, endpoint, rows)
        return self._records[name]

    def _seed(
        self, resource: Resource | None, endpoint: Endpoint, rows: Path | None
    ) -> MockRecords:
        reader = (resource.listing or resource.read or endpoint) if resource else endpoint
        at = reader.rows_path if resource or rows is None else rows
        row = reader.item if at is None else reader.operation.answer.at(at).item
        example = pick(
            reader.operation.answer_example, reader.record_path if at is None else at, None
        )
        examples = example if isinstance(example, list) and at is not None else [example]
        thing = resource.thing if resource else "record"
        key = (resource and resource.key) or id_of(row, thing)
        return MockRecords(
            self._samples,
            thing,
            row,
            key.path if key else None,
            [e for e in examples if e is not None],
        )


def _written(
    endpoint: Endpoint, resource: Resource, outgoing: Outgoing
) -> tuple[Any, dict[str, Any]]:
    """Return the record's own members, and what lies beside them in an envelope."""
    shape = endpoint.operation.body_shape
    body = {} if outgoing.body is ABSENT else storable(outgoing.body, shape)
    root = record_in(shape, resource.noun)
    own = pick(body, root, {})
    if endpoint.method != "PATCH" and isinstance(own, dict):
        members = shape.at(root).members.items()
        blank = {n: m.keyword("default") for n, m in members if not m.keyword("readOnly")}
        own = merged(without(blank, resource.key.path) if resource.key else blank, own)
    elif isinstance(own, list) and endpoint is not resource.create:
        own = {}  # a JSON Patch
    return own, without(body, root) if root else {}


def _key(resource: Resource, endpoint: Endpoint, outgoing: Outgoing, written: Any) -> Any:
    """Take the record's key from the path or the body.

    None for a single record, or a new one without a key.
    """
    if resource.is_single:
        return None
    names = endpoint.operation.path_names[sum(map(is_key, resource.steps)) :]
    if names:
        return outgoing.path.get(names[0])
    return pick(written, resource.key.path, None) if resource.key else None


def with_shown(record: Any, shape: Shape, uses: Uses, number: int, samples: Samples) -> Any:
    """Add what the definitions show of a record that the spec leaves open."""
    for path, type in uses.shown.items() if shape.is_open else ():
        if path and pick(record, path) is ABSENT and not path[0].startswith("="):
            value = samples.of(Shape(None, [TYPES[type].sample_schema]), path[-1], number)
            record = put(record, path, value)
    return record
