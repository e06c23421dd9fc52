"""Decides which of a backend's parameters page, sort and search a table."""

from typing import Any

from msgspec.structs import asdict, replace

from gateway.config.calls import Binding, Slot
from gateway.config.compile.bindings import answer_shape, checked_slot, slot_for, slot_shape
from gateway.config.compile.context import Context
from gateway.config.format.operations import DataSourceDef
from gateway.config.format.services import Pagination
from gateway.config.plans import Paging

_RECORDS = Pagination(style="page", sort_param="sort", sort_dir_param="sort_dir")


def compile_paging(context: Context, binding: Binding, data: DataSourceDef) -> Paging:
    inherited = binding.service.settings.pagination if binding.service else Pagination()
    inherited = _RECORDS if binding.kind == "records" else inherited
    own = {k: v for k, v in asdict(data.pagination or Pagination()).items() if v is not None}
    settings = Pagination(**asdict(inherited) | own)
    style = settings.style or "none"

    def slot(key: str, default: str | None = None, *, optional: bool = False) -> Slot | None:
        """An optional parameter is used only if the operation has it or the source insists."""
        name = getattr(settings, key) or default
        if name is None:
            return None
        if optional and key not in own and binding.kind != "records":
            return found if (found := slot_for(binding, name)).declared else None
        owner: Any = (data.pagination, key) if key in own else (data, "operation_id")
        return checked_slot(context, binding, name, *owner)

    sort = slot("sort_param", optional=True)
    direction = slot("sort_dir_param", optional=True) if sort else None
    if style != "none" and sort is None and settings.sort_param:
        # Only the backend can sort what it pages. A sortable column is warned of the gap.
        sort = slot_for(binding, settings.sort_param)
        direction = slot_for(binding, settings.sort_dir_param) if settings.sort_dir_param else None
    search = slot("search_param", "q", optional=True)
    words = slot_shape(binding, direction).keyword("enum") if direction else None
    directions = (_spelling("asc", words), _spelling("desc", words))
    unpaged = Paging(
        style=style, sort=sort, direction=direction, directions=directions, search=search
    )
    if style == "none":
        return unpaged
    size_name = "page_size" if style == "page" else "limit"
    size = slot("size_param", size_name, optional=style in ("cursor", "link"))
    largest = slot_shape(binding, size).keyword("maximum") if size else None
    next_cursor: tuple[str, ...] = ()
    if style == "cursor":
        key = "next_cursor_path"
        owner: Any = (data.pagination, key) if key in own else (data, "operation_id")
        text = settings.next_cursor_path or "next_cursor"
        next_cursor = context.path(text, *owner, shape=answer_shape(binding))
    position_key = "cursor_param" if style == "cursor" else "page_param"
    return replace(
        unpaged,
        position=None if style == "link" else slot(position_key, style),
        size=size,
        largest=largest if type(largest) is int and largest > 0 else None,
        first_page=1 if settings.first_page is None else settings.first_page,
        next_cursor=next_cursor,
    )


def _spelling(word: str, allowed: Any) -> str:
    """Write `asc` as the spec's enum does, which may be `ASC` or `ascending`."""
    options = map(str, allowed if isinstance(allowed, list) else ())
    return next((option for option in options if word in option.lower()), word)
