"""The definitions while they are being written, and the names that they have taken."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal

from gateway.authoring.resources import verbs
from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.resources.keys import key_word
from gateway.authoring.resources.model import Resource, ResourceModel
from gateway.authoring.resources.naming import Names, identifier, label, singular, snake, words
from gateway.authoring.resources.references import ForeignKeys
from gateway.authoring.scaffold.existing import Existing
from gateway.authoring.scaffold.yaml_text import Yaml, pruned
from gateway.config.openapi.files import listing

Part = Literal["pages", "forms", "commands", "searches", "lookups"]
#: In the order in which a file has them, with the kind of id that each takes.
_KINDS: dict[Part, str] = {
    "pages": "page", "forms": "page", "commands": "command", "searches": "search",
    "lookups": "lookup",
}  # fmt: skip


@dataclass
class ActionHolder:
    """Where buttons go: a page, a block, a table's rows, or the menu."""

    actions: list[Yaml] = field(default_factory=list)
    #: What the route calls each of the path parameters that it knows.
    names: tuple[str, ...] = ()
    #: Its page, if blocks may be added to that.
    page: Yaml | None = None
    #: The way back to it.
    crumbs: tuple[Yaml, ...] = ()
    is_menu: bool = False
    #: For a table's rows, that table.
    table: Yaml | None = None

    def add(self, action: Yaml) -> None:
        taken = Names(other["id"] for other in self.actions)
        self.actions.append(
            action
            | {"id": taken.claim(identifier(action["id"]), identifier(snake(action["label"])))}
        )

    def add_block(self, block: Yaml) -> str:
        """Return its id in a snapshot."""
        assert self.page
        block["id"] = Names(other["id"] for other in self.page["blocks"]).claim(
            identifier(block["id"])
        )
        self.page["blocks"].append(block)
        return f"{self.page['id']}/{block['id']}"


class Draft:
    """`prefix` keeps ids and routes apart from those of a service that was there first."""

    def __init__(self, whole: ResourceModel, service: str, prefix: str, existing: Existing) -> None:
        self.service, self.prefix, self.existing = service, prefix, existing
        self.references = ForeignKeys(whole.resources)
        self.lookups = dict(existing.lookups)
        #: By the operation that reads the record.
        self.record_routes = dict(existing.record_routes)
        self.navigation: dict[str, Yaml] = {}
        #: The form of each write that has one.
        self.forms: dict[object, Yaml] = {}
        self._ids = {kind: existing.names(kind) for kind in _KINDS.values()}
        self._stems = Names()
        self._names: dict[Resource, str] = {}
        self._parts: defaultdict[str, defaultdict[Part, list[Yaml]]] = defaultdict(
            lambda: defaultdict(list)
        )

    def name_of(self, resource: Resource) -> str:
        """Return what its ids begin with."""
        if resource not in self._names:
            noun, parent = resource.noun, resource.parent
            longer = [snake(*resource.own_nouns or [noun]), snake(*resource.endpoints[0].nouns)]
            names = [noun, snake(parent.thing, noun)] if parent else [noun]
            if resource.is_another_way_in and resource.key_parameter:
                names = [f"{noun}_by_{key_word(resource.key_parameter[1])}"]
            elif parent and not resource.is_below_record:
                names = [snake(parent.noun, *resource.own_nouns)]
            longer += [snake(noun, "by", n) for n in resource.endpoints[0].operation.path_names]
            versioned = snake(noun, *resource.endpoints[0].prefix[-1:])
            names += [versioned] if resource.endpoints[0].keeps_prefix else []
            self._names[resource] = self._stems.claim(*names, *longer)
        return self._names[resource]

    def area_of(self, owner: Resource | Endpoint) -> str:
        """Return a resource's first tag, or else its first noun.

        Each area has a file and two permissions.
        """
        endpoint = owner.endpoints[0] if isinstance(owner, Resource) else owner
        if tags := listing(endpoint.operation.raw.get("tags")):
            return identifier(snake(str(tags[0])))
        parent = owner.parent if isinstance(owner, Resource) else None
        return self.area_of(parent) if parent else identifier(snake(endpoint.nouns[0]))

    def needs(self, area: str, right: Literal["view", "edit"]) -> list[str]:
        return [f"{self.service}:{right}:{area}"]

    def claim(self, part: Part, *candidates: str) -> str:
        names = self._ids[_KINDS[part]]
        return names.claim(*(self.prefix + identifier(candidate) for candidate in candidates))

    def add(self, area: str, part: Part, entry: Yaml) -> None:
        self._parts[area][part].append(entry)

    def files(self) -> dict[str, Yaml]:
        """Return the definitions by file name.

        An area that has a file already gets another, named after what is new.
        """
        files, taken = {}, self.existing.names("domain")
        for area in dict.fromkeys([*self._parts, *self.navigation]):
            parts = self._parts[area]
            ids = (entry["id"] for part in ("commands", *_KINDS) for entry in parts[part])
            first = snake(next(ids, "more").removeprefix(self.prefix))
            longer = first if singular(first).startswith(singular(area)) else snake(area, first)
            domain = taken.claim(self.prefix + area, self.prefix + longer)
            files[domain.removeprefix(self.prefix)] = pruned(
                domain=domain,
                version="1",
                default_service=self.service if any(parts.values()) else None,
                navigation=self.navigation.get(area),
                **{part: [_tidied(entry) for entry in parts[part]] for part in _KINDS},
            )
        return files


def _tidied(entry: Yaml) -> Yaml:
    """Drop the lists of buttons and blocks that have stayed empty."""
    inner: Yaml = {"table": _tidied(entry["table"])} if "table" in entry else {}
    inner |= {"blocks": [*map(_tidied, entry["blocks"])]} if "blocks" in entry else {}
    return {k: v for k, v in (entry | inner).items() if v != [] or k == "sections"}


def title_of(resource: Resource, draft: Draft) -> str:
    """Return the title of a resource's list, or of its single record."""
    parent = resource.parent
    if parent and not resource.is_below_record:
        verb, *rest = words(" ".join(resource.own_nouns)) or [""]
        if verb in verbs.READING:
            return label(snake(verb, parent.noun, *rest))
        return label(draft.name_of(resource))
    is_versioned = resource.endpoints[0].keeps_prefix and not parent
    return label(resource.noun if parent and not is_versioned else draft.name_of(resource))
