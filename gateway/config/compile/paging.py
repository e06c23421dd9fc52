"""Decides which of a backend's parameters page, sort and search a list, and what it reads back."""

from decimal import Decimal
from typing import Any

from msgspec.structs import asdict, replace

from gateway.config import conventions
from gateway.config.compile.bindings import (
    checked_slot,
    slot_for,
    slot_shape,
    with_template,
)
from gateway.config.compile.context import DomainContext
from gateway.config.compile.items import ids_path_of
from gateway.config.compile.services import check_pagination
from gateway.config.format.domain import LookupDef
from gateway.config.format.fields import OptionsDef
from gateway.config.format.operations import DataSourceDef, InputDef, JoinDef
from gateway.config.format.services import PaginationDef
from gateway.config.mapping.calls import Binding, Slot
from gateway.config.mapping.sorting import Sorting, usual_directions, usual_templates
from gateway.config.openapi.paging import infer_paging
from gateway.config.openapi.shapes import ANY
from gateway.config.sources import Markers, Paging
from gateway.core.paths import Path

_RECORDS = PaginationDef(
    style="page", first_page=1, trust_size=True, sort_param="sort", sort_dir_param="sort_dir"
)
# `count` may as well ask for a total.
_PLAIN_SIZES = tuple(name for name in conventions.SIZES if name != "count")
_NEXT_KEYS = ("next_path", "next_cursor_path", "next_header")
_TOTAL_KEYS = ("total_path", "total_header")
#: The keys that only some ways of paging have a use for.
_STYLES_OF_KEYS = {
    "page_param": ("offset", "page"),
    "first_page": ("page",),
    "first_offset": ("offset",),
    "trust_size": ("offset", "page"),
    "cursor_param": ("cursor",),
}


def compile_paging(
    context: DomainContext,
    binding: Binding,
    data: DataSourceDef,
    items: Path | None,
    *,
    whole: bool,
) -> Paging:
    """With `whole`, every row is read even where the backend pages, as for a chart."""
    compiler = _PagingCompiler(context, binding, data, items)
    if whole:
        goes_on = compiler.own.get("style") != "none" and not compiler.is_cut_short(data.input)
        paging = compiler.whole(goes_on=goes_on)
    elif compiler.settings.style not in (None, "none"):
        paging = compiler.by_pages()
    elif compiler.settings.style is None and not compiler.is_cut_short(data.input):
        paging = compiler.whole()
    else:
        paging = compiler.whole(goes_on=False)
    if text := data.mapping.total_path:
        path = context.path(text, data.mapping, "total_path", shape=binding.answer)
        paging = replace(paging, total=Markers(paths=(path,), declared=True))
    paging = replace(paging, sorting=compiler.sorting(paging), search=compiler.search())
    compiler.warn_of_unused_keys(paging)
    return paging


def compile_lookup_paging(
    context: DomainContext, binding: Binding, source: LookupDef | OptionsDef, items: Path | None
) -> Paging:
    compiler = _PagingCompiler(context, binding, source, items)
    paging = compiler.whole(goes_on=compiler.own.get("style") != "none")
    compiler.warn_of_unused_keys(paging)
    return paging


def compile_batch_paging(
    context: DomainContext,
    binding: Binding,
    source: JoinDef | LookupDef | OptionsDef,
    items: Path | None,
) -> Paging:
    """Compile the paging of a read by ids, which asks for as many rows as it has ids."""
    compiler = _PagingCompiler(context, binding, source, items)
    paging = compiler.whole(goes_on=compiler.own.get("style") != "none")
    compiler.warn_of_unused_keys(paging)
    known = binding.operation.query_fields if binding.operation else ()
    usual = "page_size" if binding.kind == "records" else conventions.named(known, _PLAIN_SIZES)
    return compiler.sized(paging, compiler.slot("size_param", usual, optional=True))


