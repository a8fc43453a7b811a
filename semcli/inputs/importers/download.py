"""Streaming a download, plain or packed, whatever its size. Only the lines that may matter are split into fields."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from semcli.errors import InputError
from semcli.files import reading
from semcli.inputs.text import marked_encoding
from semcli.model.labels import name_key

LONGEST_LINE = 100_000


@dataclass(frozen=True)
class Download:
    place: str
    header: list[str]  # as name keys
    delimiter: str
    open: Callable[[], IO[bytes]]

    def column(self, *names: str) -> int | None:
        return next((self.header.index(key) for key in map(name_key, names) if key in self.header), None)

    def needed(self, *names: str) -> int:
        if (index := self.column(*names)) is None:
            raise InputError(
                f"{self.place}: has no column '{names[0]}'. Download the file again, in English and with codes."
            )
        return index

    def rows(self, word: str = "", year: str = "") -> Iterator[tuple[str, list[str]]]:
        """The place and fields of each line that holds this year and, in any letter case, this word."""
        needle = max(re.findall("[a-z0-9]+", word.lower()) or [""], key=len).lstrip("0")
        with _lines(self.open, self.place) as lines:
            for number, line in islice(enumerate(lines, 1), 1, None):
                if year in line and needle in line.lower() and line.strip(" \r\n,;\t"):
                    fields = _fields(line, self.delimiter)
                    if len(fields) < len(self.header) or any(fields[len(self.header) :]):
                        raise InputError(
                            f"{self.place}, line {number}: does not have the header's "
                            f"{len(self.header)} fields. Download the file again."
                        )
                    yield f"{self.place}, line {number}", fields


def downloads(path: Path, place: str) -> Iterator[Download]:
    """The file, or each table in a zip."""
    with reading(path, place), path.open("rb") as file:
        mark = file.read(4)
    if mark != b"PK\x03\x04":
        yield _download(place, partial(gzip.open if mark[:2] == b"\x1f\x8b" else open, path, "rb"))  # type: ignore[arg-type]
        return
    with _unpacking(place), zipfile.ZipFile(path) as archive:
        names = [
            name
            for name in archive.namelist()
            if name.lower().endswith((".csv", ".txt", ".tsv")) and "__MACOSX" not in name
        ]
        if not names:
            raise InputError(f"{place}: holds no CSV file. Download the data as CSV.")
        # FAOSTAT packs the same data twice, with and without flags.
        names = [
            name for name in names if name.replace("_NOFLAG", "") == name or name.replace("_NOFLAG", "") not in names
        ]
        yield from (_download(f"{place}: {name}", partial(archive.open, name)) for name in names)


def _download(place: str, opener: Callable[[], IO[bytes]]) -> Download:
    with _lines(opener, place) as lines:
        first = next(lines, "")
    delimiter = max(",;\t", key=first.count)
    return Download(place, [name_key(name) for name in _fields(first, delimiter)], delimiter, opener)


@contextmanager
def _unpacking(place: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, csv.Error, UnicodeError, RuntimeError) as error:
        raise InputError(f"{place}: is damaged, encrypted or cut short ({error}). Download it again.") from error


@contextmanager
def _lines(opener: Callable[[], IO[bytes]], place: str) -> Iterator[Iterator[str]]:
    with _unpacking(place):
        with opener() as file:
            encoding = marked_encoding(file.read(400)) or "utf-8"
        with io.TextIOWrapper(opener(), encoding, errors="surrogateescape") as text:
            yield iter(partial(text.readline, LONGEST_LINE), "")


def _fields(line: str, delimiter: str) -> list[str]:
    try:
        line.encode()
    except UnicodeEncodeError:  # not UTF-8: both providers also hand out Latin-1
        line = line.encode(errors="surrogateescape").decode("cp1252", "replace")
    return [field.strip() for field in next(csv.reader([line], delimiter=delimiter), [])]
