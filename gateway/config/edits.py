"""How the record that a form loads lines up with the body that its command sends."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from gateway.config.compiled import Form
from gateway.config.mapping.calls import Binding, CompiledCall
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.config.openapi.shapes import ANY, Shape
from gateway.core.paths import Path, is_within

_JSON_API = ("data", "attributes")


class Alignment(NamedTuple):
    """The part of the answer at `read` has the layout of the part of the body at `written`."""

    read: Path
    written: Path
    #: Where the body holds the record's own members, inside any envelope.
    record: Path
    #: For each place in the body that a field fills, where the answer holds its value.
    sources: Mapping[Path, Path]
    #: What the spec says of the part that is read.
    shape: Shape


def align(form: Form, call: CompiledCall) -> Alignment:
    """Most fields agree on it. `name` to `product.name` says that the body has an envelope."""
    record = form.record
    assert record
    sources = {
        place[1:]: record.root + record.paths[field.source.field]
        for field in form.fields
        for place in call.places(field.path)
        if place[0] == "body"
    }
    # `address.city` to `city` would say that the body is the address, were it not for the others.
    votes = Counter(
        _heads(source, place) for place, source in sources.items() if source[-1:] == place[-1:]
    )
    read, written = min(
        votes, key=lambda heads: (-votes[heads], len(heads[0])), default=(record.root, ())
    )
    inner = written + record.root[len(read) :] if is_within(record.root, read) else written
    if any(is_within(place, _JSON_API) for place in sources):
        inner = _JSON_API
    operation = record.call.binding.operation
    shape = operation.answer.at(read) if operation else ANY
    shape = shape.item if "array" in shape.types else shape
    return Alignment(read, written, inner, sources, shape)


def _heads(a: Path, b: Path) -> tuple[Path, Path]:
    """Return what is left of two paths without the end that they share."""
    while a and b and a[-1] == b[-1]:
        a, b = a[:-1], b[:-1]
    return a, b


def is_same_resource(read: CompiledCall, write: CompiledCall) -> bool:
    """Tell whether two calls go to one path of one service, or to an extension's one table."""
    a, b = read.binding, write.binding
    if a.operation is None or b.operation is None:
        return a.table is not None and a.table == b.table
    paths = {PLACEHOLDER.sub("{}", each.path).rstrip("/") for each in (a.operation, b.operation)}
    return a.service is b.service and len(paths) == 1


def reference_source(name: str) -> str | None:
    """Return the member that holds the whole record of which `customer_id` is the key."""
    stem = name.removesuffix("_id") if name.endswith("_id") else name.removesuffix("Id")
    return stem if stem != name else None


def is_at_or_below(call: Binding, read: Binding) -> bool:
    """Tell if `call` goes to the URL of the record that `read` gives, or to an action on it."""
    if not (read.operation and call.operation and read.service is call.service):
        return False
    own, other = (
        PLACEHOLDER.sub("{}", b.operation.path).rstrip("/") for b in (read, call) if b.operation
    )
    return bool(read.operation.path_names) and f"{other}/".startswith(f"{own}/")


def goes_to_record(write: Binding, read: Binding) -> bool:
    """Tell whether a call goes to the record or below it, but not to a child with its own id."""
    counts = {len(each.operation.path_names) for each in (read, write) if each.operation}
    return is_at_or_below(write, read) and len(counts) == 1


def is_collection_of(call: Binding, read: Binding) -> bool:
    """Tell whether `call` goes to the address below which `read` finds each record by its id."""
    if not (read.operation and call.operation and read.service is call.service):
        return False
    own, other = (
        PLACEHOLDER.sub("{}", b.operation.path).rstrip("/") for b in (read, call) if b.operation
    )
    return own == f"{other}/{{}}"


def creates_record_of(write: Binding, read: Binding) -> bool:
    if write.table:
        return write.table == read.table and write.name.endswith(".create")
    return bool(write.operation and write.operation.method == "POST") and is_collection_of(
        write, read
    )