class _PagingCompiler:
    def __init__(
        self,
        context: DomainContext,
        binding: Binding,
        source: DataSourceDef | JoinDef | LookupDef | OptionsDef,
        items: Path | None,
    ) -> None:
        self._context, self._binding, self._source = context, binding, source
        #: An answer's facts lie at its top, or beside its rows.
        self._beside = (items or ())[:-1]
        if source.pagination:
            check_pagination(source.pagination, context.document, context.report)
        inherited = binding.service.settings.pagination if binding.service else PaginationDef()
        keys = asdict(_RECORDS if binding.kind == "records" else inherited)
        self.own = _given(source.pagination or PaginationDef())
        for alternatives in (_NEXT_KEYS, _TOTAL_KEYS):
            if self.own.keys() & alternatives:
                keys |= dict.fromkeys(alternatives)
        self.settings = PaginationDef(**keys | self.own)

    def _owner(self, key: str) -> Any:
        return (self._source.pagination, key) if key in self.own else (self._source, "operation_id")

    def warn_of_unused_keys(self, paging: Paging) -> None:
        """Warn of the source's own keys only, since a service's are meant for all of its lists."""
        lacking = {
            key: f"with the style {' or '.join(styles)}"
            for key, styles in _STYLES_OF_KEYS.items()
            if paging.method not in styles
        }
        if self.own.get("style") == "none" and isinstance(self._source, DataSourceDef):
            lacking["size_param"] = "where the backend pages"
        if not paging.search:
            lacking["search_send"] = "on a table with a `search_param`"
        if not (paging.total.declared and paging.total.headers):
            lacking["total_header_path"] = "with `total_header`"
        if not paging.sorting:
            for key in ("sort_asc", "sort_desc", "sort_dir_param"):
                lacking[key] = "with a `sort_param` that the operation has"
        for key in (key for key in lacking if key in self.own):
            at = self._context.at(*self._owner(key), key=True)
            hint = f"it counts only {lacking[key]}"
            self._context.warning("unused-key", f"`{key}` has no effect here", at, hint)

    def slot(self, key: str, default: str | None = None, *, optional: bool = False) -> Slot | None:
        """An optional parameter is used only if the operation has it or the source insists."""
        name = getattr(self.settings, key) or default
        if name is None:
            return None
        if optional and key not in self.own and self._binding.kind != "records":
            return found if (found := slot_for(self._binding, name)).declared else None
        return checked_slot(self._context, self._binding, name, *self._owner(key))

    def search(self) -> Slot | None:
        settings = self.settings
        slot = (
            None if settings.search_param == "" else self.slot("search_param", "q", optional=True)
        )
        if slot is None or settings.search_send is None:
            return slot if slot and "object" not in slot.types else None
        at = self._context.at(*self._owner("search_send"))
        return with_template(self._context, slot, settings.search_send, at)

    def by_pages(self) -> Paging:
        """Compile the paging of a table that asks the backend for each of its pages."""
        paging = self._paging(optional=False)
        follows = not paging.is_numbered
        usual = "page_size" if paging.method == "page" else "limit"
        # A backend that has no such parameter chooses the size itself.
        size = self.slot("size_param", usual, optional=follows or bool(self._binding.operation))
        if size is None and not follows and not self._is_described(paging.position):
            size = self.slot("size_param", usual)
        operation = self._binding.operation
        is_unsaid = paging.method == "page" and self.settings.first_page is None
        if is_unsaid and operation and infer_paging(operation).first_page == 0:
            message = f"{operation.id} seems to count its pages from 0, so its first is never shown"
            at = self._context.at(*self._owner("style"))
            self._context.warning("first-page", message, at, "set `pagination.first_page`")
        first_page = 1 if self.settings.first_page is None else self.settings.first_page
        return self.sized(replace(paging, first_page=first_page), size)

    def sized(self, paging: Paging, size: Slot | None) -> Paging:
        shape = slot_shape(self._binding, size) if size else ANY
        smallest, largest, listed = map(shape.keyword, ("minimum", "maximum", "enum"))
        sizes = listed if isinstance(listed, list) else ()
        return replace(
            paging,
            size=size,
            smallest=_positive(smallest) or 1,
            largest=_positive(largest),
            sizes=tuple(sorted(filter(None, map(_positive, sizes)))),
        )

    def _is_described(self, position: Slot | None) -> bool:
        """Tell whether the spec knows of paging, and no definition names a size that it lacks."""
        return bool(position and position.declared and not self.settings.size_param)

    def whole(self, *, goes_on: bool = True) -> Paging:
        """Compile the paging that reads every row.

        Without a known way on, it follows only the backend's links.
        """
        operation = self._binding.operation
        if goes_on and self.settings.style not in (None, "none"):
            paging = self._paging(optional=operation is not None)
            if paging.position or paging.method == "link":
                return replace(paging, reads_all=True)
        inferred = infer_paging(operation) if operation and goes_on else PaginationDef()
        if inferred.style:
            inferred_keys = _given(replace(inferred, next_path=None))
            self.settings = replace(
                self.settings, **inferred_keys | self.own | {"style": inferred.style}
            )
            return replace(
                self._paging(optional=True, next_path=inferred.next_path), reads_all=True
            )
        self.settings = replace(self.settings, style="link")
        return replace(self._paging(optional=True), reads_all=True)

    def is_cut_short(self, mapping: InputDef | None) -> bool:
        """Tell whether the definition asks for certain rows, such as the ten newest."""
        body = mapping and (mapping.body_template or mapping.field_projection)
        fixed = [
            *(mapping.query_params if mapping else ()),
            *(body if isinstance(body, dict) else ()),
        ]
        names = (*conventions.SIZES, *conventions.OFFSETS, *conventions.PAGES)
        return conventions.named(fixed, names) is not None

    def _paging(self, *, optional: bool, next_path: str | None = None) -> Paging:
        style = self.settings.style
        assert style is not None
        assert style != "none"
        key = "cursor_param" if style == "cursor" else "page_param"
        position = None if style == "link" else self.slot(key, style, optional=optional)
        start = slot_shape(self._binding, position).keyword("minimum") if position else None
        first_offset = self.settings.first_offset
        return Paging(
            method=style,
            position=position,
            first_offset=int(start == 1) if first_offset is None else first_offset,
            trusts_size=bool(self.settings.trust_size),
            goes_on_by_id=self._goes_on_by_id,
            first_page=self.settings.first_page,
            next=self._next(optional, next_path),
            total=self._markers(_TOTAL_KEYS, conventions.TOTAL_PATHS, conventions.TOTAL_HEADERS),
            more=conventions.MORE_PATHS,
            public_url=self.settings.public_url,
            ids=ids_path_of(self._binding, self._source),
        )

    @property
    def _goes_on_by_id(self) -> bool:
        return (
            conventions.named([self.settings.cursor_param or ""], conventions.ID_CURSORS)
            is not None
        )

    def _next(self, optional: bool, inferred: str | None) -> Markers:
        usual = conventions.NEXT_URL_PATHS
        if self.settings.style == "cursor":
            usual = (*conventions.NEXT_CURSOR_PATHS, *usual)
            usual = (self._context.path(inferred, self._source), *usual) if inferred else usual
        markers = self._markers(_NEXT_KEYS, usual, conventions.NEXT_URL_HEADERS)
        answer = self._binding.answer
        is_lost = not markers.declared and not any(map(answer.names, markers.paths))
        if (
            self.settings.style == "cursor"
            and is_lost
            and answer.members
            and not (optional or self._goes_on_by_id)
        ):
            message = "the spec's answer has no next cursor in any of the usual places"
            hint = "name it as `pagination.next_path` or `next_header`"
            at = self._context.at(*self._owner("style"))
            self._context.warning("unknown-field", message, at, hint)
        return markers

    def _markers(
        self, keys: tuple[str, ...], paths: tuple[Path, ...], headers: tuple[str, ...]
    ) -> Markers:
        for key in keys:
            if (text := getattr(self.settings, key)) and key.endswith("_header"):
                inner = self.settings.total_header_path if key == "total_header" else None
                within = self._context.path(inner or "", *self._owner("total_header_path"))
                return Markers(headers=(text.lower(),), declared=True, within=within)
            if text:
                # A service's own place is not in all of its answers.
                is_expected = key in self.own or (
                    isinstance(self._source, DataSourceDef) and self.settings.style == "cursor"
                )
                shape = self._binding.answer if is_expected else ANY
                path = self._context.path(text, *self._owner(key), shape=shape)
                return Markers(paths=(path,), declared=True)
        beside = [self._beside + path for path in paths] if self._beside else []
        return Markers(paths=(*beside, *paths), headers=headers)

    def sorting(self, paging: Paging) -> Sorting | None:
        settings, binding = self.settings, self._binding
        if (name := settings.sort_param) is None:
            return None
        direction = None
        if "{" in name:
            slot: Slot | None = replace(slot_for(binding, name), declared=True)
        elif slot := self.slot("sort_param", optional=True):
            direction = self.slot("sort_dir_param", optional=True)
        elif not paging.reads_all:
            # Only the backend can sort what it pages. A sortable column is warned of the gap.
            slot = slot_for(binding, name)
            direction = (
                slot_for(binding, settings.sort_dir_param) if settings.sort_dir_param else None
            )
        if slot is None:
            return None
        description = binding.operation.description_of(name) if binding.operation else ""
        usual = usual_templates(name, slot_shape(binding, slot), description)
        usual = ("{field}", "{field}") if direction else usual
        words = slot_shape(binding, direction) if direction else ANY
        return Sorting(
            slot=slot,
            templates=(settings.sort_asc or usual[0], settings.sort_desc or usual[1]),
            direction=direction,
            directions=usual_directions(settings.sort_dir_param or "", words),
        )


def _given(settings: PaginationDef) -> dict[str, Any]:
    return {key: value for key, value in asdict(settings).items() if value is not None}


def _positive(value: Any) -> int | None:
    """FastAPI writes its bounds as `100.0`."""
    return int(value) if isinstance(value, int | Decimal) and value >= 1 else None
