"""What the compiler decides of a data source: how it pages, and what is joined and computed."""

from collections.abc import Mapping
from typing import Any, Literal

from msgspec import Struct

from gateway.config.format.operations import CacheDef
from gateway.config.mapping.calls import CompiledCall, Slot
from gateway.config.mapping.sorting import Sorting
from gateway.config.openapi.shapes import Shape
from gateway.config.row_rules import Rules
from gateway.core.paths import Path


class Markers(Struct, frozen=True, kw_only=True):
    """The places where an answer may say something of its list. The first that is there counts."""

    paths: tuple[Path, ...] = ()
    headers: tuple[str, ...] = ()
    #: Whether a definition named the place. If not, what is found there may mean something else.
    declared: bool = False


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

    @property
    def style(self) -> str:
        return "none" if self.reads_all else self.method

    @property
    def is_numbered(self) -> bool:
        """Whether any page can be asked for, without those before it."""
        return self.method in ("offset", "page")

    def size_for(self, wanted: int) -> int:
        """The size nearest to `wanted` among those that the spec offers. Callers cap it."""
        if self.sizes:
            return next((size for size in self.sizes if size >= wanted), self.sizes[-1])
        return max(self.smallest, wanted)


class ById(Struct, frozen=True, kw_only=True):
    """How records are read by their ids."""

    call: CompiledCall
    #: Takes the id, or with `paging` several.
    slot: Slot
    #: None if each record takes a call of its own.
    paging: Paging | None
    #: The most ids that the spec lets one call name.
    most: int | None = None
    #: Where the answer holds the records or the record, and where one of several holds its id.
    items: Path | None
    match: Path
    item: Shape
    cache: CacheDef | None
    row_rules: Rules = ()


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
    """Where a record holds a derived value, once that has been worked out."""
    return (f"={name}",)
