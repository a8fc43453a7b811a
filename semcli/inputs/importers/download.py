"""Streaming a download, plain or packed, whatever its size. Only the lines that may matter are split into fields."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from semcli.errors import InputError
from semcli.files import reading
from semcli.inputs.cells import label_of
from semcli.inputs.headings import words_of
from semcli.inputs.sources import WORKBOOKS, read_grid
from semcli.inputs.text import marked_encoding
from semcli.model.labels import tidy

LONGEST_LINE, CHUNK = 100_000, 4_000_000  # bytes


def heading_key(name: str) -> str:
    return "".join(words_of(name))


@dataclass(frozen=True)
class Download:
    place: str
    header: list[str]  # as heading keys
    delimiter: str
    open: Callable[[], IO[bytes]]

    def column(self, *names: str) -> int | None:
        return next((self.header.index(key) for key in map(heading_key, names) if key in self.header), None)

    def columns(self, *names: str) -> list[int]:
        return [index for name in names if (index := self.column(name)) is not None]

    def needed(self, *names: str) -> int:
        if (index := self.column(*names)) is None:
            raise InputError(
                f"{self.place}: has no column '{names[0]}'. Download the file again, with all its columns."
            )
        return index

    def rows(
        self, items: Collection[str] = (), years: Collection[int] = (), whole: bool = True
    ) -> Iterator[tuple[str, list[str]]]:
        """The place and fields of each line that may hold one of these items and years, or of every line.

        An item is a `whole` field, or else the start of one.
        """
        patterns = [_pattern(item, whole) for item in items] or [re.compile(rb"(?m)^(?=.)")]
        dated, number = re.compile("|".join(map(str, years)).encode()), 1
        for chunk in _chunks(self.open, self.place):
            lowered, counted_to = chunk.lower(), 0
            starts = {
                chunk.rfind(b"\n", 0, found.start()) + 1 for pattern in patterns for found in pattern.finditer(lowered)
            }
            for start in sorted(starts):
                line = chunk[start : chunk.index(b"\n", start)]
                # A line break inside quotes can part the item from its year, and that row must not be lost unseen.
                if (dated.search(line) or line.count(b'"') % 2) and line.strip(b" \r,;\t"):
                    number, counted_to = number + chunk.count(b"\n", counted_to, start), start
                    if number > 1:
                        yield self._split(line, f"{self.place}, line {number}")
            number += chunk.count(b"\n", counted_to)

    def _split(self, line: bytes, place: str) -> tuple[str, list[str]]:
        with _unpacking(self.place):
            fields = _fields(line, self.delimiter)
        if len(fields) < len(self.header) or any(fields[len(self.header) :]):
            raise InputError(
                f"{place}: does not have the header's {len(self.header)} fields. Download the file again, or remove "
                "any line break inside a cell."
            )
        return place, fields


def _pattern(item: str, whole: bool) -> re.Pattern[bytes]:
    """For the longest stretch of the item that every encoding and quoting writes alike."""
    text = tidy(item).lower().lstrip("0") or "0"
    plain = max(re.findall(r"[ !#-&(-~]+", text) or [""], key=len)
    pattern = re.escape(plain)
    if text.isdigit():
        pattern += f"(?<![1-9.]{plain})"
    return re.compile((pattern + r'(?= *[",;\t\r\n])' * (whole and text.endswith(plain))).encode())


def downloads(path: Path, place: str) -> Iterator[Download]:
    """The file, or each table in a zip."""
    with reading(path, place), path.open("rb") as file:
        mark = file.read(4)
    if path.suffix.lower() in WORKBOOKS:
        csv.writer(text := io.StringIO()).writerows([map(label_of, row) for row in read_grid(path, place, "").cells])
        yield _download(place, partial(io.BytesIO, text.getvalue().encode()))
        return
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
    first = next(_chunks(opener, place, LONGEST_LINE), b"").partition(b"\n")[0]
    delimiter = max(",;\t", key=lambda mark: first.count(mark.encode()))
    with _unpacking(place):
        return Download(place, [heading_key(name) for name in _fields(first, delimiter)], delimiter, opener)


@contextmanager
def _unpacking(place: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, csv.Error, UnicodeError, RuntimeError) as error:
        raise InputError(f"{place}: is damaged, encrypted or cut short ({error}). Download it again.") from error


def _chunks(opener: Callable[[], IO[bytes]], place: str, size: int = CHUNK) -> Iterator[bytes]:
    """Whole lines, each with its line feed."""
    with _unpacking(place):
        with opener() as file:
            encoding = marked_encoding(file.read(400)) or ""
        with opener() as file:
            text, rest = io.TextIOWrapper(file, encoding) if encoding[:6] in ("utf-16", "utf-32") else None, b""
            while block := text.read(size).encode() if text else file.read(size):
                block = rest + (block if b"\n" in block else block.replace(b"\r", b"\n"))
                end = block.rfind(b"\n") + 1
                if len(rest := block[end:]) > LONGEST_LINE:
                    raise InputError(
                        f"{place}: has a line of more than {LONGEST_LINE:,} bytes. Download the data as CSV."
                    )
                yield from [block[:end]] * bool(end)
            yield from [rest + b"\n"] * bool(rest)


def _fields(line: bytes, delimiter: str) -> list[str]:
    try:
        text = line.decode("utf-8-sig")
    except UnicodeDecodeError:  # the providers also hand out Latin-1
        text = line.decode("cp1252", "replace")
    return [field.strip() for field in next(csv.reader([text], delimiter=delimiter), [])]
