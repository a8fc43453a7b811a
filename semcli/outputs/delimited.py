"""CSV: UTF-8, full precision, and labels exactly as they are, unless it is meant for Excel."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from semcli.errors import listing
from semcli.model.records import Records

_FORMULA = re.compile(r"[=@\t\r]|[-+](?![\d.]+$)")


@dataclass
class Guard:
    """Excel runs a label such as =1+1 as a formula. For Excel, a leading apostrophe keeps it text."""

    for_excel: bool = False
    risky: dict[str, None] = field(default_factory=dict)
    _seen: set[object] = field(default_factory=set)

    def guarded(self, rows: list[Sequence[object]]) -> list[Sequence[object]]:
        labels = {cell for row in rows for cell in row if type(cell) is str} - self._seen
        self._seen |= labels
        self.risky |= dict.fromkeys(sorted(label for label in labels if _FORMULA.match(label)))
        if not (self.for_excel and self.risky):
            return rows
        return [[f"'{cell}" if cell in self.risky else cell for cell in row] for row in rows]

    def warnings(self, remedy: str = "Give --excel for a form that is safe to open there.") -> list[str]:
        if self.for_excel or not self.risky:
            return []
        return [
            f"Excel would run {listing([repr(label) for label in self.risky], 3)} in this CSV as a formula. {remedy}"
        ]


def csv_chunks(rows: Iterable[Sequence[object]], guard: Guard | None = None, mark: bool = True) -> Iterator[bytes]:
    """A number that does not exist, such as the percentage rise from zero, is blank.

    For Excel the text starts with the `mark` by which Excel knows UTF-8.
    """
    rows = iter(rows)
    if guard and guard.for_excel and mark:
        yield codecs.BOM_UTF8
    while chunk := list(islice(rows, 20_000)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            ["" if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row]
            for row in (guard.guarded(chunk) if guard else chunk)
        )
        yield text.getvalue().encode()


def record_rows(records: Records, header: bool = True) -> Iterator[Sequence[object]]:
    if header:
        yield records.columns
    width = len(records.columns)
    yield from (row[:width] for row in records.rows())
