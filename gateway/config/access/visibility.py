"""What of a page or form a user may see. Descriptors, data and checks all start from here."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from gateway.config.access.hidden_fields import Cut, has_masks
from gateway.config.access.masked_fields import mask_of_input
from gateway.config.access.projection import DerivedView, Projection, Projector
from gateway.config.compiled import (
    Action,
    Block,
    Choices,
    Column,
    Field,
    Filter,
    Form,
    Lookup,
    Menu,
    Page,
    Section,
    Table,
    View,
)
from gateway.config.masking import Mask
from gateway.config.permissions import Access
from gateway.config.snapshot import Snapshot
from gateway.config.uses import OperationUse
from gateway.core.paths import pick, put


class RecordView(Struct, frozen=True):
    sections: list[Section]
    projection: Projection = ()
    derived: DerivedView | None = None
    masks: dict[str, Mask] = {}

    @property
    def fields(self) -> list[Field]:
        return [field for section in self.sections for field in section.fields]


class TableView(Struct, frozen=True):
    columns: tuple[Column, ...]
    filters: tuple[Filter, ...]
    row_actions: tuple[Action, ...]
    bulk_actions: tuple[Action, ...]
    projection: Projection
    #: The same for the fields that are filtered or sorted on, which a row need not hold.
    compared: Projection
    sortable: frozenset[str]
    default_sort: str | None
    searchable: bool
    #: Fields and filter parameters that exist, but not for this user.
    withheld: frozenset[str]
    derived: DerivedView | None
    exportable: bool
    has_lookup_filters: bool
    #: If the user may import, the field by which a file's rows find their records.
    import_key: str | None
    masks: dict[str, Mask]

    @property
    def multiple_choices(self) -> set[str]:
        """Return the filters' parameters that take several values."""
        return {c.name for filter in self.filters for c in filter.criteria if c.operator == "in"}

    def query_names(self, table: Table) -> list[str]:
        """Return the parameters that decide which rows the table has."""
        names = [criterion.name for filter in self.filters for criterion in filter.criteria]
        return [*names, *sorted(table.route_inputs), *["q"] * self.searchable]


