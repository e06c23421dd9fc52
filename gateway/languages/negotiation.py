"""Chooses among the offered languages by `Accept-Language`."""

import re
from functools import lru_cache

_RANGE = re.compile(r"\s*([A-Za-z0-9_-]{1,35}|\*)\s*(?:;\s*q\s*=\s*([01](?:\.\d{0,3})?))?\s*")
_LONGEST = 500


def choose(offered: tuple[str, ...], header: str) -> str:
    """`de-AT` gets `de`, and `pt` gets `pt-BR`. Anybody else gets the first."""
    return _choose(offered, header[:_LONGEST])


@lru_cache(2000)
def _choose(offered: tuple[str, ...], header: str) -> str:
    ranges = filter(None, map(_RANGE.fullmatch, header.split(",")))
    weights = [(found[1].lower().replace("_", "-"), float(found[2] or 1)) for found in ranges]
    refused = {tag for tag, weight in weights if not weight}
    left = {tag.lower(): tag for tag in offered if tag.lower() not in refused}
    for tag, _ in sorted((each for each in weights if each[1]), key=lambda each: -each[1]):
        base = tag.partition("-")[0]
        shorter = sorted((own for own in left if f"{tag}-".startswith(f"{own}-")), key=len)
        related = [own for own in left if own.partition("-")[0] == base or tag == "*"]
        if fitting := shorter[-1:] or related:
            return left[fitting[0]]
    return offered[0]
