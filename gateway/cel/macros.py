"""Forms that choose what to evaluate: `&&` and `||`, and the macros over a list or a map."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from gateway.cel.evaluation import Code, Evaluation, Undefined
from gateway.cel.values import items_of, truth

#: Takes the evaluation, the items as `each` yields them, and the code of its other arguments.
Macro = Callable[..., Any]


def decide(run: Evaluation, terms: Iterable[Code], decisive: bool) -> bool:
    """One decisive term settles it, wherever it stands and even if others have no result."""
    failure = None
    for term in terms:
        try:
            if truth(term(run)) is decisive:
                return decisive
        except Undefined as error:
            run.spend(5)
            failure = failure or error
    if failure:
        raise failure
    return not decisive


def each(run: Evaluation, container: Any, level: int, steps: int) -> Iterator[Any]:
    """Make each item in turn the value of the macro's variable."""
    for item in items_of(container):
        run.spend(steps)
        run.items[level] = item
        yield item


def _all(run: Evaluation, items: Iterator[Any], test: Code) -> bool:
    return decide(run, (test for _ in items), False)


def _exists(run: Evaluation, items: Iterator[Any], test: Code) -> bool:
    return decide(run, (test for _ in items), True)


def _exists_one(run: Evaluation, items: Iterator[Any], test: Code) -> bool:
    return len(_filter(run, items, test)) == 1


def _filter(run: Evaluation, items: Iterator[Any], test: Code) -> list[Any]:
    return [item for item in items if truth(test(run))]


def _map(run: Evaluation, items: Iterator[Any], make: Code) -> list[Any]:
    return [make(run) for _ in items]


def _map_some(run: Evaluation, items: Iterator[Any], test: Code, make: Code) -> list[Any]:
    return [make(run) for _ in items if truth(test(run))]


MACROS: dict[str, Macro] = {
    "_.all(_, _)": _all,
    "_.exists(_, _)": _exists,
    "_.exists_one(_, _)": _exists_one,
    "_.existsOne(_, _)": _exists_one,
    "_.filter(_, _)": _filter,
    "_.map(_, _)": _map,
    "_.map(_, _, _)": _map_some,
}
