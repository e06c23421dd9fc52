"""Makes a request for approval of a write that has passed its checks."""

from functools import partial

from gateway.config.subjects import approval_id, kind_of, labels_of
from gateway.core.paths import pick, put
from gateway.reads.reader import Reader
from gateway.workflows.engine import Engine
from gateway.workflows.held_requests import files_in, in_the_open, wiring_of
from gateway.workflows.instance import HeldCommand, Subject
from gateway.workflows.starting import begin, new_run
from gateway.writes.guards import Checkpoint
from gateway.writes.preparing import Write
from gateway.writes.targets import Targets


class Approvals:
    def __init__(self, engine: Engine, checker: Reader) -> None:
        self._engine, self._checker = engine, checker

    async def ask(self, write: Write) -> str:
        """This runs while the write path holds the record, and sends nothing."""
        order, submission = write.order, write.submission
        context, command, snapshot = order.context, order.command, order.context.snapshot
        assert command.guard
        assert write.outgoing
        definition = await self._engine.definitions.keep(snapshot, approval_id(command.source.id))
        edit, reading = write.edit, write.reading
        hide = partial(in_the_open, fields=definition.fields, call=command.call)
        state = hide(
            submission.as_read(edit.refreshed(reading) if edit and reading else submission.input)
        )
        former = edit.former(reading) if edit and reading else None
        run = new_run(context, definition, state, self._engine.now())
        instance = run.instance
        instance.name = labels_of(snapshot)[command.source.id]
        instance.held = HeldCommand(
            requester=instance.actor,
            wiring=wiring_of(command, snapshot, state),
            form_id=order.request.form_id,
            keys=Checkpoint(command.guard, self._checker, context).keys(
                submission.scope, write.outgoing
            ),
            former=None
            if former is None
            else [(at, pick(hide(put({}, at, old)), at, None)) for at, old in former.items()],
            files=tuple(file.filename for _, file in files_in(order.request.input)),
        )
        instance.subjects, run.request = _subjects(write), order.request
        await begin(self._engine, self._checker, run, context, write.records)
        return str(instance.id)


def _subjects(write: Write) -> tuple[Subject, ...]:
    """A command that makes a record below another one is not about that other."""
    assert write.outgoing
    snapshot, command = write.order.context.snapshot, write.order.command
    kind = kind_of(snapshot, command.source.id)
    if kind and command.source.id not in kind.changing:
        return ()
    targets = Targets(snapshot, command).named_by(write.outgoing)
    return tuple(
        Subject(each.id, tuple(each.path_ids[:-1] if each.path_ids[-1:] == [each.id] else ()))
        for each in targets
        if each.id
    )
