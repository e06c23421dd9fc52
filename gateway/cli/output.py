"""Prints, in colour on a terminal, and never reflows or interprets what it is given."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

_SECONDS_BETWEEN_LINES = 5


def show(text: Text | str, *, stderr: bool = False) -> None:
    Console(stderr=stderr, soft_wrap=True, markup=False, highlight=False, emoji=False).print(text)


def fail(message: str) -> None:
    show(Text.assemble(("error", "bold red"), f": {message}"), stderr=True)


def warn(message: str) -> None:
    show(Text.assemble(("warning", "bold yellow"), f": {message}"), stderr=True)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int, str], None]]:
    """Yield what is told the number done, the total and the last one. A log gets a few lines."""
    from rich.progress import MofNCompleteColumn, Progress, TextColumn

    console, next_line = Console(stderr=True), time.monotonic()
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn())
    last = TextColumn("{task.fields[name]}", markup=False)
    with Progress(
        *columns, last, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(title, total=None, name="")

        def tell(done: int, total: int, name: str) -> None:
            nonlocal next_line
            bar.update(task, completed=done, total=total, name=name)
            if not console.is_terminal and time.monotonic() >= next_line:
                next_line = time.monotonic() + _SECONDS_BETWEEN_LINES
                show(f"{title}: {done} of {total} pages and blocks", stderr=True)

        yield tell
