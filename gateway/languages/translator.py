"""Translates finished texts, so that what is stored or cached stays in one language.

    say = Translator("de", {"{label} is required": "{label} fehlt", "Price": "Preis"})
    say("Price is required")    # "Preis fehlt"

A message is found by its placeholders. Each reader then gets it in their own language, whoever
has caused it.
"""

import re
from collections.abc import Collection, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

from gateway.languages.catalogues import PLACEHOLDER

#: The placeholders that hold a text of ours or of the definitions. Any other holds data.
_NESTED = {
    "label",
    "title",
    "what",
    "message",
    "limit",
    "problem",
    "status",
    "types",
    "labels",
    "error",
    "moved",
    "complaint",
}
_SENTENCES = re.compile(r"(?<=\.) (?=\S)")
#: Matching takes longer the longer a text is, and users write parts of some.
_LONGEST = 400


class _Template(NamedTuple):
    #: Its longest run of fixed words, by which most texts are ruled out at once.
    words: str
    parts: list[str]
    translation: str

    def match(self, text: str) -> dict[str, str] | None:
        """Each value ends where the next fixed words first follow, so this takes linear time."""
        first, *rest = self.parts
        if not (text.startswith(first) and text.endswith(rest[-1])):
            return None
        values, at, end = {}, len(first), len(text) - len(rest[-1])
        for index in range(0, len(rest), 2):
            name, following = rest[index : index + 2]
            stop = end if index + 2 == len(rest) else text.find(following, at + 1, end)
            if stop <= at:
                return None
            values[name], at = text[at:stop], stop + len(following)
        return values


class Translator:
    def __init__(
        self,
        language: str,
        translations: Mapping[str, str],
        templates: Collection[str] | None = None,
        fixed: Collection[str] = (),
        own: Mapping[str, str] | None = None,
    ) -> None:
        """Only `templates` are looked for in filled form. A `fixed` text is no filled one."""
        self.language, self._translations, self._fixed = language, translations, fixed
        self._template_ids = translations if templates is None else templates
        self._own = own or {}
        self._filled = lru_cache(2000)(self._find)

    def __call__(self, text: str) -> str:
        if (found := self._translations.get(text)) is not None:
            return found
        return text if text in self._fixed or len(text) > _LONGEST else self._filled(text)

    def own(self, text: str) -> str:
        """Translate a text of the gateway's, though the definitions may have the same words."""
        return self._own.get(text, text)

    @cached_property
    def _templates(self) -> list[_Template]:
        split = (
            (PLACEHOLDER.split(id), id) for id in self._template_ids if id in self._translations
        )
        found = [
            _Template(max(p[::2], key=len), p, self._translations[id]) for p, id in split if p[1:]
        ]
        return sorted(found, key=lambda each: -sum(map(len, each.parts[::2])))

    @cached_property
    def _folded(self) -> dict[str, str]:
        return {text.casefold(): each for text, each in self._translations.items()}

    def _find(self, text: str) -> str:
        first, *rest = _SENTENCES.split(text, 1)
        whole = self._as_template(text)
        if whole is None and rest:
            return f"{self(first)} {self(rest[0])}"
        if whole is None and text.endswith(".") and (bare := self(text[:-1])) != text[:-1]:
            return bare + ("。" if self.language[:2] in ("ja", "zh") else ".")
        return whole or text

    def _as_template(self, text: str) -> str | None:
        for template in (each for each in self._templates if each.words in text):
            if (values := template.match(text)) is not None and self._are_whole(values):
                own = {n: self._nested(v) if n in _NESTED else v for n, v in values.items()}
                return PLACEHOLDER.sub(lambda m: own.get(m[1], m[0]), template.translation)  # noqa: B023
        return None

    def _are_whole(self, values: dict[str, str]) -> bool:
        """A value with several sentences more likely means that the text is several messages."""
        several = ((name, value) for name, value in values.items() if ". " in value)
        return all(name in ("message", "error") or v in self._translations for name, v in several)

    def _nested(self, text: str) -> str:
        """A sentence may have changed the case of a label."""
        return found if (found := self(text)) != text else self._folded.get(text.casefold(), text)
