"""Finds the name that was probably meant."""

from collections.abc import Iterable
from difflib import get_close_matches


def suggest(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """Hint at the nearest known name, or else give `otherwise`, or else list the names."""
    names = sorted(known)
    folded = {_fold(candidate): candidate for candidate in names}
    if close := get_close_matches(_fold(name), folded, n=1, cutoff=0.7):
        return f'did you mean "{folded[close[0]]}"?'
    if otherwise or not names:
        return otherwise or "there is none to choose from"
    return "expected one of: " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def _fold(name: str) -> str:
    return name[:200].lower().replace("_", "").replace("-", "")
