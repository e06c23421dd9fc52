"""What a user gives to a write: the members that they fill in, and where a form loads them from."""

from collections.abc import Sequence
from dataclasses import replace

from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.resources.members import SchemaMember, holds_secret
from gateway.authoring.resources.model import Resource
from gateway.authoring.resources.naming import Names, snake
from gateway.authoring.scaffold.writes.bodies import as_loaded, body_of, is_a_file, source_in
from gateway.config.conventions import named
from gateway.core.paths import Path


class SubmissionDraft:
    """`names` are those of the path's parameters. The route has the first few, as `known`."""

    def __init__(
        self, write: Endpoint, resource: Resource | None, names: Sequence[str], known: Sequence[str]
    ) -> None:
        self.write, self.resource, self.known = write, resource, tuple(known)
        self.is_create = resource is not None and write is resource.create
        self.is_edit = resource is not None and write in (resource.update, resource.replace)
        self._body = body_of(write, resource)
        #: The operation that loads the form, and where its answer holds each member.
        self.read, self.sources = self._loading()
        #: The member of the body that takes the record's key from the route.
        self.key: SchemaMember | None = None
        self.members = self._as_loaded(self._without_key(self._body.members))
        #: The parameters that the form asks for, by their place and name.
        self.asked = self._parameters(names)

    @property
    def trial_switch(self) -> SchemaMember | None:
        """Return the switch, such as `dry_run`, that is on by default and keeps it from acting."""
        return next(filter(is_trial_switch, (*self.members, *self.asked.values())), None)

    def is_unread(self, member: SchemaMember) -> bool:
        """Tell whether the form loads a record that lacks it."""
        return bool(self.read) and member.path not in self.sources and not member.is_secret

    def _loading(self) -> tuple[Endpoint | None, dict[Path, Path]]:
        """Load nothing if the record holds less than half of the members, or shows a secret."""
        read = self.resource.read if self.resource and self.is_edit else None
        if read is None or len(self.known) != len(read.operation.path_names):
            return None, {}
        if read.required_inputs or is_a_file(self.write):
            return None, {}
        if "204" in read.operation.responses and not read.operation.answer.types:
            return None, {}  # it only tells whether the record exists
        visible = [member for member in self._body.members if not member.is_secret]
        found = {m: at for m in visible if (at := source_in(read, self._body, m)) is not None}
        raw = (read.operation.answer.at(at) for m, at in found.items() if m.kind == "json")
        if not found or 2 * len(found) < len(visible) or any(map(holds_secret, raw)):
            return None, {}
        return read, {member.path: at for member, at in found.items()}

    def _without_key(self, members: list[SchemaMember]) -> list[SchemaMember]:
        """Some backends save by the body's id, so that of the record is not for editing."""
        write, key = self.write, self.resource and self.resource.key
        if (id := next((member for member in members if snake(member.name) == "id"), None)) is None:
            return members
        if self.is_edit and key and snake(key.name) == "id" and self.known[-1:] == ("id",):
            self.key = id if id.required or not write.is_keyed else None
            return [member for member in members if member is not id]
        names_it = write.method == "PUT" and not write.operation.path_names
        return [replace(m, required=True) if m is id and names_it else m for m in members]

    def _as_loaded(self, members: list[SchemaMember]) -> list[SchemaMember]:
        """A patch does without what the record lacks. Its rules are those of a new record."""
        if not (self.read and self.resource):
            # A choice that is left open would be made by the service, whatever it was before.
            is_whole = self.is_edit and self.write.method == "PUT"
            return [
                replace(m, required=True) if is_whole and m.shape.options and not m.is_inner else m
                for m in members
            ]
        create, answer, kept = self.resource.create, self.read.operation.answer, []
        new = {m.path: m for m in body_of(create, self.resource).members} if create else {}
        for member in members:
            if not self.is_unread(member):
                like = new.get(member.path, member)
                member = replace(like, name=member.name) if _are_alike(like, member) else member
                kept.append(as_loaded(member, answer.at(self.sources.get(member.path, ()))))
            elif member.required or self.write.method != "PATCH":
                kept.append(member)
        names = {member.name for member in kept}
        return [
            m if m.only_for and m.only_for[0] in names else replace(m, only_for=None) for m in kept
        ]

    def _parameters(self, names: Sequence[str]) -> dict[tuple[str, str], SchemaMember]:
        """Optional ones count where they are all that it takes."""
        write, operation = self.write, self.write.operation
        unknown = write.unknown_parameters(names, len(self.known))
        wanted = {("path", parameter): member for parameter, member in unknown.items()}
        wanted |= {("query", member.path[0]): member for member in write.required_query}
        for name, parameter in operation.parameters["query"].items():
            if is_trial_switch(member := SchemaMember(snake(name), (name,), parameter.shape, True)):
                wanted["query", name] = member
        if operation.body is None and write.method in ("POST", "PUT", "PATCH"):
            for name, parameter in operation.parameters["query"].items():
                member = SchemaMember(snake(name), (name,), parameter.shape, is_inner=True)
                if member.kind in ("scalar", "list") and not parameter.obstacle:
                    wanted.setdefault(("query", name), member)
        taken = Names(member.name.partition(".")[0] for member in self.members)
        return {
            at: replace(m, name=taken.claim(m.name, snake(at[0], m.name)))
            for at, m in wanted.items()
        }


def is_trial_switch(member: SchemaMember) -> bool:
    is_named = named([member.name], ("dry_run", "dry", "validate_only", "preview", "simulate"))
    return bool(is_named) and member.shape.keyword("default") is True


def _are_alike(a: SchemaMember, b: SchemaMember) -> bool:
    traits = [(m.kind, m.shape.types, m.shape.options, m.only_for) for m in (a, b)]
    return traits[0] == traits[1]
