"""The menu: one group for a small API, and for a large one a group for each larger part."""

from collections import Counter, defaultdict

from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.resources.model import Resource
from gateway.authoring.resources.naming import identifier, label, snake
from gateway.authoring.scaffold.draft import ActionHolder, Draft
from gateway.authoring.scaffold.pages.routes import PageRoutes
from gateway.authoring.scaffold.yaml_text import Yaml, pruned

_MOST_IN_ONE_GROUP, _FEWEST_IN_A_GROUP = 14, 3


class Menus:
    def __init__(self, draft: Draft, routes: PageRoutes, title: str) -> None:
        self._draft, self._routes, self._title = draft, routes, title
        #: Of the main group, and of what belongs to the service as a whole.
        self.area = snake(draft.service)
        self._hosts: list[tuple[str, bool, ActionHolder]] = []
        self._last: list[Yaml] = []

    def host(self, endpoint: Endpoint, resource: Resource | None = None) -> ActionHolder:
        """Return the menu for a resource or a write, grouped by the first word of its path."""
        host = ActionHolder(is_menu=True)
        self._hosts.append((snake(endpoint.nouns[0]), not (resource and resource.listing), host))
        return host

    def add_last(self, button: Yaml) -> None:
        self._last.append(button)

    def write(self) -> None:
        entries = [
            (g, b) for g, _, host in sorted(self._hosts, key=lambda h: h[1]) for b in host.actions
        ]
        sizes = Counter(group for group, _ in entries)
        groups: defaultdict[str, list[Yaml]] = defaultdict(list)
        for group, button in [*entries, *((self.area, button) for button in self._last)]:
            is_own = len(entries) > _MOST_IN_ONE_GROUP and sizes[group] >= _FEWEST_IN_A_GROUP
            groups[group if is_own else self.area].append(self._link(button))
        for group, links in groups.items():
            is_main = group == self.area
            title = self._title if is_main else label(group)
            self._draft.navigation[identifier(group)] = pruned(
                label=title, order=None if is_main else 1, children=links
            )

    def _link(self, button: Yaml) -> Yaml:
        id = button.get("page_id") or button["form_id"]
        route = button.get("navigate_to") or self._routes.claim(("forms", id), ())
        return {"label": button["label"], "route": route, "page_id": id}
