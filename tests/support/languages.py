"""PO files for tests."""

import json
import re

from gateway.languages.catalogues import own_texts

TO_CYRILLIC = 0x410 - ord("A")
HEAD = 'msgid ""\nmsgstr "Content-Type: text/plain; charset=utf-8\\n"\n'


def catalogue(translations, namesakes=None):
    """A pair of texts is a singular and a plural."""

    def quoted(text):
        return json.dumps(text, ensure_ascii=False)

    def entry(id, translation):
        if isinstance(id, str):
            return f"msgid {quoted(id)}\nmsgstr {quoted(translation)}\n"
        forms = "".join(f"msgstr[{n}] {quoted(form)}\n" for n, form in enumerate(translation))
        return f"msgid {quoted(id[0])}\nmsgid_plural {quoted(id[1])}\n{forms}"

    own = (f'msgctxt "gateway"\n{entry(*pair)}' for pair in (namesakes or {}).items())
    return "\n".join([HEAD, *(entry(*pair) for pair in translations.items()), *own])


def pseudo(text):
    """Leave no Latin letter but in placeholders, so that any other shows as untranslated."""
    return re.sub(r"(\{[^{}]+\})|[A-Za-z]", lambda m: m[1] or chr(ord(m[0]) + TO_CYRILLIC), text)


def pseudo_catalogue(texts):
    own = {
        (id, e.plural) if e.plural else id: [pseudo(id), pseudo(e.plural)]
        if e.plural
        else pseudo(id)
        for id, e in own_texts().items()
    }
    namesakes = {id: text for id, text in own.items() if id in texts}
    return catalogue(own | {text: pseudo(text) for text in texts}, namesakes)
