"""Reads gettext's PO files, the gateway's own among them."""

import codecs
import io
import re
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from babel.messages import Catalog

OWN_FOLDER = Path(__file__).parent / "locales"
#: The language in which the gateway's own texts are written.
ENGLISH = "en"
PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
#: The place that the gateway's catalogues give for the texts which only the shell shows.
SHELL = "shell"
#: The `msgctxt` of a text of ours that the definitions use too. Their "Cancel" may cancel an order.
OWN_CONTEXT = "gateway"


class CatalogueEntry(NamedTuple):
    #: One for each plural form. It is empty if the text has no translation yet.
    forms: tuple[str, ...]
    plural: str | None
    line: int
    places: frozenset[str]


class Catalogue(NamedTuple):
    entries: dict[str, CatalogueEntry] = {}
    #: The expression in C that picks a plural form for `n`, and how many forms there are.
    rule: str = "(n != 1)"
    form_count: int = 2
    #: Those under `OWN_CONTEXT`.
    namesakes: dict[str, CatalogueEntry] = {}


class BrokenCatalogue(Exception):
    def __init__(self, message: str, line: int) -> None:
        super().__init__(message)
        self.line = line


def parse(content: bytes, language: str) -> "Catalog":
    from babel.messages.pofile import PoFileError, read_po  # which takes a while to load

    _require_whole_strings(content := content.removeprefix(codecs.BOM_UTF8))
    try:
        return read_po(io.BytesIO(content), language.replace("-", "_"), abort_invalid=True)
    except PoFileError as error:
        raise BrokenCatalogue(str(error).rpartition(" on ")[0], error.lineno + 1) from None
    except (ValueError, LookupError, AssertionError) as error:
        raise BrokenCatalogue(f"its header or its encoding is wrong: {error}", 1) from None


_LINE = re.compile(
    rb'\s*(#.*|(msgctxt|msgid|msgid_plural|msgstr(\[\d\])?)?\s*"([^"\\]|\\.)*+"|)\s*'
)


def _require_whole_strings(content: bytes) -> None:
    """Babel would drop the last letter of a text that lacks its closing quotation mark."""
    awaited = 0
    for number, line in enumerate(content.splitlines(), 1):
        if not (found := _LINE.fullmatch(line)):
            raise BrokenCatalogue("this is no keyword with a text in quotation marks", number)
        if found[2] == b"msgid" and awaited:
            break
        awaited = (
            number if found[2] == b"msgid" else 0 if b"msgstr" in (found[2] or b"") else awaited
        )
    if awaited:
        raise BrokenCatalogue("this text has no `msgstr`", awaited)


def read(content: bytes, language: str) -> Catalogue:
    """A translation that is marked as fuzzy does not count, as in gettext."""
    catalog, entries, namesakes = (
        parse(content, language),
        dict[str, CatalogueEntry](),
        dict[str, CatalogueEntry](),
    )
    for message in (each for each in catalog if each.id):
        id, *plural = [message.id] if isinstance(message.id, str) else message.id
        forms = (message.string,) if isinstance(message.string, str) else (*(message.string or ()),)
        is_whole = all(forms) and not message.fuzzy
        places = frozenset(place for place, _ in message.locations)
        (namesakes if message.context == OWN_CONTEXT else entries)[id] = CatalogueEntry(
            forms if is_whole else (), next(iter(plural), None), message.lineno or 1, places
        )
    return Catalogue(entries, catalog.plural_expr, catalog.num_plurals, namesakes)


@cache
def own_catalogue(language: str) -> Catalogue:
    path = OWN_FOLDER / f"{language.partition('-')[0].lower()}.po"
    return read(path.read_bytes(), path.stem) if path.is_file() else Catalogue()


def own_texts() -> dict[str, CatalogueEntry]:
    """Return all that the gateway and its shell say. Each of their catalogues has all of it."""
    return own_catalogue("de").entries


def lacks_own_texts(language: str) -> bool:
    return not (language.partition("-")[0] == ENGLISH or own_catalogue(language).entries)