class Viewer(Struct, frozen=True):
    snapshot: Snapshot
    access: Access

    def menus(self) -> list[Menu]:
        """Return the menus cut down to the items that lead somewhere.

        An emptied one is left out.
        """
        menus = []
        for menu in self.snapshot.menus:
            items = tuple(
                item
                for item in menu.items
                if self.access.meets(item.needs)
                and (
                    self.snapshot.allows(self.access, "page", item.source.page_id)
                    or self.snapshot.allows(self.access, "form", item.source.page_id)
                )
            )
            if self.access.meets(menu.needs) and (items or not menu.items):
                menus.append(replace(menu, items=items))
        return menus

    def may_use(self, use: OperationUse) -> bool:
        """Tell whether the user can cause the call, which takes more than its `needs`."""
        kind, id, part = use.owner
        if not self.access.meets(use.needs):
            return False
        if kind == "menu":
            links = (item for menu in self.menus() if menu.domain == id for item in menu.items)
            is_linked = any(item.badge is use.source for item in links)
            return is_linked and self.access.meets(use.binding.needs)
        blocks = self.snapshot.pages[id].blocks if kind == "page" and part else ()
        return all(self.may_see(block) for block in blocks if block.source.id == part)

    def actions(self, actions: Iterable[Action]) -> tuple[Action, ...]:
        return tuple(
            action
            for action in actions
            if self.access.meets(action.needs)
            and (action.target is None or self.snapshot.allows(self.access, *action.target))
        )

    def may_see_history(self, page: View) -> bool:
        return page.to_see_history is not None and self.access.meets(page.to_see_history)

    def blocks(self, page: View) -> list[Block]:
        return [block for block in page.blocks if self.may_see(block)]

    def may_see(self, block: Block) -> bool:
        """Tell whether a block is shown. One that has nothing left to show is not."""
        if not self.access.meets(block.page.needs):
            return False
        if block.page.table is None:
            return bool(self.record(block.page).sections)
        names = [column.source.field for column in self.table(block.page.table).columns]
        chart = block.source.chart
        return chart.x in names and len(names) > 1 if chart else bool(names)

    def table(self, table: Table) -> TableView:
        permitted = [column for column in table.columns if self.access.meets(column.needs)]
        projector = Projector(
            self.snapshot,
            self.access,
            table,
            declared={column.source.field for column in table.columns},
            shown={column.source.field for column in permitted},
            guarded={column.source.field for column in permitted if column.needs.permissions},
            masks={column.source.field: column.mask for column in table.columns if column.mask},
        )
        columns = tuple(c for c in permitted if c.source.field not in projector.hidden)
        hidden = projector.hidden | projector.masks.keys()  # from sorts and filters
        row_actions = self.actions(table.row_actions)
        bulk_actions = self.actions(table.bulk_actions)
        named = [
            *(column.source.field for column in columns),
            *table.source.data_source.mapping.field_map,
            *(name for column in columns for name in column.fields),
            *(name for action in (*row_actions, *bulk_actions) for name in action.fields),
        ]
        import_key = self._import_key(table, hidden)
        named += [import_key] if import_key else []
        may_search = self.access.meets(table.to_search)
        filters = tuple(
            f
            for f in table.filters
            if f.source.field not in hidden and (may_search or f.source.field != "q")
        )
        parameters = {c.name for f in table.filters if f not in filters for c in f.criteria}
        filtered, default_sort = [f.source.field for f in filters], table.source.default_sort
        sortable = {column.source.field for column in columns if column.sortable} - hidden
        if default_sort and default_sort not in hidden:
            sortable.add(default_sort)
        return TableView(
            columns=columns,
            filters=filters,
            row_actions=row_actions,
            bulk_actions=bulk_actions,
            projection=projector.projection(named),
            compared=projector.projection([*sortable, *filtered]),
            sortable=frozenset(sortable),
            default_sort=default_sort if default_sort in sortable else None,
            searchable=may_search and (table.paging.search is not None or table.paging.reads_all),
            withheld=frozenset(hidden | parameters | (set() if may_search else {"q"})),
            derived=projector.derived([*named, *sortable, *filtered]),
            exportable=table.to_export is not None and self.access.meets(table.to_export),
            has_lookup_filters=any(f.choices and f.choices.lookup_id for f in filters),
            import_key=import_key,
            masks=projector.masks,
        )

    def _import_key(self, table: Table, hidden: set[str]) -> str | None:
        source = table.source.import_
        if not (source and table.to_import is not None and self.access.meets(table.to_import)):
            return None
        is_open = self.writable(source.form_id) or self.writable(source.create_form_id)
        return source.match if is_open and source.match not in hidden else None

    def writable(self, form_id: str | None) -> dict[str, Field]:
        """Return the fields of a form that a cell or a batch can change for the user, by name.

        A masked one is not among them, since its earlier value is not known.
        """
        form = self.snapshot.forms.get(form_id or "")
        if not (form and form.submit and self.access.meets(form.needs)):
            return {}
        fields = self.record(form).fields if self.actions([form.submit]) else ()
        return {
            field.source.field: field
            for field in fields
            if self.access.meets(field.to_edit) and not self.is_masked(form, field)
        }

    def is_masked(self, form: Form, field: Field) -> bool:
        if not has_masks(self.snapshot):
            return False
        command = form.submit and self.snapshot.commands.get(form.submit.source.command_id or "")
        is_sent_masked = mask_of_input(self.snapshot, field, [command.call] if command else [])
        return bool(is_sent_masked) or field.source.field in self.record(form).masks

    def masks(self, view: View) -> dict[str, Mask]:
        """Return the masks of the values that somebody may ask to see whole. A form has none."""
        if not (isinstance(view, Page) and has_masks(self.snapshot)):
            return {}
        return (self.table(view.table).masks if view.table else {}) | self.record(view).masks

    def lookup(self, choices: Choices | None) -> Lookup | None:
        """Return the lookup that supplies the choices, if the user may use it."""
        lookup = self.snapshot.lookups.get(choices.lookup_id or "") if choices else None
        return lookup if lookup and self.access.meets(lookup.needs) else None

    def record(self, owner: View) -> RecordView:
        if owner.record is None:
            return RecordView(self._sections(owner, set()))
        loaded = {f.source.field: f for f in self.fields(owner.fields) if not f.type.is_secret}
        projector = Projector(
            self.snapshot,
            self.access,
            owner.record,
            declared={field.source.field for field in owner.fields},
            shown=set(loaded),
            guarded={name for name, field in loaded.items() if field.source.visibility},
            masks={name: field.mask for name, field in loaded.items() if field.mask},
        )
        named = [*loaded, *(n for action in self.actions(owner.actions) for n in action.fields)]
        named += filter(None, (field.source.currency_field for field in loaded.values()))
        named += owner.title_fields if isinstance(owner, Page) else ()
        lists: dict[str, tuple[Cut, ...]] = {
            name: (partial(self.cut_items, field),)
            for name, field in loaded.items()
            if field.fields
        }
        projection = tuple(
            (name, path, cuts if name in projector.masks else cuts + lists.get(name, ()))
            for name, path, cuts in projector.projection(named)
        )
        sections = self._sections(owner, projector.hidden & loaded.keys())
        return RecordView(sections, projection, projector.derived(named), projector.masks)

    def _sections(self, owner: View, hidden: set[str]) -> list[Section]:
        """Return the sections with their visible fields. An emptied one is left out."""
        cut = (
            replace(section, fields=self.fields(section.fields, hidden))
            for section in owner.sections
        )
        return [section for section in cut if section.fields]

    def fields(self, fields: Iterable[Field], hidden: Iterable[str] = ()) -> tuple[Field, ...]:
        return tuple(
            f for f in fields if self.access.meets(f.to_see) and f.source.field not in hidden
        )

    def cut_items(self, field: Field, items: Any) -> Any:
        """Cut a list's items as rows are cut: each keeps its `id` and its visible fields."""
        if field.mask:
            return field.mask(items)
        if not (field.fields and isinstance(items, list)):
            return items
        children = [c for c in self.fields(field.fields) if not c.type.is_secret]

        def visible(item: Any) -> Any:
            kept = {"id": item["id"]} if isinstance(item, dict) and "id" in item else {}
            for child in children:
                kept = put(kept, child.path, self.cut_items(child, pick(item, child.path, None)))
            return kept

        return [visible(item) for item in items]
