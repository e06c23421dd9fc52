"""Does a search find a known row, and nothing for nonsense? If not, which parameter does?"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from gateway.authoring.resources.naming import words
from gateway.authoring.verify.bench import TableTrial, is_joined, value_in
from gateway.authoring.verify.conditions import conditions_on
from gateway.authoring.verify.definitions import Patch, Yaml, apply, items
from gateway.authoring.verify.findings import CannotCheck, Fix, reason_of
from gateway.authoring.verify.parameters import parameters_of
from gateway.authoring.verify.rows import KnownRows, identities, identity, is_words, single_values
from gateway.config import conventions
from gateway.config.conventions import named
from gateway.core.errors import Refusal

NONSENSE = "zq9xv7kj"
_MOST_TRIED, _MOST_TERMS = 5, 3
_OF_A_SEARCH = {"contains", "filter", "find", "icontains", "like", "match", "pattern", "search"}


async def check_search(trial: TableTrial, known: KnownRows) -> None:
    findings, source, paging = trial.bench.findings, trial.source, trial.table.paging
    if not paging.search:
        is_wanted = findings.explores and not paging.reads_all and known.rows[1:]
        apply(source, (is_wanted and await _alternative(trial, known)) or {})
        return
    at = findings.place(trial.part, source, "pagination", "search_param")
    with findings.checking(f"the search of {trial.part.id}", at):
        if flaw := await _flaw_of(trial, known):
            is_usual = ".".join(paging.search.path) == "q" or _is_the_services(trial)
            off = {"pagination.search_param": "" if is_usual else None}
            off |= {"pagination.search_send": None} if paging.search.template else {}
            patch = (findings.fixes and await _alternative(trial, known)) or off
            message = f"the search of {trial.part.id} {flaw}"
            findings.fault("wrong-search", message, at, Fix.of(source, patch))
        else:
            findings.passed += 1


def _is_the_services(trial: TableTrial) -> bool:
    service = trial.table.binding.service
    return bool(service and service.settings.pagination.search_param)


async def _flaw_of(trial: TableTrial, known: KnownRows, *, is_guess: bool = False) -> str | None:
    """A guess must find a part of a text, since an exact filter would pass otherwise."""
    try:
        if (await trial.page(q=NONSENSE)).rows:
            return "finds rows for a text that none has"
        for row, term in terms_in(trial.written, known.rows, in_part=is_guess):
            found = await trial.page(q=term, page_size=100)
            if identity(row) in identities(found.rows) or len(found.rows) >= 25:
                return None
    except Refusal as refusal:
        return f"fails: {reason_of(refusal)}"
    if is_guess or not any(terms_in(trial.written, known.rows)):
        raise CannotCheck("no row has a text to search for")
    return "finds no row by any of the texts that the row holds"


def terms_in(table: Yaml, rows: list[Any], *, in_part: bool = False) -> Iterator[tuple[Any, str]]:
    """Yield a row with some of its texts: those of its columns, and then the others."""
    row, source = rows[len(rows) // 2], table["data_source"]
    shown = [value_in(row, source, column["field"]) for column in items(table, "columns")]
    texts = [*filter(is_words, [*shown, *(value for _, value in single_values(row, 1))])]
    for text in [*dict.fromkeys(texts)][: 1 if in_part else _MOST_TERMS * 2]:
        longest = max(re.findall(r"\w+", text), key=len)
        parts = [longest if longest != text else text[:-1]] if in_part else [text[:60]]
        yield from ((row, part) for part in parts if part)


async def _alternative(trial: TableTrial, known: KnownRows) -> Patch | None:
    own = trial.table.paging.search
    for name, send in [*_candidates(trial, known)][:_MOST_TRIED]:
        if own and (".".join(own.path), send) == (name, own.template and own.template.written):
            continue
        patch = {"pagination.search_param": name} | (
            {"pagination.search_send": send} if send else {}
        )
        with suppress(CannotCheck):
            other = trial.but({f"data_source.{key}": value for key, value in patch.items()})
            if await _flaw_of(other, known, is_guess=True) is None:
                return patch
    return None


def _candidates(trial: TableTrial, known: KnownRows) -> Iterator[tuple[str, Any]]:
    source, row = trial.source, known.rows[len(known.rows) // 2]
    names = (column["field"] for column in items(trial.written, "columns"))
    texts = (n for n in names if not is_joined(source, n) and is_words(value_in(row, source, n)))
    if (title := next(texts, None)) is None:
        return
    own = {*words(title)}
    free = [
        name
        for name, shape in parameters_of(trial.operation).items()
        if shape.types == {"string"} and not (shape.options or shape.keyword("format"))
    ]

    def rank(name: str) -> int:
        is_usual, said = named([name], conventions.SEARCHES) is not None, {*words(name)}
        return 4 * is_usual + 2 * (own <= said) + bool(said & _OF_A_SEARCH)

    yield from ((name, None) for name in sorted(filter(rank, free), key=rank, reverse=True))
    yield from conditions_on(trial, ".".join(trial.table.paths[title]), "contains")
