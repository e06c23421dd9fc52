"""Regular expressions. RE2 is the dialect that CEL names, and it never backtracks."""

from typing import Any, NamedTuple

import re2  # type: ignore[import-untyped]

from gateway.cel.evaluation import Evaluation, Undefined, WrongType

_LONGEST = 2000
_MEBIBYTE = 2**20


class Pattern(NamedTuple):
    compiled: Any
    instructions: int


def read_pattern(text: str, memory: int = 8 * _MEBIBYTE) -> Pattern:
    options = re2.Options()
    options.max_mem, options.never_capture = memory, True
    options.log_errors = False  # it would print the pattern
    try:
        compiled = re2.compile(text.encode(), options)
    except re2.error:
        raise Undefined("a pattern is not valid RE2, or is too large") from None
    return Pattern(compiled, compiled.programsize)


def matches(run: Evaluation, text: Any, pattern: Any) -> bool:
    if type(pattern) is str:
        pattern = _from_data(run, pattern)
    if type(text) is not str or type(pattern) is not Pattern:
        raise WrongType
    content = text.encode()
    # At worst, every instruction is tried on every byte.
    run.spend(10 + len(content) * pattern.instructions // 64)
    return pattern.compiled.search(content) is not None


def _from_data(run: Evaluation, text: str) -> Pattern:
    if len(text) > _LONGEST:
        raise Undefined(f"a pattern has at most {_LONGEST} characters")
    run.spend(50 + 50 * len(text))
    try:
        pattern = read_pattern(text, _MEBIBYTE)
    except Undefined:
        run.spend(50_000)  # it may have filled all of its memory first
        raise
    run.spend(pattern.instructions)
    return pattern
