"""Text files: their encoding, and for a table their delimiter."""

import codecs
import csv
import io
import re
from itertools import islice

from semcli.errors import InputError
from semcli.inputs.cells import Grid, grid_of

DELIMITERS = ("\t", ";", "|", ",")
_NUMBER_LIKE = re.compile(r"[-+−\d.,\s%]*\d[-+\d.,\s%eE]*")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    return None if max(even, odd) <= len(head[:400]) / 4 else "utf-16-le" if odd > even else "utf-16-be"


def decode(data: bytes, place: str, legacy: str | None = None) -> str:
    """Unicode, or else the `legacy` code page. Unset, Windows-1252 explains each byte that UTF-8 cannot."""
    marked = marked_encoding(data)
    tries = (
        [(marked, "strict")]
        if marked
        else [("utf-8", "strict"), (legacy, "strict") if legacy else ("utf-8", "western")]
    )
    for encoding, errors in tries:
        try:
            text = data.decode(encoding, errors).lstrip("\ufeff").rstrip("\x1a\0")
        except UnicodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError(
        f"{place}: is not text in a known encoding. Save it as UTF-8, or for a table set encoding in sem.toml."
    )


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error("western", _as_western)


def read_delimited(data: bytes, place: str, legacy: str | None = None) -> Grid:
    text = decode(data, place, legacy)
    hint = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text)
    delimiter = hint[1] if hint else guess_delimiter(text[:2_000_000])
    reader = csv.reader(
        io.StringIO(text[hint.end() if hint else 0 :], newline=""),
        delimiter=delimiter,
        skipinitialspace=True,
        strict=True,
    )
    try:
        return grid_of(place, enumerate(reader, 1), delimiter)
    except csv.Error as error:
        raise InputError(
            f"{place}, line {reader.line_num}: cannot be split into cells ({error}). Check its quotation marks."
        ) from error


def guess_delimiter(sample: str) -> str:
    """The delimiter that sets numbers apart on most lines. Decimal commas do that too, so the comma counts half."""

    def score(delimiter: str) -> tuple[float, float]:
        try:
            rows = list(islice(csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter), 60))
        except csv.Error:
            return 0, 0
        numbers = sum(any(_NUMBER_LIKE.fullmatch(cell) for cell in row[1:20]) for row in rows)
        return numbers / (2 if delimiter == "," else 1), sum(len(row) > 1 for row in rows)

    return max(DELIMITERS, key=lambda delimiter: (*score(delimiter), delimiter == ","))
