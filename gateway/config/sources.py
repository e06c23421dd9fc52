"""What the compiler decides of a read: its call, its paging, and what is joined and computed."""

from collections.abc import Mapping
from typing import Any, Literal

from msgspec import Struct, field

from gateway.config.format.operations import CacheDef
from gateway.config.mapping.calls import Binding, CompiledCall, Outgoing, Slot
from gateway.config.mapping.expressions import Scope
from gateway.config.mapping.sorting import Sorting
from gateway.config.openapi.shapes import Shape
from gateway.config.row_rules import Rules
from gateway.core import json
from gateway.core.paths import Path
from gateway.field_types.base import FieldType
from gateway.field_types.times import SHAPES, TimeShape


class Markers(Struct, frozen=True, kw_only=True):
    """The places where an answer may say something of its list. The first that is there counts."""

    paths: tuple[Path, ...] = ()
    headers: tuple[str, ...] = ()
    #: Whether a definition named the place. If not, what is found there may mean something else.
    declared: bool = False
    #: Where the value lies in a header that holds JSON.
    within: Path = ()


class Paging(Struct, frozen=True, kw_only=True):
    #: How the backend is asked for further rows.
    method: Literal["offset", "page", "cursor", "link"]
    #: Whether the gateway reads all rows, in which case it leaves their size to the backend.
    reads_all: bool = False
    #: Carries the offset, the page number or the cursor.
    position: Slot | None = None
    size: Slot | None = None
    #: The sizes that the spec allows: these bounds, and if it lists any, those.
    smallest: int = 1
    largest: int | None = None
    sizes: tuple[int, ...] = ()
    #: None if neither a definition nor the spec says.
    first_page: int | None = None
    first_offset: int = 0
    #: Whether the backend's pages are taken to have the size that it was asked for.
    trusts_size: bool = False
    #: Whether the cursor is the last row's id, where the answer has no other.
    goes_on_by_id: bool = False
    next: Markers = Markers()
    total: Markers = Markers()
    #: Where a flag may say whether rows follow, with the value that means that they do.
    more: tuple[tuple[Path, bool], ...] = ()
    public_url: str | None = None
    sorting: Sorting | None = None
    search: Slot | None = None
    #: Where the answer holds the rows' ids, in a list of their own.
    ids: Path | None = None

    @property
    def style(self) -> str:
        return "none" if self.reads_all else self.method

    @property
    def is_numbered(self) -> bool:
        """Tell whether any page can be asked for, without those before it."""
        return self.method in ("offset", "page")

    def size_for(self, wanted: int) -> int:
        """Return the size nearest to `wanted` among those that the spec offers. Callers cap it."""
        if self.sizes:
            return next((size for size in self.sizes if size >= wanted), self.sizes[-1])
        return max(self.smallest, wanted)


class Source(Struct, frozen=True, kw_only=True):
    """A read of a backend's records. `reads/reader.py` carries out every one of them."""

    call: CompiledCall
    #: Where the answer holds the records or the record. None is the answer, or its only list.
    items: Path | None = ()
    #: What the spec says of one record.
    item: Shape
    #: The backend's path of each value that is used, by its name. `id` is never hidden.
    paths: Mapping[str, Path] = {}
    row_rules: Rules = ()
    paging: Paging = Paging(method="link", reads_all=True)
    derivation: "Derivation" = field(default_factory=lambda: Derivation())
    #: The values that the backend spells otherwise than their type does, as 0 for false.
    converted: Mapping[str, FieldType] = {}
    #: Where the route's `id` goes, if the call takes it without a mapping.
    id_slot: Slot | None = None
    #: How records with certain ids are read, if not by going through the list.
    by_id: "ById | None" = None
    cache: CacheDef | None = None
    #: The values without which a user gets nothing at all.
    essential: frozenset[str] = frozenset()
    #: The values that are only worked with, and never shown.
    unshown: frozenset[str] = frozenset()
    #: Whether it shows single values only, and nothing that lies inside one.
    is_flat: bool = False
    #: Whether it may give the domain's records in a shape of its own, as a search does.
    is_loose: bool = False
    #: Whether it is a figure, which a backend may work out from many records.
    is_figure: bool = False

    @property
    def binding(self) -> Binding:
        return self.call.binding

    @property
    def root(self) -> Path:
        return self.items or ()

    def time_of(self, name: str, declared: TimeShape | None) -> TimeShape | None:
        """Tell how a value's times are kept, as its definition or else the spec says."""
        format = self.item.at(self.paths.get(name, (name,))).keyword("format")
        return declared or SHAPES.get(json.as_text(format))

    def request(self, scope: Scope) -> Outgoing:
        outgoing = self.call.build(scope)
        if self.id_slot and "id" in scope.get("route", ()):
            self.id_slot.fill(outgoing, json.as_text(scope["route"]["id"]))
        return outgoing


class ById(Source, frozen=True, kw_only=True):
    """How records are read by their ids."""

    slot: Slot
    #: Whether the slot takes several ids. Otherwise each record takes a call of its own.
    is_batch: bool = False
    #: The most ids that the spec lets one call name.
    most: int | None = None
    #: Where one of several records holds its id.
    match: Path = ()


class Join(Struct, frozen=True, kw_only=True):
    name: str
    key: Path
    #: The join in whose record the key lies.
    parent: str | None
    target: ById
    #: Whether the spec says that the key is a list.
    is_list: bool
    required: bool


class DerivedValue(Struct, frozen=True, kw_only=True):
    """A value that the backend's record lacks: a path into a join, or a computed one."""

    #: The paths that it reads, in the record with its joins. Without a program, there is one.
    reads: tuple[Path, ...]
    #: A compiled CEL program.
    program: Any = None
    #: Those of the paths at which the spec has a decimal number that travels as text.
    decimals: tuple[Path, ...] = ()
    #: The joins that it needs, each after its parent.
    joins: tuple[str, ...] = ()


class Derivation(Struct, frozen=True):
    joins: Mapping[str, Join] = {}
    #: By UI name.
    values: Mapping[str, DerivedValue] = {}


def derived_path(name: str) -> Path:
    """Return where a record holds a derived value, once that has been worked out."""
    return (f"={name}",)
