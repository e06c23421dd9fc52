"""The body of an edit: the record as it is now, with the user's changes and no others."""

from collections.abc import Iterator
from typing import Any

from gateway.config.compiled import Form
from gateway.config.edits import Alignment
from gateway.config.mapping.expressions import (
    Computed,
    ListTemplate,
    ObjectTemplate,
    Reference,
    Template,
    leaves,
    readings,
)
from gateway.config.openapi.media import MERGE_PATCH
from gateway.config.openapi.shapes import ANY
from gateway.core.errors import BadRequest, InvalidFields
from gateway.core.paths import ABSENT, Path, is_index, is_within, overlap, pick, up_to_list
from gateway.core.violations import Violation
from gateway.reads.reader import LoadedRecord
from gateway.writes.edits.overlay import (
    current_body,
    lay_over,
    less,
    missing,
    patch_of,
)
from gateway.writes.edits.secrets import ENTER_AGAIN, Masks
from gateway.writes.inputs.list_items import Versions, merged
from gateway.writes.inputs.submissions import Submission


class EditBody:
    """`changed` are the paths at which the input differs from what the form loaded."""

    def __init__(
        self,
        submission: Submission,
        form: Form,
        alignment: Alignment,
        changed: list[Path],
        scope: dict[str, Any],
    ) -> None:
        self._submission, self._command = submission, submission.command
        self.form, self._alignment, self.changed, self._scope = form, alignment, changed, scope
        self.changes, self.fixed = self._assignments()
        #: The places of the masks that were taken out of the body.
        self.left_out: list[Path] = []

    def _assignments(self) -> tuple[dict[Path, Any], dict[Path, Any]]:
        """Return by place what the user changed, and what the definition always sends."""
        changes: dict[Path, Any] = {}
        fixed = {}
        template, scope = self._command.call.template, self._scope
        for (part, *steps), leaf in leaves(template):
            if part != "body" or (not steps and isinstance(leaf, ObjectTemplate)):
                continue
            place = tuple(steps)
            value = leaf.evaluate(scope)
            inputs = [r.path for _, r in readings(leaf) if r.root == "input"]
            if isinstance(leaf, Computed) and inputs:
                changes |= {place: value} if self._affects(inputs) else {}
            elif not isinstance(leaf, Reference) or leaf.root != "input":
                fixed[place] = value
            elif any(is_within(leaf.path, path) for path in self.changed):
                changes[place] = value
            elif leaf.path and pick(scope["input"], leaf.path[:1]) is ABSENT:
                fixed[place] = value  # from the route, if from anywhere
            else:
                inner = (
                    path[len(leaf.path) :] for path in self.changed if is_within(path, leaf.path)
                )
                changes |= {place + rest: pick(value, rest) for rest in inner}
        return changes, {place: value for place, value in fixed.items() if value is not ABSENT}

    def _affects(self, inputs: list[Path]) -> bool:
        return any(overlap(a, b) for a in inputs for b in self.changed)

    def build(self, reading: LoadedRecord, *, has_update_mask: bool) -> Any:
        template, operation = self._command.call.body, self._command.call.binding.operation
        body = operation.body_for([*self.changes.values()]) if operation else None
        shape = body.shape if body else ANY
        if isinstance(template, ListTemplate):
            return self._listed(template)
        if template and shape.types and "object" not in shape.types:
            return template.evaluate(self._scope)  # one value, which is no record
        current = current_body(reading.document, self._alignment, shape)
        lists, sources = self._merged_lists(reading, current)
        whole = lay_over(current, self.fixed | self.changes | lists)
        whole = lay_over(whole, dict(self._guarded(current)))
        whole = lay_over(whole, dict(self._unseen(reading, current)))
        whole = less(whole, self._files(whole))
        merges = self._command.edit == "patch" and bool(body and body.media_type == MERGE_PATCH)
        if self._command.edit == "patch":
            keys = dict(self._unchanged_keys())
            whole = lay_over(whole, {at: v for at, v in keys.items() if pick(whole, at) is ABSENT})
            places, record = [*self.changes, *self.fixed, *keys], self._alignment.record
            whole = patch_of(whole, current, places, record, shape, merges=merges)
        if body and body.is_form and (emptied := [at for at, v in self.changes.items() if v == []]):
            self._refuse(emptied[0], "cannot be emptied in a form or together with a file")
        whole = self._submission.with_nulls(whole)
        masks = Masks(lay_over(current, sources), shape)
        for place in list(masks.within(whole)):
            is_named = any(is_within(place, up_to_list(at)) for at in (*self.changes, *self.fixed))
            is_spared = has_update_mask and not is_named and not any(map(is_index, place))
            depth = None if merges else len(self._alignment.record) + 1
            if not (is_spared or masks.may_leave_out(place, pick(whole, place), depth)):
                self._refuse(place, ENTER_AGAIN)
            whole = less(whole, [place])
            self.left_out.append(place)
        return whole

    def _listed(self, template: ListTemplate) -> list[Any]:
        """Keep those operations of a list, as in JSON Patch, that change something."""

        def is_wanted(item: Template) -> bool:
            inputs = [r.path for _, r in readings(item) if r.root == "input"]
            return self._affects(inputs) or not inputs or self._command.edit == "put"

        built = ListTemplate(tuple(filter(is_wanted, template.items))).evaluate(self._scope)
        return [] if built is ABSENT else list(built)

    def _merged_lists(
        self, reading: LoadedRecord, current: Any
    ) -> tuple[dict[Path, Any], dict[Path, Any]]:
        """Return by place each changed list of objects, with the stored items in its new order."""
        lists, sources = {}, {}
        for field in (field for field in self.form.fields if field.fields):
            name, sent = field.source.field, pick(self._submission.input, field.path)
            for place in self._places_of(field.path):
                if place and sent and isinstance(sent, list) and place in self.changes:
                    seen, stored = reading.values.get(name), pick(current, place)
                    versions = Versions(sent, self.changes[place], seen, stored)
                    access = self._submission.context.access
                    lists[place], sources[place] = merged(field, versions, name, access)
        return lists, sources

    def _guarded(self, current: Any) -> Iterator[tuple[Path, Any]]:
        """What the user may not write keeps its value, even inside an object that they replace."""
        for field in self.form.fields:
            if not self._submission.rules.may_write(field.source.field):
                for place in self._places_of(field.path):
                    if any(is_within(place, changed) for changed in self.changes):
                        yield place, pick(current, place)

    def _unseen(self, reading: LoadedRecord, current: Any) -> Iterator[tuple[Path, Any]]:
        """Keep whatever was cut out of an object before the user was shown it."""
        for field in (field for field in self.form.fields if not field.fields):
            for place in self._places_of(field.path):
                if place in self.changes and field.source.field in reading.values:
                    for inner in missing(pick(current, place), reading.values[field.source.field]):
                        if any(map(is_index, inner)):  # its item may have moved
                            self._refuse(
                                place, "holds values that you cannot see, so you cannot change it"
                            )
                        yield place + inner, pick(current, place + inner)

    def _files(self, body: Any) -> list[Path]:
        """A file is read as its address, which cannot be written back."""
        operation, record = self._command.call.binding.operation, self._alignment.record
        members = [(*record, name) for name in pick(body, record, None) or ()]
        files = [place for place in members if operation and operation.takes_file(place)]
        files += [p for f in self.form.fields if f.type.is_file for p in self._places_of(f.path)]
        return [place for place in files if place not in self.changes]

    def _unchanged_keys(self) -> Iterator[tuple[Path, Any]]:
        """Return what a patch needs even unchanged: hidden fields, and an id that is in no path."""
        operation, input = self._command.call.binding.operation, self._submission.input
        paths = [field.path for field in self.form.fields if field.type.is_hidden]
        paths += [("id",)] if operation and not operation.path_names else []
        for path in paths:
            if (value := pick(input, path)) is not ABSENT:
                yield from ((place, value) for place in self._places_of(path))

    def _places_of(self, path: Path) -> list[Path]:
        """Return where in the body the input at `path` goes."""
        return [place[1:] for place in self._command.call.places(path) if place[0] == "body"]

    def _refuse(self, place: Path, complaint: str) -> None:
        rules = self._submission.rules
        for field in self.form.fields:
            if rules.may_see(field.source.field) and any(
                is_within(place, p) for p in self._places_of(field.path)
            ):
                error = Violation((), complaint=complaint)
                raise InvalidFields([error.of(field.source.field, field.source.label)])
        raise BadRequest(f"The record has a value outside this form that {complaint}")
