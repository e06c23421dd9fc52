"""How the record that a form loads lines up with the body that its command sends."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from gateway.config.compiled import Form
from gateway.config.mapping.calls import Binding, CompiledCall
from gateway.config.openapi.operation import path_pattern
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
    return _path_below(b, a) == ""


def _path_below(call: Binding, base: Binding) -> str | None:
    """Return what a call's path adds to another's, such as `/{}`. None if it lies elsewhere."""
    if not (call.operation and base.operation and call.service is base.service):
        return None
    own, head = path_pattern(call.operation.path), path_pattern(base.operation.path)
    return own.removeprefix(head) if f"{own}/".startswith(f"{head}/") else None


def reference_source(name: str) -> str | None:
    """Return the member that holds the whole record of which `customer_id` is the key."""
    stem = name.removesuffix("_id") if name.endswith("_id") else name.removesuffix("Id")
    return stem if stem != name else None


def is_at_or_below(call: Binding, read: Binding) -> bool:
    """Tell if `call` goes to the URL of the record that `read` gives, or to an action on it."""
    has_id = bool(read.operation and read.operation.path_names)
    return has_id and _path_below(call, read) is not None


def goes_to_record(write: Binding, read: Binding) -> bool:
    """Tell whether a call goes to the record or below it, but not to a child with its own id."""
    counts = {len(each.operation.path_names) for each in (read, write) if each.operation}
    return is_at_or_below(write, read) and len(counts) == 1


def is_collection_of(call: Binding, read: Binding) -> bool:
    """Tell whether `call` goes to the address below which `read` finds each record by its id."""
    return _path_below(read, call) == "/{}"


def creates_record_of(write: Binding, read: Binding) -> bool:
    if write.table:
        return write.table == read.table and write.name.endswith(".create")
    is_post = write.operation is not None and write.operation.method == "POST"
    return is_post and is_collection_of(write, read)
