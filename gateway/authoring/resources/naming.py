"""Names and labels from the words of a spec."""

import re
import unicodedata
from collections.abc import Iterable

_WORD = re.compile(r"[A-Z]{2,}s(?![a-z])|[A-Z]+(?![a-z])[0-9]*|[A-Z]?[a-z]+[0-9]*|[0-9]+")
_ACRONYMS = frozenset(
    ["ai", "api", "csv", "dns", "http", "id", "ip", "json", "ldap", "pdf", "pk", "saml", "sku",
     "sms", "ssl", "tls", "ttl", "ui", "uri", "url", "uuid", "vat", "vip"]
)  # fmt: skip
_IRREGULAR = {
    "aliases": "alias", "analyses": "analysis", "caches": "cache", "children": "child",
    "cookies": "cookie", "indices": "index", "menus": "menu", "movies": "movie",
    "people": "person", "shelves": "shelf", "skus": "sku", "statuses": "status", "uris": "uri",
    "apis": "api",
}  # fmt: skip
_ENDINGS = (("ies", "y"), ("sses", "ss"), ("xes", "x"), ("ches", "ch"), ("shes", "sh"))
_NOT_PLURAL = frozenset(["alias", "canvas", "dns", "news", "series", "sms", "tls", "https"])


def words(text: str) -> list[str]:
    """A word with a letter beyond ASCII stays whole."""
    tokens = re.findall(r"[^\W_]+", text)
    return [
        w.lower()
        for token in tokens
        for w in (_WORD.findall(token) if token.isascii() else [token])
    ]


def identifier(name: str) -> str:
    """Spell a name in ASCII, as an id must be: without accents, or else in Punycode."""

    def plain(match: re.Match[str]) -> str:
        bare = "".join(
            c for c in unicodedata.normalize("NFKD", match[0]) if not unicodedata.combining(c)
        )
        return bare if bare.isascii() else match[0].encode("punycode").decode().replace("-", "")

    return re.sub(r"[^\W_]+", plain, name)[:150]


def snake(*texts: str) -> str:
    return "_".join(words(" ".join(texts)))[:80] or "value"


def phrase(text: str) -> str:
    """Spell a name as it stands within a sentence: `API key`."""

    def spelled(word: str) -> str:
        stem = word if word in _ACRONYMS else word.removesuffix("s")
        return stem.upper() + word[len(stem) :] if stem in _ACRONYMS else word

    return " ".join(map(spelled, words(text))) or re.sub(r"[{}]", "", text)


def label(text: str) -> str:
    said = phrase(text)
    return said[:1].upper() + said[1:]


def singular(name: str) -> str:
    """Return the singular of a word, or of the last word of a name in snake case."""
    head, gap, word = name.rpartition("_")
    if word in _IRREGULAR:
        return head + gap + _IRREGULAR[word]
    if word in _NOT_PLURAL or word.endswith(("ss", "us", "is")) or len(word) < 3:
        return name
    ending, replacement = next((pair for pair in _ENDINGS if word.endswith(pair[0])), ("s", ""))
    return name.removesuffix(ending) + replacement


def is_plural(text: str) -> bool:
    return singular(snake(text)) != snake(text)


class Names:
    """Hands out each name once."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)

    def claim(self, *candidates: str) -> str:
        """Return the first of the names that is free.

        Each should say more than the one before it.
        """
        name = next((name for name in candidates if name not in self._taken), candidates[-1])
        while name in self._taken:
            name += "_other"
        self._taken.add(name)
        return name
