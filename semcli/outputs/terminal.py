"""The terminal: results on standard output, messages and progress on standard error."""

import errno
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from semcli.errors import InputError

if TYPE_CHECKING:
    from semcli.outputs.tables import Table

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_COLOURS = {"Error": 31, "Warning": 33}
RICH_ROWS = 100  # rich takes a millisecond for each row, so longer tables are padded plainly


def harmless(text: str) -> str:
    """A user's text cannot move the cursor or change colours."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


@contextmanager
def _writing(stream: TextIO) -> Iterator[None]:
    """A reader that has left, as `head` does, stops no work. Results that cannot be stored are an error."""
    try:
        yield
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows says EINVAL
            raise InputError(
                f"Standard output cannot be written ({error.strerror}). Free some disk space, or send it elsewhere."
            ) from error


def result(text: str) -> None:
    with _writing(sys.stdout):
        print(harmless(text))


def message(text: str, kind: str = "") -> None:
    coloured = kind and sys.stderr.isatty() and not os.environ.get("NO_COLOR") and os.name != "nt"
    lead = f"\x1b[{_COLOURS[kind]}m{kind}:\x1b[0m " if coloured else f"{kind}: " if kind else ""
    with _writing(sys.stderr):
        print(lead + harmless(text), file=sys.stderr)


def warn(warnings: Iterable[str], prefix: str = "") -> None:
    for warning in warnings:
        message(prefix + warning, "Warning")


def raw(chunks: Iterable[bytes]) -> None:
    """CSV. A pipe gets the exact bytes."""
    for chunk in chunks:
        with _writing(sys.stdout):
            if sys.stdout.isatty():
                sys.stdout.write(harmless(chunk.decode()))
            else:
                sys.stdout.buffer.write(chunk)


def print_tables(tables: Iterable["Table"], units: Mapping[str, str] | None = None) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    from semcli.outputs.tables import as_text, with_units

    console = Console(width=10_000, highlight=False)  # a number must never be cut short to fit

    def draw(item: RichTable | Text) -> None:
        with console.capture() as drawing:
            console.print(item)
        with _writing(sys.stdout):
            sys.stdout.write(drawing.get())

    for table in (with_units(table, units or {}) for table in tables):
        decimals = table.decimals
        rows = [[harmless(as_text(*cell)) for cell in zip(row, table.units, decimals)] for row in table.rows]
        if table.title:
            draw(Text(harmless(table.title), style="bold"))
        if len(rows) > RICH_ROWS:
            widths = [max(map(len, column)) for column in zip(table.headers, *rows)]
            for row in (table.headers, *rows, []):
                result(
                    "  ".join(
                        cell.ljust(w) if c < table.labels else cell.rjust(w)
                        for c, (cell, w) in enumerate(zip(row, widths))
                    )
                )
            continue
        drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for column, header in enumerate(table.headers):
            drawn.add_column(Text(harmless(header)), justify="left" if column < table.labels else "right")
        for number, row in enumerate(rows):
            drawn.add_row(*map(Text, row), style="bold" if number in table.totals else None)
        draw(drawn)
        result("")


@contextmanager
def progress(total: int, title: str, wanted: bool = True) -> Iterator[Callable[[], None]]:
    """A function to call after each piece of work. The bar is drawn only on a terminal."""
    if not wanted or total < 2 or not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (title, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task("", total=total)
        yield lambda: bar.advance(task)


class ByteCounter:
    """Tells a progress bar, if there is one, how much has arrived."""

    total = 0

    def __init__(self, show: Callable[[int, int], None]) -> None:
        self.show, self.done = show, 0

    def update(self, count: int) -> None:
        self.done += count
        self.show(min(self.done, self.total or self.done), self.total)

    def reset(self) -> None:
        self.done = 0

    def close(self) -> None:
        self.show(self.total, self.total)


@contextmanager
def download_progress(title: str) -> Iterator[ByteCounter]:
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

    columns = (title.capitalize(), BarColumn(), DownloadColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("", total=None)
        yield ByteCounter(lambda done, total: bar.update(task, completed=done, total=total or None))
