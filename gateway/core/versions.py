"""Semantic versions, and ranges as npm reads them."""

from functools import cmp_to_key

import nodesemver

_LONGEST = 256


def is_version(text: str) -> bool:
    return len(text) < _LONGEST and text[:1].isdigit() and nodesemver.valid(text, False) is not None


def is_range(text: str) -> bool:
    return len(text) < _LONGEST and nodesemver.valid_range(text, False) is not None


def satisfies(version: str, range: str) -> bool:
    is_valid = nodesemver.valid(version, False) is not None
    return is_valid and bool(nodesemver.satisfies(version, range, loose=False))


def compare(left: str, right: str) -> int:
    return int(nodesemver.compare(left, right, False))


by_precedence = cmp_to_key(compare)
