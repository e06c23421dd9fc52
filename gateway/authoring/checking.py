"""Compiles a configuration as the gateway would, without the gateway's environment."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from gateway.config.compile import Compilation, Compiler, Environment
from gateway.config.compile.compiler import SERVICES_FILES
from gateway.config.diagnostics import Report
from gateway.config.reading.directory import Directory
from gateway.config.reading.nodes import parse_file
from gateway.config.reading.tree import Tree
from gateway.core.errors import SetupError
from gateway.core.limits import Limits
from gateway.sdk.handlers import installed_handlers
from gateway.settings import load
from gateway.sync.repository import GitError, Repository


def offline_compiler() -> Compiler:
    return Compiler(Environment(load(Limits), None, frozenset(installed_handlers())))


def read_directory(path: Path) -> Tree:
    return Directory(path, load(Limits)).read()


def read_version(name: str, path: str) -> Tree:
    """Read `path` in the directory `name`, or else in that revision of the repository here."""
    if Path(name).is_dir():
        return read_directory(Path(name, path))
    repository = Repository(None, load(Limits))
    try:
        here = repository.run("rev-parse", "--show-prefix").decode().strip()
        return repository.read(repository.resolve(name), here + path)
    except GitError as error:
        raise SetupError(f'"{name}" is neither a directory nor a git revision: {error}') from None


def validate_tree(tree: Tree) -> Compilation:
    """Compile, and add what is too slow for a reload: ways round access, and the specs' faults."""
    from gateway.authoring.access_warnings import access_warnings

    compilation = offline_compiler().compile(tree)
    report = Report(compilation.diagnostics)
    if compilation.snapshot:
        report += access_warnings(compilation.snapshot)
    if specs := {service.spec for service in compilation.draft.services.values()}:
        from gateway.authoring.spec_verdict import spec_verdict

        report += filter(None, map(spec_verdict, specs))
    return replace(compilation, diagnostics=report.in_order())


def written_services(tree: Tree, limits: Limits) -> dict[str, Any]:
    """Return the entries of a services.yaml that compiles, with their variables unexpanded."""
    for path in SERVICES_FILES:
        if path in tree.files:
            root = parse_file(path, tree.files[path], limits, Report()).plain()
            return dict((root or {}).get("services") or {})
    return {}
