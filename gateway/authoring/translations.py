"""Writes the PO file of one language, and keeps what has been translated in it."""

import io
from pathlib import Path
from typing import Any

import msgspec
from babel.messages import Catalog
from babel.messages.pofile import write_po

from gateway.authoring.checking import read_directory
from gateway.config.compile.appearance import catalogue_path, written_texts
from gateway.config.format.domain import DomainDef
from gateway.config.format.shell import Language, ShellFile
from gateway.config.reading.document import Document, read_document
from gateway.config.reading.tree import DEFINITIONS, SHELL_FILES, Tree
from gateway.core.errors import SetupError
from gateway.core.limits import Limits
from gateway.languages import catalogues
from gateway.languages.catalogues import OWN_CONTEXT, BrokenCatalogue, lacks_own_texts, own_texts


def update_catalogue(directory: Path, language: str, *, everything: bool) -> str:
    """Return what to tell the author. A text that has gone stays in the file as a comment."""
    try:
        msgspec.convert(language, Language)
    except msgspec.ValidationError:
        raise SetupError(f'"{language}" is no tag of a language, such as de or pt-BR') from None
    tree, path = read_directory(directory), catalogue_path(language)
    documents, catalog = _documents(tree), _existing(tree, path, language)
    everything = everything or lacks_own_texts(language)
    template = Catalog()
    for text, at, _ in written_texts(documents):
        if "${" not in text:
            template.add(text, locations=[(at.file, at.line)])
    for id, entry in own_texts().items():
        context = OWN_CONTEXT if id in template else None
        if everything or catalog.get(id, context):
            places = [(place, None) for place in sorted(entry.places)]
            ids = (id, entry.plural) if entry.plural else id
            template.add(ids, locations=places, context=context)  # type: ignore[arg-type]
    catalog.update(template, no_fuzzy_matching=True, update_creation_date=False)
    (directory / path).parent.mkdir(parents=True, exist_ok=True)
    (directory / path).write_bytes(content := written(catalog))
    result = catalogues.read(content, language)
    entries = [*result.entries.values(), *result.namesakes.values()]
    told = f"Wrote {path}: {sum(not e.forms for e in entries)} of {len(entries)} texts are left."
    listed = (d.value.languages for d in documents if isinstance(d.value, ShellFile))
    if language not in next(listed, ()):
        told += f"\nAdd {language} to `languages` in {SHELL_FILES[0]}."
    return told


def written(catalog: Catalog) -> bytes:
    """Babel takes "100% sure" for a format of Python's, which translators' tools would check."""
    for message in catalog:
        message.flags.discard("python-format")
    write_po(content := io.BytesIO(), catalog, width=100)
    return content.getvalue().rstrip() + b"\n"


def new_catalog(language: str) -> Catalog:
    catalog = Catalog(
        language.replace("-", "_"), header_comment="#", fuzzy=False, project="gateway"
    )
    catalog.version = catalog.msgid_bugs_address = catalog.last_translator = ""
    catalog.language_team, catalog.revision_date = language, catalog.creation_date
    return catalog


def _existing(tree: Tree, path: str, language: str) -> Catalog:
    try:
        is_there = path in tree.files
        return catalogues.parse(tree.files[path], language) if is_there else new_catalog(language)
    except BrokenCatalogue as error:
        raise SetupError(f"{path}:{error.line}: {error}. It was left as it is.") from None


def _documents(tree: Tree) -> list[Document[Any]]:
    """A file that cannot be read would lose its texts, so nothing is written then."""
    files: list[tuple[str, Any]] = [(path, ShellFile) for path in SHELL_FILES if path in tree.files]
    files += [(path, DomainDef) for path, _ in tree.under(DEFINITIONS)]
    documents = [read_document(path, tree.files[path], kind, Limits()) for path, kind in files]
    problems = [*tree.problems, *(d for each in documents for d in each.report)]
    if error := next((each for each in problems if each.severity == "error"), None):
        raise SetupError(f"{error.summary}. Mend that first.")
    if not documents:
        raise SetupError(f"there is no folder {DEFINITIONS} here")
    return documents
