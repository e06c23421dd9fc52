"""Gives each resource its pages or blocks, so that all of them can be reached from the menu.

What lies below a record is a block on that record's page. What needs a value that no page knows,
such as a key that no list shows, is reached through a form that asks for it.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from gateway.authoring.resources import verbs
from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.resources.keys import key_word, title_of
from gateway.authoring.resources.members import SchemaMember
from gateway.authoring.resources.model import Resource, ResourceModel
from gateway.authoring.resources.naming import label, snake
from gateway.authoring.resources.places import is_key
from gateway.authoring.scaffold import draft as drafts
from gateway.authoring.scaffold.draft import ActionHolder, Draft
from gateway.authoring.scaffold.pages.inputs import asked_of
from gateway.authoring.scaffold.pages.menus import Menus
from gateway.authoring.scaffold.pages.records import is_described, record_of, shown_of, stat_of
from gateway.authoring.scaffold.pages.routes import PageRoutes
from gateway.authoring.scaffold.pages.spreadsheets import offer_spreadsheets
from gateway.authoring.scaffold.pages.tables import search_of, table_of
from gateway.authoring.scaffold.writes.commands import add_command
from gateway.authoring.scaffold.writes.fields import Fields
from gateway.authoring.scaffold.writes.forms import sections_of
from gateway.authoring.scaffold.writes.submission import SubmissionDraft
from gateway.authoring.scaffold.yaml_text import Yaml, pruned
from gateway.config.openapi.operation import PLACEHOLDER

_MOST_STATUS_FIELDS = 4


class Layout:
    def __init__(self, model: ResourceModel, draft: Draft, title: str) -> None:
        self._model, self._draft = model, draft
        start = f"/{draft.service}" if draft.prefix else ""
        self._routes = PageRoutes(model, start, draft.existing.routes)
        self._menus = Menus(draft, self._routes, title)
        #: The route of each page of a record, and its names for the path's parameters.
        self._record_pages: dict[Resource, tuple[str, tuple[str, ...]]] = {}
        #: The id of each resource's first page or block, and what that shows.
        self.entrances: dict[Resource, tuple[str, str]] = {}

    def write(self) -> None:
        resources = self._model.resources
        for resource in sorted(resources, key=lambda r: (len(r.steps), r.is_single)):
            self._draft.name_of(resource)
            self._address(resource)
        roots = [resource for resource in resources if resource.parent is None]
        small = [resource for resource in roots if _is_a_status(resource)]
        for resource in roots:
            if resource not in small or not small[1:]:
                self._place(resource, self._menus.host(resource.endpoints[0], resource))
        status = self._status_page(small) if small[1:] else None
        for endpoint in self._model.loose:
            is_plain = endpoint.kind == "file" and not endpoint.operation.path_names
            self._button(
                endpoint, None, status if status and is_plain else self._menus.host(endpoint)
            )
        self._menus.write()

    def _address(self, resource: Resource) -> None:
        """Give the records their route ahead of time, since any table may link to them."""
        has_blocks = any(child.is_below_record for child in resource.children)
        if not (resource.key_parameter and resource.record_place and (resource.read or has_blocks)):
            return
        count = sum(map(is_key, resource.record_place))
        names = self._routes.names_for(resource.key_parameter[0])[:count]
        # A block's rows have an `id` of their own, which would hide the page's.
        names = names if has_blocks else (*names[:-1], "id")
        asked = [member.name for member in asked_of(resource.read, names)] if resource.read else []
        route = self._routes.claim(resource.record_place, names, asked)
        self._record_pages[resource] = route, names
        if resource.read and count == 1 and not asked:
            self._draft.record_routes[resource.read.operation.route] = PLACEHOLDER.sub(
                "{id}", route
            )

    def _place(self, resource: Resource, host: ActionHolder) -> None:
        if resource.is_single:
            assert resource.read
            self._fill(resource, self._single(resource, resource.read, host), None, is_record=True)
            return
        listed, rows = self._list(resource, host) if resource.listing else (host, None)
        page = self._record_page(resource, listed, is_linked=rows is not None)
        self._fill(resource, listed, None, is_record=False)
        if page or rows:
            self._fill(resource, page, rows, is_record=True)
            if rows:
                offer_spreadsheets(resource, rows, listed, self._draft)
        else:
            for endpoint in resource.record_writes:
                self._button(endpoint, resource, listed)

    def _fill(
        self,
        resource: Resource,
        host: ActionHolder | None,
        rows: ActionHolder | None,
        *,
        is_record: bool,
    ) -> None:
        """Add the buttons and children of a record, or of the list."""
        first = host or rows
        assert first
        is_keyed = is_record and not resource.is_single
        for endpoint in resource.record_writes if is_record else resource.collection_writes:
            supplier = replace(first, names=(*first.names[:-1], "id")) if is_keyed else first
            button = self._button(endpoint, resource, supplier)
            if host and rows:
                rows.add(button)
        for child in resource.children:
            if child.is_below_record == is_record:
                self._place(child, first)

    def _button(self, endpoint: Endpoint, resource: Resource | None, host: ActionHolder) -> Yaml:
        submission = SubmissionDraft(
            endpoint, resource, self._routes.names_for(endpoint), host.names
        )
        host.add(button := add_command(submission, self._draft, needs_form=host.is_menu))
        return button

    def _list(
        self, resource: Resource, host: ActionHolder
    ) -> tuple[ActionHolder, ActionHolder | None]:
        """Return where the list's buttons go, and its rows' if they hold their key."""
        listing, draft = resource.listing, self._draft
        assert listing
        names = self._routes.names_for(listing)
        key, route = self._row_link(resource, names)
        if (table := table_of(resource, names, key, route, draft)) is None:
            return self._single(resource, listing, host), None
        listed = self._show(resource, listing, {"table": table}, host)
        if not resource.parent:
            to_hit = route or f"{listed.crumbs[-1]['route']}?q={{id}}"
            if search := search_of(resource, to_hit, draft):
                draft.add(draft.area_of(resource), "searches", search)
        has_key = resource.key is not None and (route or resource not in self._record_pages)
        rows = ActionHolder(table["row_actions"], (*names, "id"), table=table)
        return listed, rows if has_key else None

    def _row_link(
        self, resource: Resource, names: Sequence[str]
    ) -> tuple[SchemaMember | None, str | None]:
        """Rows lead to their own page, or else to that of the resource whose records they are."""
        assert resource.listing
        kin = (
            r
            for r in self._record_pages
            if not r.is_another_way_in and r.has_record(resource.listing.item)
        )
        for owner in [resource] if resource.key_parameter else kin:
            key = owner.key_in(resource.listing.item)
            route, own = self._record_pages.get(owner, ("", ()))
            if key and route and {*PLACEHOLDER.findall(route)} <= {*names, own[-1]}:
                return key, route.replace(f"{{{own[-1]}}}", "{id}")
        return resource.key, None

    def _single(self, resource: Resource, read: Endpoint, host: ActionHolder) -> ActionHolder:
        names = self._routes.names_for(read)
        if (stat := stat_of(read, names)) and self._fits(read, host):
            return self._show(resource, read, {"stat": stat}, host)
        return self._show(resource, read, record_of(resource, read, names, self._draft), host)

    def _fits(self, read: Endpoint, host: ActionHolder) -> bool:
        """Tell whether the host's page could have it as a block."""
        names = self._routes.names_for(read)
        return host.page is not None and len(names) == len(host.names) and not asked_of(read, names)

    def _show(
        self, resource: Resource, read: Endpoint, content: Yaml, host: ActionHolder
    ) -> ActionHolder:
        """Make a block or a page of a list or of a single record."""
        draft, names = self._draft, self._routes.names_for(read)
        title, is_list = drafts.title_of(resource, draft), "table" in content
        is_raw = not is_list and not any(map(is_described, shown_of(read)))
        needs = draft.needs(draft.area_of(resource), "edit" if is_raw else "view")
        is_part = resource.is_below_record or not resource.parent or "stat" in content
        if is_part and self._fits(read, host):
            short = label(snake(*resource.own_nouns)) if resource.own_nouns else title
            block = {
                "id": snake(short),
                "title": short,
                "capabilities": needs,
                **content,
                "actions": [],
            }
            self.entrances[resource] = host.add_block(block), draft.name_of(resource)
            return ActionHolder(
                block["actions"], names, None if is_list else host.page, host.crumbs
            )
        asked = asked_of(read, names)
        route = self._routes.claim(resource.steps, names, [member.name for member in asked])
        page = self._page(
            resource, "list" if is_list else "detail", title, route, needs, content, host
        )
        unknown = read.unknown_parameters(names, len(host.names))
        self._lead_to(page, resource, [*unknown.values(), *asked], host)
        crumbs = (*page["breadcrumb"], {"label": title, "route": route})
        return ActionHolder(page["actions"], names, page, crumbs)

    def _record_page(
        self, resource: Resource, host: ActionHolder, *, is_linked: bool
    ) -> ActionHolder | None:
        if resource not in self._record_pages or not resource.key_parameter:
            return None
        (route, names), read, draft = self._record_pages[resource], resource.read, self._draft
        content = record_of(resource, read, (*names[:-1], "id"), draft) if read else {}
        shown = {f["field"] for s in content.get("sections", ()) for f in s["fields"]}
        named = title_of(read.item, resource.thing) if read else None
        is_named = named and not named.shape.is_nullable and named.name in shown
        # A record such as `/repos/{owner}/{repo}` is known by all of its last parameters.
        own = len([*takewhile(is_key, reversed(resource.record_place or ()))]) or 1
        by_key = f"{label(resource.thing)} {'/'.join(f'{{{name}}}' for name in names[-own:])}"
        title = f"{{{named.name}}}" if named and is_named and own == 1 else by_key
        needs = draft.needs(draft.area_of(resource), "view")
        page = self._page(resource, "detail", title, route, needs, content, host)
        if not is_linked:
            unknown = resource.key_parameter[0].unknown_parameters(names, len(host.names))
            asked = asked_of(read, names) if read else []
            self._lead_to(page, resource, [*unknown.values(), *asked], host)
        crumb = {"label": by_key, "route": route}
        return ActionHolder(page["actions"], names, page, (*page["breadcrumb"], crumb))

    def _page(
        self,
        resource: Resource,
        kind: str,
        title: str,
        route: str,
        needs: list[str],
        content: Yaml,
        host: ActionHolder,
    ) -> Yaml:
        draft, known = self._draft, {*PLACEHOLDER.findall(route)}
        page = {
            "id": draft.claim("pages", f"{draft.name_of(resource)}.{kind}"),
            "title": title,
            "route": route,
            "layout": "table" if kind == "list" else "detail",
            "capabilities": needs,
            "breadcrumb": [c for c in host.crumbs if {*PLACEHOLDER.findall(c["route"])} <= known],
            **content,
            "actions": [],
            "blocks": [],
        }
        draft.add(draft.area_of(resource), "pages", page)
        self.entrances.setdefault(resource, (page["id"], draft.name_of(resource)))
        return page

    def _lead_to(
        self, page: Yaml, resource: Resource, asked: list[SchemaMember], host: ActionHolder
    ) -> None:
        draft, title = self._draft, page["title"]
        way = {"type": "navigate", "navigate_to": page["route"]}
        if not asked:
            button = {
                "id": snake(title),
                "label": title,
                **way,
                "capabilities": page["capabilities"],
            }
            host.add(button | ({"page_id": page["id"]} if host.is_menu else {}))
            return
        by = f" by {key_word(asked[-1].path[0])}" if resource.is_another_way_in else ""
        title = label(
            f"find {resource.thing}{by}"
            if "{" in title
            else title
            if verbs.starts_with_a_verb(title)
            else f"show {title}"
        )
        maker = Fields(draft, None)
        fields = [
            maker.of(m) | ({"label": label(m.path[0])} if m.name == "id" else {}) for m in asked
        ]
        form = pruned(
            id=draft.claim("forms", f"{page['id'].removeprefix(draft.prefix)}_form"),
            title=title,
            capabilities=page["capabilities"],
            actions=[{"id": "open", "label": "Open", **way}],
            sections=sections_of([field | {"required": True} for field in fields]),
        )
        draft.add(draft.area_of(resource), "forms", form)
        host.add({"id": snake(title), "label": title, "type": "form", "form_id": form["id"]})

    def _status_page(self, resources: list[Resource]) -> ActionHolder:
        """Make one page for the likes of `/health` and `/version`."""
        draft, area = self._draft, self._menus.area
        page: Yaml = {
            "id": draft.claim("pages", "service.status"),
            "title": "Service status",
            "route": self._routes.claim(("service-status",), ()),
            "layout": "dashboard",
            "capabilities": draft.needs(area, "view"),
            "actions": [],
            "blocks": [],
        }
        draft.add(area, "pages", page)
        host = ActionHolder(page["actions"], (), page)
        for resource in sorted(resources, key=lambda r: not (r.read and stat_of(r.read, ()))):
            assert resource.read
            if any(map(is_described, shown_of(resource.read))):
                self._place(resource, host)
            else:  # it may be large, slow or broken, so it waits to be asked for
                self._button(resource.read, None, host)
        self._menus.add_last(
            {"label": page["title"], "navigate_to": page["route"], "page_id": page["id"]}
        )
        return host


def _is_a_status(resource: Resource) -> bool:
    read = resource.read
    if not (resource.is_single and read) or resource.children or resource.endpoints[1:]:
        return False
    is_plain = not (read.operation.path_names or asked_of(read, ()))
    return is_plain and len(shown_of(read)) <= _MOST_STATUS_FIELDS
