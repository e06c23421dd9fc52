"""Names and labels from the words of a spec."""

import re
import unicodedata

_WORD = re.compile(r"[A-Z]+(?![a-z])[0-9]*|[A-Z]?[a-z]+[0-9]*|[0-9]+")
_ACRONYMS = frozenset(["id", "api", "url", "uri", "uuid", "ip", "dns", "ssl", "sku", "pk"])


def words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return [word.lower() for word in _WORD.findall(plain)]


def snake(text: str) -> str:
    return "_".join(words(text))[:60] or "value"


def label(text: str) -> str:
    return " ".join(w.upper() if w in _ACRONYMS else w.capitalize() for w in words(text)) or text


def singular(word: str) -> str:
    for ending, replacement in (("ies", "y"), ("sses", "ss"), ("xes", "x"), ("ches", "ch")):
        if word.endswith(ending):
            return word.removesuffix(ending) + replacement
    return word if word.endswith(("ss", "us", "is")) else word.removesuffix("s")


class Names:
    """Hands out each name once, numbering the later takers."""

    def __init__(self, *reserved: str) -> None:
        self._taken = set(reserved)

    def claim(self, name: str) -> str:
        candidates = (name if n == 1 else f"{name}_{n}" for n in range(1, len(self._taken) + 2))
        free = next(candidate for candidate in candidates if candidate not in self._taken)
        self._taken.add(free)
        return free
