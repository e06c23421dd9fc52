"""A compiled `shell/` folder: the brand, and a translator for each language."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gateway.config.format.shell import ShellFile
from gateway.languages import negotiation
from gateway.languages.catalogues import SHELL, Catalogue, own_catalogue
from gateway.languages.translator import Translator


@dataclass(frozen=True, eq=False)
class Appearance:
    source: ShellFile = field(default_factory=ShellFile)
    #: Its content and its media type.
    logo: tuple[bytes, str] | None = None
    catalogues: Mapping[str, Catalogue] = field(default_factory=dict)
    #: Every text of the definitions, each with whether the gateway fills in its placeholders.
    texts: Mapping[str, bool] = field(default_factory=dict)
    _translators: dict[str, Translator] = field(default_factory=dict, init=False)

    def translator_for(self, accepted: str) -> Translator | None:
        """Return None without `languages`, which leaves every answer as it is."""
        if not self.source.languages:
            return None
        language = negotiation.choose(self.source.languages, accepted)
        if language not in self._translators:
            self._translators[language] = self._translator(language)
        return self._translators[language]

    def overruling(self, language: str) -> Catalogue:
        """Return the configuration's translations of the gateway's own texts."""
        given = self.catalogues.get(language, Catalogue())
        unshared = {id: entry for id, entry in given.entries.items() if id not in self.texts}
        return given._replace(entries=unshared | given.namesakes)

    def _translator(self, language: str) -> Translator:
        """A word of the definitions may mean something else than the same word of ours."""
        built_in, given = own_catalogue(language), self.catalogues.get(language, Catalogue())
        own = {
            id: entry.forms[0]
            for id, entry in (*built_in.entries.items(), *self.overruling(language).entries.items())
            if entry.forms and entry.places != {SHELL}
        }
        written = {
            id: e.forms[0] for id, e in given.entries.items() if e.forms and id in self.texts
        }
        unshared = {id: text for id, text in own.items() if id not in self.texts}
        templates = {*unshared, *(id for id in written if self.texts[id])}
        return Translator(language, unshared | written, templates, self.texts, own)
