"""What the shell needs before it draws anything: the brand, and its texts in one language."""

import gettext
from hashlib import sha256

from msgspec import Struct

from gateway.config.appearance import Appearance
from gateway.languages.catalogues import SHELL, Catalogue, own_catalogue, own_texts
from gateway.shell.colours import Shades, shades_of

#: Past these, every language's choice of a plural form repeats with each hundred.
_COUNTED = 200


class OfferedLanguage(Struct):
    tag: str
    #: In that language.
    name: str


class Plural(Struct):
    forms: tuple[str, ...]
    #: Which of the `rules` picks among them.
    rule: int


class Look(Struct, omit_defaults=True):
    name: str | None = None
    #: Its path.
    logo: str | None = None
    shades: Shades | None = None
    banner: str | None = None
    languages: list[OfferedLanguage] = []
    language: str | None = None
    is_right_to_left: bool = False
    #: By their English words.
    texts: dict[str, str] = {}
    plurals: dict[str, Plural] = {}
    #: Each has one digit for each count from 0 to 199, which is the index of its form.
    rules: list[str] = []


def look_of(appearance: Appearance, language: str | None) -> Look:
    source, logo = appearance.source, appearance.logo
    say = appearance.translator_for(language or "") or str
    look = Look(
        name=say(source.name) if source.name else None,
        logo=f"/shell/-/logo/{sha256(logo[0]).hexdigest()[:16]}" if logo else None,
        shades=shades_of(source.colour) if source.colour else None,
        banner=say(source.banner or "").strip() or None,
    )
    if language:
        look.language, look.is_right_to_left = language, _about(language)[1]
        look.languages = [OfferedLanguage(tag, _about(tag)[0]) for tag in source.languages]
        _add_texts(look, own_catalogue(language))
        _add_texts(look, appearance.overruling(language))
    return look


def _add_texts(look: Look, catalogue: Catalogue) -> None:
    """Only the shell's own are told, since anybody may ask."""
    pick, known = gettext.c2py(catalogue.rule), own_texts() if catalogue.entries else {}
    for id, entry in catalogue.entries.items():
        if entry.forms and id in known and SHELL in known[id].places:
            if known[id].plural:
                look.plurals[id] = Plural(entry.forms, len(look.rules))
            else:
                look.texts[id] = entry.forms[0]
    look.rules.append("".join(str(pick(count)) for count in range(_COUNTED)))


def _about(tag: str) -> tuple[str, bool]:
    """Return a language's own name, and whether it runs from right to left."""
    from babel import Locale, UnknownLocaleError  # which takes a while to load

    for name in (tag, tag.partition("-")[0]):
        try:
            locale = Locale.parse(name, sep="-")
        except (UnknownLocaleError, ValueError):
            continue
        own = (locale.display_name or tag) if name == tag else tag
        return own[0].upper() + own[1:], locale.text_direction == "rtl"
    return tag, False
