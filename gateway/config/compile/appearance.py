"""Compiles `shell/`: the brand, and the translations of the definitions."""

import gettext
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from gateway.config.appearance import Appearance
from gateway.config.diagnostics import Report, Span
from gateway.config.format.approvals import ApprovalDef, BatchApprovalDef
from gateway.config.format.fields import FieldDef
from gateway.config.format.shell import ShellFile
from gateway.config.format.tables import ColumnDef
from gateway.config.format.views import PageDef
from gateway.config.format.workflows import WorkflowDef
from gateway.config.reading.document import Document
from gateway.config.reading.tree import SHELL, Tree
from gateway.core.suggestions import suggest
from gateway.core.texts import texts_in
from gateway.languages.catalogues import (
    PLACEHOLDER,
    BrokenCatalogue,
    Catalogue,
    CatalogueEntry,
    lacks_own_texts,
    own_texts,
)

#: Reads a PO file, given its path, its content and its language.
ReadCatalogue = Callable[[str, bytes, str], Catalogue | BrokenCatalogue]

_IMAGES = {
    rb"\x89PNG": "image/png",
    rb"\xff\xd8\xff": "image/jpeg",
    rb"RIFF....WEBP": "image/webp",
    rb".{0,2000}?<svg[\s>]": "image/svg+xml",
}


def catalogue_path(language: str) -> str:
    return f"{SHELL}/locales/{language}.po"


def written_texts(documents: Sequence[Document[Any]]) -> Iterator[tuple[str, Span, bool]]:
    """Yield each text, its place, and whether the gateway fills in its placeholders."""
    for document in documents:
        for owner, key, text in texts_in(document.value):
            is_filled = isinstance(owner, WorkflowDef | ApprovalDef | BatchApprovalDef | PageDef)
            if re.search(r"[^\W\d]", PLACEHOLDER.sub("", text)):
                yield text, document.at(owner, key), is_filled
            if isinstance(owner, ColumnDef | FieldDef) and key == "label":
                words = (status for status in owner.status_map if not status.isdigit())
                yield from ((word, document.at(owner, "status_map"), False) for word in words)


def compile_appearance(
    document: Document[ShellFile],
    domains: Sequence[Document[Any]],
    tree: Tree,
    read: ReadCatalogue,
    report: Report,
) -> Appearance:
    report += document.report
    if (source := document.value) is None:
        return Appearance()
    found = written_texts([document, *domains]) if source.languages else ()
    texts = {text: is_filled for text, _, is_filled in found}
    catalogues: dict[str, Catalogue] = {}
    for index, language in enumerate(source.languages):
        path, at = catalogue_path(language), document.at(source, "languages", index)
        catalogue = read(path, tree.files[path], language) if path in tree.files else Catalogue()
        if language in catalogues:
            report.error("duplicate-id", f"{language} is listed twice", at, "remove one")
        elif isinstance(catalogue, BrokenCatalogue):
            hint = "mend it, or let `msgfmt --check` say more"
            report.error("invalid-translation", str(catalogue), Span(path, catalogue.line), hint)
        else:
            _check_catalogue(catalogues.setdefault(language, catalogue), path, report)
            wanted = [*texts] if index else []
            _count_missing(
                language, catalogue, {*wanted} - {source.name, source.banner}, at, report
            )
    for path, _ in tree.under(SHELL):
        if path.endswith(".po") and path not in map(catalogue_path, source.languages):
            hint = "name it locales/LANGUAGE.po, and add that language to `languages`"
            report.warning("unused-key", "no language uses this file", Span(path), hint)
    return Appearance(source, _logo(document, source, tree, report), catalogues, texts)


def _logo(
    document: Document[ShellFile], source: ShellFile, tree: Tree, report: Report
) -> tuple[bytes, str] | None:
    if source.logo is None:
        return None
    at, content = document.at(source, "logo"), tree.files.get(f"{SHELL}/{source.logo}")
    kinds = (kind for start, kind in _IMAGES.items() if re.match(start, content or b"", re.DOTALL))
    if content is None:
        names = [path.removeprefix(f"{SHELL}/") for path, _ in tree.under(SHELL)]
        hint = suggest(source.logo, names, f"put an SVG, PNG, JPEG or WebP file into {SHELL}/")
        report.error("unknown-reference", f'there is no logo "{source.logo}"', at, hint)
    elif kind := next(kinds, None):
        return content, kind
    else:
        report.error("invalid-value", "this file is no picture", at, "use SVG, PNG, JPEG or WebP")
    return None


def _check_catalogue(catalogue: Catalogue, path: str, report: Report) -> None:
    try:
        pick = gettext.c2py(catalogue.rule)
        is_sound = all(0 <= pick(n) < catalogue.form_count for n in range(200))
    except (ValueError, ArithmeticError):
        is_sound = False
    if not is_sound:
        message, hint = "its `Plural-Forms` picks no form for some numbers", "see gettext's manual"
        report.error("invalid-translation", message, Span(path), hint)
    for id, entry in (*catalogue.entries.items(), *catalogue.namesakes.items()):
        if difference := _difference(id, entry):
            message = f"the translation's placeholders differ from its source's: {difference}"
            hint = "keep each name in braces as it is"
            report.error("invalid-translation", message, Span(path, entry.line), hint)


def _difference(id: str, entry: CatalogueEntry) -> str:
    """A plural form may spell its number out, as "one row" does."""
    wanted = {*PLACEHOLDER.findall(entry.plural or id)}
    spared = {"count"} if entry.plural else set()
    given = ({*PLACEHOLDER.findall(form)} for form in entry.forms)
    odd = {name for names in given for name in (names - wanted) | (wanted - names - spared)}
    return ", ".join(f"{{{name}}}" for name in sorted(odd))


def _count_missing(
    language: str, catalogue: Catalogue, wanted: set[str], at: Span, report: Report
) -> None:
    own = {*own_texts()} if lacks_own_texts(language) else set()
    entries = [catalogue.entries.get(id) for id in wanted | own]
    entries += [catalogue.namesakes.get(id) for id in wanted & own]
    if missing := sum(not (entry and entry.forms) for entry in entries):
        message = f"{missing} of {len(entries)} texts have no translation into {language}"
        hint = f"run `gateway translations {language}`, and fill in {catalogue_path(language)}"
        report.warning("missing-translation", message, at, hint)
