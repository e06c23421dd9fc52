"""An instance as it was last committed, with its history and its definition."""

from dataclasses import dataclass

from gateway.config.compiled import Step, Workflow
from gateway.workflows.definitions import Definition
from gateway.workflows.instance import HistoryEntry, Instance
from gateway.writes.orders import CommandRequest


@dataclass
class Run:
    instance: Instance
    history: list[HistoryEntry]
    definition: Definition
    #: The command's request that a new instance holds back. Its first commit seals it.
    request: CommandRequest | None = None

    @property
    def workflow(self) -> Workflow:
        return self.definition.workflow

    @property
    def step(self) -> Step:
        return self.workflow.steps[self.instance.step_id]

    @property
    def is_running(self) -> bool:
        return self.instance.status == "active" and self.step.automatic
