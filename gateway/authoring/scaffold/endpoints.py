"""A spec's operations as resources: which is a list, which its item, and what belongs below it."""

import re
from dataclasses import dataclass
from functools import cached_property

from gateway.authoring.scaffold.naming import Names, label, singular, snake
from gateway.config.openapi.files import listing
from gateway.config.openapi.operation import Operation

_PREFIX = re.compile(r"api|rest|v[0-9][\w.]*")

#: A path with `{}` for each parameter and its words in the singular, so `/silence/{id}` is found
#: below `/silences`.
Place = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Endpoint:
    operation: Operation
    #: What definitions call it: its id, or its method and path if the id is missing or repeated.
    name: str

    @cached_property
    def segments(self) -> list[str]:
        segments = [segment for segment in self.operation.path.split("/") if segment]
        while len(segments) > 1 and _PREFIX.fullmatch(segments[0]):
            segments.pop(0)
        return segments

    @cached_property
    def place(self) -> Place:
        return tuple("{}" if "{" in segment else singular(segment) for segment in self.segments)

    @property
    def is_item(self) -> bool:
        return self.place[-1:] == ("{}",)

    @cached_property
    def nouns(self) -> list[str]:
        return [segment for segment in self.segments if "{" not in segment] or ["root"]

    @cached_property
    def domain(self) -> str:
        tags = listing(self.operation.raw.get("tags"))
        return snake(str(tags[0]) if tags else self.nouns[0])

    @cached_property
    def resource(self) -> str:
        """Its last words, less those that the domain says already."""
        own = [noun for noun in self.nouns[-2:] if singular(snake(noun)) != singular(self.domain)]
        parents = [singular(noun) for noun in own[:-1]]
        return snake(" ".join([*parents, own[-1] if own else self.nouns[-1]]))

    @property
    def title(self) -> str:
        return label(singular(self.resource) if self.is_item else self.resource)

    @cached_property
    def route_names(self) -> list[str]:
        """The UI's name for each path parameter. An item's own is `id`."""
        names, parameters = Names("id"), self.operation.path_names
        found = [names.claim(snake(n) if snake(n) != "id" else "parent_id") for n in parameters]
        return [*found[:-1], "id"] if self.is_item else found

    def route(self, names: list[str] | None = None) -> str:
        fill = iter(names or self.route_names)
        return "/" + "/".join(
            re.sub(r"\{[^}]*\}", lambda _: f"{{{next(fill)}}}", s) for s in self.segments
        )
