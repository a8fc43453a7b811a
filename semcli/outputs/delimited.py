"""CSV for programs: UTF-8, full precision, and labels exactly as they are."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from semcli.model.records import Records


def csv_chunks(rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """A number that does not exist, such as the percentage rise from zero, is blank."""
    rows = iter(rows)
    while chunk := list(islice(rows, 20_000)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            ["" if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row] for row in chunk
        )
        yield text.getvalue().encode()


def record_rows(records: Records, header: bool = True) -> Iterator[Sequence[object]]:
    if header:
        yield records.columns
    width = len(records.columns)
    yield from (row[:width] for row in records.rows())
