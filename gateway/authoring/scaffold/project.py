"""From a spec to the files of a configuration, or to those that it lacks."""

import posixpath
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from gateway.authoring.checking import offline_compiler, read_directory, written_services
from gateway.authoring.resources import verbs
from gateway.authoring.resources.model import ResourceModel
from gateway.authoring.resources.naming import label, phrase, snake
from gateway.authoring.scaffold.discovery import service as services
from gateway.authoring.scaffold.discovery.spec_source import SpecSource, read_spec
from gateway.authoring.scaffold.draft import Draft
from gateway.authoring.scaffold.existing import Existing
from gateway.authoring.scaffold.layout import Layout
from gateway.authoring.scaffold.probe import probe
from gateway.authoring.scaffold.scenarios import scenario_for
from gateway.authoring.scaffold.yaml_text import Yaml, dump, pruned
from gateway.authoring.verify.engine import VerifyOptions
from gateway.authoring.verify.pages import Progress
from gateway.config.compile.compiler import SERVICES_FILES
from gateway.config.mapping.calls import Service
from gateway.config.openapi.files import BrokenReference
from gateway.config.openapi.operation import Operation
from gateway.config.openapi.paging import infer_paging
from gateway.config.reading.tree import DEFINITIONS, POLICIES, SPECS, Tree
from gateway.config.snapshot import Snapshot
from gateway.core.errors import SetupError
from gateway.core.limits import Limits
from gateway.core.suggestions import suggest


@dataclass(frozen=True)
class ScaffoldOptions:
    """What is left out follows from the spec."""

    spec: str
    out: Path
    service: str | None = None
    base_url: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    probes: bool = False
    #: The operations that only read, though they are POSTs whose names do not say so.
    reads: tuple[str, ...] = ()
    progress: Progress = lambda *_: None


@dataclass
class Scaffold:
    service: str
    #: None of these exists yet.
    files: dict[str, bytes] = field(default_factory=dict)
    #: The spec's files that have changed since they were copied.
    updates: dict[str, bytes] = field(default_factory=dict)
    domains: list[Yaml] = field(default_factory=list)
    roles: list[str] = field(default_factory=list)
    #: Each operation that was left out, with the reason.
    skipped: dict[str, str] = field(default_factory=dict)
    #: What the person must do or know next.
    notes: list[str] = field(default_factory=list)


def scaffold(order: ScaffoldOptions, limits: Limits) -> Scaffold:
    return _Project(order, limits).scaffold()


