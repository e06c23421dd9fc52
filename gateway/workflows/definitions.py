"""The definition that an instance started with, whatever has been reloaded since.

What is stored is the source files, so that any later release can compile them.
"""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from cachetools import LRUCache

from gateway.config.compile import Compilation, Compiler, Environment, compile_extension
from gateway.config.compiled import Field, Form, Lookup, Workflow
from gateway.config.extensions.reading import read_package
from gateway.config.mapping.calls import CompiledCall
from gateway.config.reading.tree import SPECS, Tree
from gateway.config.snapshot import Snapshot
from gateway.core.paths import Path
from gateway.core.singleflight import SingleFlight
from gateway.store.config.trees import Trees
from gateway.writes.inputs.conversion import STATE, Conversion

_KEPT = 256


@dataclass(frozen=True)
class Definition:
    tree_id: str
    workflow: Workflow
    #: By step.
    forms: Mapping[str, Form]
    #: Those that the forms use.
    lookups: Mapping[str, Lookup]
    #: Its `start_form`, or those of the command that it holds back.
    start_forms: Sequence[Form] = ()

    @property
    def state_forms(self) -> list[Form]:
        """A held command's input is apart from what its approvers write."""
        return [*self.start_forms, *(() if self.workflow.command else self.forms.values())]

    @property
    def fields(self) -> list[Field]:
        return [field for form in self.state_forms for field in form.fields]

    def fields_of(self, step_id: str) -> list[Field]:
        return self.forms[step_id].fields if step_id in self.forms else []

    @property
    def calls(self) -> list[CompiledCall]:
        return [step.call for step in self.workflow.steps.values() if step.call]

    @cached_property
    def secret_paths(self) -> list[Path]:
        """Return the fields that hold passwords. A held command's are in no state to begin with."""
        fields = () if self.workflow.command else self.fields
        return [f.path for f in fields if any(part.holds_secret for _, part in f.with_children())]

    @cached_property
    def conversion(self) -> Conversion:
        """Return how the conditions read the state, which is as the steps would send it."""
        steps, guard = self.workflow.steps.values(), self.workflow.guard
        conditions = [t.condition for step in steps for t in step.transitions]
        return Conversion(
            self.calls,
            [*(field for step in steps for field in step.fields), *self.fields],
            filter(None, [*conditions, guard and guard.condition]),
            STATE,
        )

    @cached_property
    def step_conversions(self) -> dict[str, Conversion]:
        """Return how each step sends the state, less what the forms of its command convert."""
        return {
            id: Conversion([step.call], [f for f in self.fields if f.path not in own], [], STATE)
            for id, step in self.workflow.steps.items()
            if step.call
            for own in [{field.path for field in step.fields}]
        }


class DefinitionStore:
    def __init__(self, trees: Trees, environment: Environment) -> None:
        self._trees = trees
        self._compiler, self._limits = Compiler(environment), environment.limits
        self._compiling = asyncio.Lock()
        self._stored: LRUCache[tuple[str, str], Definition] = LRUCache(_KEPT)
        self._loads: SingleFlight[Definition] = SingleFlight()

    async def keep(self, snapshot: Snapshot, id: str) -> Definition:
        """Store the files of a workflow that is about to start."""
        if package := snapshot.workflow_packages.get(id):  # its installation has stored them
            return _definition(package, snapshot, id)
        tree = snapshot.remember(("workflow files", id), partial(_files_of, snapshot, id))
        key = (tree.fingerprint, id)
        if key not in self._stored:
            await self._trees.save(tree.fingerprint, tree.files)
            self._stored[key] = _definition(tree.fingerprint, snapshot, id)
        return self._stored[key]

    async def keep_made_up(self, tree: Tree, id: str) -> Definition:
        """Store the files of a workflow that the gateway has written itself."""
        if (tree.fingerprint, id) not in self._stored:
            await self._trees.save(tree.fingerprint, tree.files)
        return await self.find(tree.fingerprint, id)

    async def find(self, tree_id: str, id: str) -> Definition:
        known = self._stored.get((tree_id, id))
        return known or await self._loads.run((tree_id, id), partial(self._load, tree_id, id))

    async def _load(self, tree_id: str, id: str) -> Definition:
        tree = Tree(await self._trees.load(tree_id))
        async with self._compiling:
            compilation = await asyncio.to_thread(self._compile, tree)
        # The draft, because these files may refer to others that the workflow does not need.
        definition = self._stored[tree_id, id] = _definition(tree_id, compilation.draft, id)
        return definition

    def _compile(self, tree: Tree) -> Compilation:
        package, _ = read_package(tree.files, "source", self._limits)
        return compile_extension(package, self._limits) if package else self._compiler.compile(tree)


def _definition(tree_id: str, snapshot: Snapshot, id: str) -> Definition:
    workflow = snapshot.workflows[id]
    forms = {s.id: snapshot.forms[s.form_id] for s in workflow.source.steps if s.form_id}
    forms |= {name: step.form for name, step in workflow.steps.items() if step.form}
    start_forms = [snapshot.forms[name] for name in [workflow.source.start_form] if name]
    start_forms += snapshot.command_forms.get(workflow.command.id, ()) if workflow.command else ()
    fields = [field for form in (*forms.values(), *start_forms) for field in form.fields]
    for field in fields:
        fields += [field.item] if field.item else field.fields
    ids = (field.choices.lookup_id for field in fields if field.choices)
    # A stored tree may lack the file of a lookup that only a list's items use.
    lookups = {id: snapshot.lookups[id] for id in ids if id and id in snapshot.lookups}
    return Definition(tree_id, workflow, forms, lookups, start_forms)


def _files_of(snapshot: Snapshot, id: str) -> Tree:
    definition = _definition("", snapshot, id)
    # Pages and forms share their ids, and so their entry among the places.
    things = [("workflow", id), *(("page", f.source.id) for f in definition.state_forms)]
    things += [("lookup", lookup) for lookup in definition.lookups]
    guards = [definition.workflow.guard, definition.workflow.record]
    for step in definition.workflow.steps.values():
        if step.arguments and (command := snapshot.commands.get(step.source.command or "")):
            forms = snapshot.command_forms.get(command.source.id, ())
            things += [("command", command.source.id), *(("page", f.source.id) for f in forms)]
            guards.append(command.guard)
    paths = [snapshot.places[thing].file for thing in things]
    ruled = [
        *(guard.rules for guard in guards if guard),
        *(each.data.row_rules for each in definition.lookups.values() if each.data),
    ]
    rules = (applied.rule for each in ruled for applied in each)
    paths += [snapshot.domains[rule.id.removesuffix(f".{rule.source.id}")] for rule in rules]
    files = {path: snapshot.tree.files[path] for path in paths}
    return Tree(files | dict(snapshot.tree.under(SPECS)))
