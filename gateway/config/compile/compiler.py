"""The order of a compilation, and the memory that makes the next one cheap."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from msgspec.structs import replace

from gateway.config.appearance import Appearance
from gateway.config.compile.appearance import compile_appearance
from gateway.config.compile.approvers import check_approvers
from gateway.config.compile.assertions import check_assertions
from gateway.config.compile.batches import check_batches
from gateway.config.compile.context import Environment, LoadedServices
from gateway.config.compile.domains import compile_domain
from gateway.config.compile.link import check_permissions, link
from gateway.config.compile.missing_row_rules import check_row_rules
from gateway.config.compile.notifications import check_notifications
from gateway.config.compile.policies import compile_policy
from gateway.config.compile.schedules import check_schedules
from gateway.config.compile.services import compile_services
from gateway.config.compile.unsupplied_inputs import check_supplies
from gateway.config.compile.unused_views import check_views
from gateway.config.diagnostics import Diagnostic, Report, Span
from gateway.config.extensions import generated
from gateway.config.extensions.catalog import INSTALLATIONS, GitCatalog, compile_catalog
from gateway.config.extensions.package import Package, manifest_name
from gateway.config.format.domain import DomainDef
from gateway.config.format.policies import PolicyFile
from gateway.config.format.row_rules import RowRuleDef
from gateway.config.format.services import ServicesFile
from gateway.config.format.shell import ShellFile
from gateway.config.openapi.files import SpecFile, SpecFiles
from gateway.config.openapi.spec import Spec
from gateway.config.reading.document import Document, read_document
from gateway.config.reading.tree import (
    DEFINITIONS,
    EXTENSIONS,
    FOLDERS,
    POLICIES,
    SHELL_FILES,
    SPECS,
    SUFFIXES,
    Tree,
    belongs,
)
from gateway.config.reading.variables import expand_services, values_named_in
from gateway.config.snapshot import Snapshot
from gateway.core.limits import Limits
from gateway.languages import catalogues
from gateway.languages.catalogues import BrokenCatalogue, Catalogue

T = TypeVar("T")

SERVICES_FILES = tuple(f"{SPECS}/services{suffix}" for suffix in SUFFIXES)


@dataclass(frozen=True)
class Compilation:
    #: Whatever could be compiled, errors or not.
    draft: Snapshot
    diagnostics: tuple[Diagnostic, ...]
    #: The files that had to be parsed, rather than taken from the last compilation.
    parsed: tuple[str, ...]

    @property
    def snapshot(self) -> Snapshot | None:
        """Return the snapshot, or None if any diagnostic is an error."""
        return None if any(d.severity == "error" for d in self.diagnostics) else self.draft


class Compiler:
    """The result depends on the tree and the environment alone. Use it from one thread at a time.

    Each step is remembered under its inputs until a compilation no longer needs it.
    """

    def __init__(self, environment: Environment) -> None:
        self._environment = environment
        self._limits = environment.limits
        self._previous: dict[Hashable, Any] = {}
        self._current: dict[Hashable, Any] = {}
        self._parsed: list[str] = []

    def compile(self, tree: Tree, revision: str | None = None) -> Compilation:
        self._previous, self._current, self._parsed = self._current, {}, []
        report = Report(tree.problems)
        if not tree.files and not tree.problems:
            hint = f"a configuration has some of the folders {', '.join(FOLDERS)}"
            report.error("no-configuration", "there is nothing to load", Span(DEFINITIONS), hint)

        backends = self._backends(tree, report)
        policies = [self._document(*file, PolicyFile) for file in tree.under(POLICIES)]
        policy = compile_policy(policies, report)
        documents = [self._document(*file, DomainDef) for file in tree.under(DEFINITIONS)]
        domains, sources = [], [document.value for document in documents if document.value]
        rules = tuple((source.domain, rule) for source in sources for rule in source.row_rules)
        marker = self._reuse((RowRuleDef, rules), object)  # which is quicker to compare
        for document in documents:
            report += document.report
            build = partial(compile_domain, document, backends, self._environment, rules)
            if domain := self._reuse((document, backends, marker), build):
                report += domain.report
                domains.append(domain)
        extensions = self._catalog(tree)
        report += extensions.report
        for package in extensions.packages.values():
            report += self._reuse(package.id, partial(_problems_of, package, self._limits))
        lost_ids = {id for document in documents for id in document.lost_ids}
        snapshot = link(
            tree,
            revision or tree.fingerprint,
            domains,
            backends,
            policy,
            tuple(each.value for each in policies if each.value),
            extensions,
            self._appearance(tree, documents, report),
            lost_ids,
            report,
        )
        if not report.failed:  # what could not be read may be what supplies an input
            check_supplies(snapshot, report)
        if not (self._environment.extension or any(each.report.failed for each in policies)):
            check_permissions(domains, policy, extensions, report)
            check_approvers(snapshot, report)
        check_notifications(policies, snapshot, self._environment.variables, report)
        check_views(snapshot, report)
        check_row_rules(domains, snapshot, report)
        if not report.failed:  # or these could fail for what could not be read
            check_batches(documents, snapshot, report)
            check_schedules(documents, snapshot, report)
            check_assertions(policies, snapshot, report)

        self._previous = {}
        return Compilation(snapshot, report.in_order(), (*self._parsed,))

    def _reuse(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._current:
            self._current[key] = self._previous[key] if key in self._previous else make()
        value: T = self._current[key]
        return value

    def _parse(self, path: str, content: bytes, kind: Hashable, read: Callable[[], T]) -> T:
        def parse() -> T:
            self._parsed.append(path)
            return read()

        return self._reuse((kind, path, content), parse)

    def _document(self, path: str, content: bytes, kind: type[T]) -> Document[T]:
        rewrite, values, variables = None, None, self._environment.variables
        if kind in (ServicesFile, ShellFile):
            rewrite = partial(expand_services, file=path, variables=variables)
            values = values_named_in(content, variables)
        read = partial(read_document, path, content, kind, self._limits, rewrite)
        return self._parse(path, content, (kind, values), read)

    def _appearance(
        self, tree: Tree, domains: list[Document[DomainDef]], report: Report
    ) -> Appearance:
        def read(path: str, content: bytes, language: str) -> Catalogue | BrokenCatalogue:
            return self._parse(path, content, Catalogue, partial(_catalogue, content, language))

        if (path := next((path for path in SHELL_FILES if path in tree.files), None)) is None:
            return Appearance()
        document = self._document(path, tree.files[path], ShellFile)
        return compile_appearance(document, domains, tree, read, report)

    def _catalog(self, tree: Tree) -> GitCatalog:
        files, variables = tuple(tree.under(EXTENSIONS)), self._environment.variables
        values = [values_named_in(tree.files.get(path, b""), variables) for path in INSTALLATIONS]
        make = partial(compile_catalog, dict(files), self._limits, variables)
        return self._reuse((files, *values), make)

    def _backends(self, tree: Tree, report: Report) -> LoadedServices:
        paths = [path for path in SERVICES_FILES if path in tree.files]
        for extra in paths[1:]:
            report.error(
                "duplicate-id", f"{paths[0]} lists the services", Span(extra), "merge them"
            )
        document = self._document(paths[0], tree.files[paths[0]], ServicesFile) if paths else None
        specs: list[Spec | None] = []

        def load_file(path: str, overlays: tuple[str, ...] = ()) -> SpecFile | None:
            if (content := tree.files.get(path)) is None or path in SERVICES_FILES:
                return None
            laid = tuple((name, tree.files[name]) for name in overlays if name in tree.files)
            read = partial(SpecFile, path, content, self._limits, laid)
            return self._parse(path, content, (SpecFile, laid), read)

        def load_spec(path: str, overlays: tuple[str, ...]) -> Spec | None:
            spec = None
            if entry := load_file(path, overlays):
                files = SpecFiles(entry, load_file)
                key = (entry, frozenset(files.files.values()))
                spec = self._reuse(key, lambda: Spec(files, self._limits))
            specs.append(spec)
            return spec

        extension, paths = self._environment.extension, [path for path, _ in tree.under(SPECS)]
        backends = compile_services(
            document, load_spec, paths, extension.key if extension else None
        )
        report += backends.report
        # The earlier object, if nothing in it changed, so that the domains need no new compilation.
        return self._reuse((LoadedServices, document, *specs), lambda: backends)


def _catalogue(content: bytes, language: str) -> Catalogue | BrokenCatalogue:
    try:
        return catalogues.read(content, language)
    except BrokenCatalogue as error:
        return error


def compile_extension(package: Package, limits: Limits) -> Compilation:
    """Compile its own definitions and the generated ones. They see nothing outside the package."""
    own = {
        path: content
        for path, content in package.files.items()
        if path.startswith((f"{DEFINITIONS}/", f"{SPECS}/")) and belongs(path)
    }
    compiler = Compiler(Environment(limits, variables={}, extension=package))
    compilation = compiler.compile(Tree(own | generated.generated_files(package)))
    manifest, found = manifest_name(package.files), []
    for problem in compilation.diagnostics:
        if problem.code == "unset-variable":
            found.append(replace(problem, hint="an extension sees no environment variables"))
        elif not problem.file.startswith(generated.FOLDER):
            found.append(problem)
        elif problem.severity == "error":
            message = f"its pages cannot be generated: {problem.message}"
            found.append(Diagnostic.error(problem.code, message, Span(manifest), problem.hint))
    return Compilation(compilation.draft, tuple(found), compilation.parsed)


def _problems_of(package: Package, limits: Limits) -> list[Diagnostic]:
    folder = f"{EXTENSIONS}/{package.key}/{package.version}"
    found = compile_extension(package, limits).diagnostics
    return [replace(problem, file=f"{folder}/{problem.file}") for problem in found]
