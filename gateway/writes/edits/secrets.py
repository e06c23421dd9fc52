"""Keeps the mask that a backend shows for a secret from being written over that secret."""

from collections.abc import Iterator
from typing import Any

from gateway.config.access.hidden_fields import has_masks
from gateway.config.edits import is_same_resource
from gateway.config.mapping.calls import Outgoing
from gateway.config.mapping.masks import is_mask, is_secret, masks_within
from gateway.config.masking import looks_masked
from gateway.config.openapi.shapes import ANY, Shape
from gateway.core.errors import BadRequest, InvalidFields
from gateway.core.paths import Path, is_index, pick, without
from gateway.core.violations import Violation
from gateway.writes.inputs.submissions import Submission

ENTER_AGAIN = "is shown masked, so it must be entered again to save"


class Masks:
    """The masks in what a backend has shown. Stars that a user types elsewhere are just text."""

    def __init__(self, shown: Any, shape: Shape = ANY) -> None:
        self._shown, self._shape = shown, shape
        self._by_place = {place: masks for place, masks in _masks(shown, shape) if masks}
        self._all = set().union(*self._by_place.values())

    def within(self, sent: Any) -> Iterator[Path]:
        """Yield each place that holds one of them, be it moved, or a changed one where one was."""
        for place, masks in _masks(sent, self._shape) if self._all else ():
            is_known = place in self._by_place or self._all & masks
            is_untouched_text = place not in self._by_place and pick(self._shown, place) == pick(
                sent, place
            )
            if masks and is_known and not is_untouched_text:
                yield place

    def may_leave_out(self, place: Path, value: Any, depth: int | None) -> bool:
        """A backend that masks a secret keeps it when it is not sent.

        That holds for the record's own members, which lie at `depth`. An object or a list inside
        it may be replaced whole, and then loses what it lacks. None says that objects are merged.
        """
        shape = self._shape.at(place)
        return (
            value == pick(self._shown, place)
            and is_secret(place[-1], shape)
            and place[-1] not in self._shape.at(place[:-1]).required
            and not any(map(is_index, place))
            and depth in (None, len(place))
        )


def _masks(value: Any, shape: Shape, at: Path = ()) -> Iterator[tuple[Path, set[str]]]:
    if isinstance(value, dict | list):
        for step, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _masks(member, shape.at((str(step),)), (*at, str(step)))
    elif isinstance(value, str):
        name = next((step for step in reversed(at) if not is_index(step)), "")
        yield at, {value} if is_mask(value, name, shape) else masks_within(value)


def _own_masks(value: Any, at: Path = ()) -> Iterator[Path]:
    if isinstance(value, dict | list):
        for step, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _own_masks(member, (*at, str(step)))
    elif looks_masked(value):
        yield at


def keep_stored_secrets(submission: Submission, write: Outgoing, record: Any) -> None:
    """Deal with the parts of an edit that are not laid out like its record.

    Those are its query, and a body that is a list of operations or a single value.
    """
    masks = Masks(record)
    for place in list(masks.within(write.query)):
        if not masks.may_leave_out(place, pick(write.query, place), 1):
            _refuse(submission, ("query", *place))
        write.query = without(write.query, place)
    if not isinstance(write.body, dict):
        for place in masks.within(write.body):
            _refuse(submission, ("body", *place))


def keep_loaded_secrets(submission: Submission, write: Outgoing) -> None:
    """Do the same for a command that sends its whole input to the record that its form loaded."""
    call, operation = submission.command.call, write.binding.operation
    records = (form.record for form in submission.rules.open_forms if form.record)
    if not (operation and any(is_same_resource(record.call, call) for record in records)):
        return
    masks = Masks(submission.original)
    for path in masks.within(submission.input):
        for place in call.places(path):
            is_required = place[-1] in operation.body_shape.required
            is_member = place[0] == "body" and len(place) == 2 and not is_required
            if not (is_member and masks.may_leave_out(path, pick(submission.input, path), None)):
                _refuse(submission, place)
            write.body = without(write.body, place[1:])


def refuse_own_masks(submission: Submission, write: Outgoing) -> None:
    """The gateway's own mask of a value is never sent, whichever way it has come back."""
    if has_masks(submission.context.snapshot):
        sent = {"path": write.path, "query": write.query, "body": write.body}
        for place in _own_masks(sent):
            _refuse(submission, place)


def _refuse(submission: Submission, place: Path) -> None:
    if errors := submission.visible_errors(Violation(place, complaint=ENTER_AGAIN)):
        raise InvalidFields(errors)
    raise BadRequest(f"The record has a value outside this form that {ENTER_AGAIN}")