class _Project:
    def __init__(self, order: ScaffoldOptions, limits: Limits) -> None:
        self._order, self._limits, self._compiler = order, limits, offline_compiler()
        self._source = read_spec(order.spec, order.headers, limits)
        self._tree = read_directory(order.out) if order.out.is_dir() else Tree({})
        self._before = self._compiler.compile(self._tree)
        known = self._before.draft.services
        self._id = (
            order.service
            or _same_service(self._source, known)
            or services.default_id(self._source.spec)
        )
        self._known = known.get(self._id)
        self._services_file = next(
            (path for path in SERVICES_FILES if path in self._tree.files), None
        )
        is_first = not self._services_file or [*known][:1] == [self._id]
        self._prefix = "" if is_first else f"{snake(self._id)}_"
        self._roles = f"{self._prefix}viewer", f"{self._prefix}editor"
        self._result = Scaffold(self._id)

    def scaffold(self) -> Scaffold:
        existing = Existing.of(self._before.draft, self._id)
        if self._known:
            new, declaration = self._update_spec(self._known, existing), {}
        else:
            new, declaration = None, self._declare()
        spec, reads = self._source.spec, self._confirmed_reads()
        whole = ResourceModel(spec, reads=reads)
        model = whole if new is None else ResourceModel(spec, {*new, *reads}, reads=reads)
        draft = Draft(whole, self._id, self._prefix, existing)
        title = services.short_title(self._source.spec) or label(self._id)
        layout = Layout(model, draft, f"New in {title}" if self._known else title)
        layout.write()

        result, domains = self._result, draft.files()
        result.skipped = {
            operation.route: reason.replace(f'"{self._source.root}', '"')
            for operation, reason in model.skipped.items()
        }
        files = {f"{DEFINITIONS}/{self._id}/{name}.yaml": each for name, each in domains.items()}
        files = self._probed(files, declaration) if self._order.probes and files else files
        result.domains = [*files.values()]
        result.files |= {path: dump(domain) for path, domain in files.items()}
        self._write_scenarios(layout, self._compile(declaration))
        self._remark(model)
        if declaration and self._services_file:
            addition = declaration[self._services_file].decode().partition("\n")[2].rstrip()
            result.notes.append(f"Add this under `services` in {self._services_file}:\n{addition}")
        return result

    def _declare(self) -> dict[str, bytes]:
        """Copy the spec, and write the service and its roles. Returns its own services.yaml."""
        order, source, result, id = self._order, self._source, self._result, self._id
        result.files |= {f"{SPECS}/{id}/{path}": content for path, content in source.files.items()}
        viewer, editor = result.roles = [*self._roles]
        roles = {
            viewer: [f"{id}:view:*"],
            editor: {"inherits": [viewer], "capabilities": [f"{id}:edit:*"]},
        }
        result.files[f"{POLICIES}/{id}.yaml"] = dump({"roles": roles})
        header = services.credential_in(order.headers)
        auth, result.notes = services.auth_of(source.spec, id, header)
        if others := [name for name in order.headers if name != header]:
            result.notes.append(
                f"Only {header} goes to the service from now on, not {', '.join(others)}."
            )
        address = services.default_address(source, bool(order.headers))
        path = services.declared_address(source.spec)[1]
        if order.base_url and not order.base_url.rstrip("/").endswith(path):
            result.notes.append(
                f"The spec's paths lie under {path}; base_url may have to end in that."
            )
        result.notes += [address.doubt] if address.doubt and not order.base_url else []
        settings = {
            "spec": f"{id}/{source.entry}",
            **pruned(spec_url=services.spec_url_of(source, order.base_url or address.url)),
            "base_url": order.base_url or f"${{{services.variable(id, 'url')}:-{address.url}}}",
            "auth": auth,
            "error_messages": "show",
        }
        text = dump({"services": {id: settings}})
        if self._services_file is None:
            result.files[SERVICES_FILES[0]] = text
        return {self._services_file or SERVICES_FILES[0]: text}

    def _update_spec(self, known: Service, existing: Existing) -> set[Operation]:
        """Return the new operations. One that the team has left out stays out."""
        source, entry = self._source, known.spec.files.entry.path
        folder = posixpath.dirname(entry)
        for path, content in source.files.items():
            relative = posixpath.relpath(path, posixpath.dirname(source.entry) or ".")
            place = entry if path == source.entry else posixpath.normpath(f"{folder}/{relative}")
            if not place.startswith(f"{SPECS}/"):
                raise SetupError(f"the spec now refers to {path}, which would lie outside {SPECS}/")
            if place not in self._tree.files:
                self._result.files[place] = content
            elif self._tree.files[place] != content:
                self._result.updates[place] = content
        is_the_copy = Path(self._order.spec).resolve() == (self._order.out / entry).resolve()
        old = (
            existing.used
            if is_the_copy
            else {operation.route for operation in known.spec.operations}
        )
        return {operation for operation in source.spec.operations if operation.route not in old}

    def _confirmed_reads(self) -> set[Operation]:
        spec = self._source.spec
        for name in (name for name in self._order.reads if not spec.find(name)):
            raise SetupError(f'the spec has no operation "{name}"; {suggest(name, spec.names)}')
        return {operation for name in self._order.reads for operation in spec.find(name)}

    def _new_tree(self, declaration: dict[str, bytes]) -> Tree:
        others = {} if declaration and self._services_file else self._tree.files
        return Tree({**others, **self._result.files, **self._result.updates, **declaration})

    def _probed(self, domains: dict[str, Yaml], declaration: dict[str, bytes]) -> dict[str, Yaml]:
        """Run the new definitions against the service, and return them as it bears them out."""
        order, tree = self._order, self._new_tree(declaration)
        if order.base_url and self._known:
            listed = written_services(tree, self._limits)
            listed[self._id] |= {"base_url": order.base_url}
            tree = Tree({**tree.files, self._services_file or "": dump({"services": listed})})
        options = VerifyOptions(service=self._id, headers=order.headers, progress=order.progress)
        domains, notes = probe(tree, domains, options, self._limits)
        self._result.notes += notes
        return domains

    def _compile(self, declaration: dict[str, bytes]) -> Snapshot:
        """Refuse a spec that the definitions which are there no longer fit."""
        after = self._compiler.compile(self._new_tree(declaration))
        known = {(d.file, d.code, d.message) for d in self._before.diagnostics}
        errors = [
            d
            for d in after.diagnostics
            if d.severity == "error" and (d.file, d.code, d.message) not in known
        ]
        if broken := [d for d in errors if d.file in self._tree.files]:
            listed = "".join(f"\n  {d.summary}" for d in broken[:10])
            raise SetupError(
                f"nothing was written, because the new spec breaks what is there:{listed}"
            )
        self._result.notes += [f"Correct {d.summary}" for d in errors]
        return after.draft

    def _write_scenarios(self, layout: Layout, snapshot: Snapshot) -> None:
        if not all(snapshot.policy.definitions(role, None) for role in self._roles):
            return  # the team has roles of its own by now
        views = {
            view.source.id: view for page in snapshot.pages.values() for view in page.with_blocks
        }
        by_file: dict[str, list[Yaml]] = {}
        for id, title in layout.entrances.values():
            if id in views:
                file = snapshot.places["page", id.partition("/")[0]].file.removesuffix(".yaml")
                by_file.setdefault(file, []).append(
                    scenario_for(views[id], phrase(title), self._roles, snapshot)
                )
        self._result.files |= {
            f"{file}.test.yaml": dump({"scenarios": s}) for file, s in by_file.items()
        }

    def _remark(self, model: ResourceModel) -> None:
        notes, spec = self._result.notes, self._source.spec
        broken = dict.fromkeys(
            d.message.replace(f'"{self._source.root}', '"')
            for d in spec.report
            if d.code == "broken-ref"
        )
        notes += [
            f"A $ref leads nowhere, so `gateway validate` will warn: {text}" for text in broken
        ]
        actions = (e for r in model.resources for e in r.collection_actions)
        for write in (e for e in (*model.loose, *actions) if e.is_list and e.method == "POST"):
            if not verbs.starts_with_a_verb(write.tail) and "201" not in write.operation.responses:
                advice = f"run again with --reads '{write.name}'"
                notes.append(
                    f"{write.operation.route} answers with a list. If it only reads, {advice}."
                )
        lists = (resource.listing.operation for resource in model.resources if resource.listing)
        if not self._order.probes and (
            guessed := next(filter(_leaves_first_page_open, lists), None)
        ):
            notes.append(
                f"The spec does not say where {guessed.id} starts to count its pages. If that is 0"
                " rather than 1, set `pagination: {first_page: 0}` on the service."
            )


def _same_service(source: SpecSource, known: Mapping[str, Service]) -> str | None:
    title = services.title_of(source.spec)
    routes = {operation.route for operation in source.spec.operations}
    alike = [
        id
        for id, service in known.items()
        if services.title_of(service.spec) == title
        and not routes.isdisjoint(operation.route for operation in service.spec.operations)
    ]
    return alike[0] if len(alike) == 1 else None


def _leaves_first_page_open(operation: Operation) -> bool:
    with suppress(BrokenReference):
        paging = infer_paging(operation)
        is_django = operation.answer.members.keys() == {"count", "next", "previous", "results"}
        return paging.style == "page" and paging.first_page is None and not is_django
    return False
