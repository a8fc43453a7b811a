"""Finding a study's tables among files and sheets."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

from semcli.errors import Faults, InputError, listing, nearest
from semcli.files import digest, legible, read_bytes, shown
from semcli.inputs import limits
from semcli.inputs.cells import Grid
from semcli.inputs.tables import TABLES, table_named
from semcli.model.labels import name_key

TEXT, WORKBOOKS = (".csv", ".tsv"), (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_NOTES = ("note", "readme", "about", "source", "info", "doc", "meta", "comment", "lisezmoi")


@dataclass(frozen=True)
class Source:
    place: str
    read: Callable[[], Grid]


@dataclass
class Sources:
    place: str  # where the tables were looked for
    tables: dict[str, Source] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)  # by file name
    faults: Faults = field(default_factory=Faults)
    warnings: list[str] = field(default_factory=list)
    spare: list[tuple[str, Source]] = field(default_factory=list)  # sheets under other names, with their files' names
    spare_hashes: dict[str, Callable[[], str]] = field(default_factory=dict)

    def keep(self, path: Path, place: str, source: Source) -> None:
        if path.stat().st_size <= limits.SPARE_BYTES:
            self.spare.append((legible(path.name), source))
            self.spare_hashes[legible(path.name)] = partial(digest, path, place)

    def add(self, table: str, source: Source) -> None:
        if table in self.tables:
            self.faults.append(f"{self.tables[table].place} and {source.place} both hold the table {table}. Keep one.")
        self.tables.setdefault(table, source)

    def ignore(self, place: str, name: str, always: bool) -> None:
        match = nearest(name, TABLES, cutoff=0.7)
        if match or always:
            self.warnings.append(
                f"{place} is not read: no table has that name." + (f" Did you mean {match}?" if match else "")
            )


def locate(root: Path, name: str) -> Path:
    """A file or folder of the study, in any letter case."""
    path = root / name
    if not path.exists() and path.parent.is_dir():
        return next((p for p in sorted(path.parent.iterdir()) if name_key(p.name) == name_key(path.name)), path)
    return path


def find_tables(root: Path, inputs: str, encoding: str | None = None) -> Sources:
    """The tables under `inputs`, a folder or one workbook. No cell is read yet."""
    location = locate(root, inputs)
    if not location.exists():
        location = next((p for p in (locate(root, inputs + suffix) for suffix in WORKBOOKS) if p.exists()), location)
    found = Sources(shown(location, root))
    for path in sorted(location.iterdir()) if location.is_dir() else [location] * location.exists():
        if path.name.startswith(("~$", ".")) or path.is_dir():
            continue
        place, table = shown(path, root), table_named(path.stem)
        with found.faults.gathering():
            if path.suffix.lower() not in TEXT + WORKBOOKS:
                if table:
                    found.warnings.append(f"{place} is not read. Save it as one of {', '.join(WORKBOOKS + TEXT)}.")
            elif table and path != location:
                found.add(table.name, Source(place, partial(read_grid, path, place, table.name, encoding)))
                found.hashes[legible(path.name)] = digest(path, place, limits.FILE_BYTES)
            elif path.suffix.lower() in WORKBOOKS:
                _add_sheets(found, path, place)
            else:
                found.ignore(place, path.stem, always=True)
                found.keep(path, place, Source(place, partial(read_grid, path, place, "", encoding)))
    return found


def _add_sheets(found: Sources, path: Path, place: str) -> None:
    from semcli.inputs.workbooks import OLE_MARK, ZIP_MARK, Workbook

    data = read_bytes(path, place, limits.FILE_BYTES)
    if not data.startswith((ZIP_MARK, OLE_MARK)) and _is_text(data) and b"<" not in data[:400]:
        found.keep(path, place, Source(place, partial(read_grid, path, place, "")))
        return found.ignore(place, path.stem, always=True)
    book = Workbook(data, place)
    tables = {sheet: table_named(sheet) for sheet in book.sheets}
    for sheet in (sheet for sheet, table in tables.items() if not table and not name_key(sheet).startswith(_NOTES)):
        found.keep(path, place, Source(f"{place}, sheet '{sheet}'", partial(book.grid, sheet)))
    if not any(tables.values()):
        return found.ignore(place, path.stem, always=True)
    found.hashes[legible(path.name)] = digest(path, place, limits.FILE_BYTES)
    for sheet, table in tables.items():
        if table:
            found.add(table.name, Source(f"{place}, sheet '{sheet}'", partial(book.grid, sheet)))
        else:
            found.ignore(f"{place}, sheet '{sheet}'", sheet, always=False)
    return None


def _is_text(data: bytes) -> bool:
    from semcli.inputs.text import marked_encoding

    return bool(data.strip()) and bool(marked_encoding(data) or not re.search(rb"[\x00-\x08\x0e-\x19]", data[:4000]))


def with_columns(sources: Sources) -> Sources:
    """With the tables that columns by region supply. A sheet that is no table counts if it supplies two or more."""
    from semcli.inputs.lists import tables_in_columns

    found = replace(
        sources,
        tables=dict(sources.tables),
        hashes=dict(sources.hashes),
        warnings=list(sources.warnings),
        faults=Faults(sources.faults),
    )
    named = [(name, "", source) for name, source in sources.tables.items() if TABLES[name].by == "region"]
    for name, file, source in [*named, *(("", file, source) for file, source in sources.spare)]:
        source = Source(source.place, cache(source.read))
        try:
            supplied = [other for other in tables_in_columns(source.read()) if other not in sources.tables]
        except InputError:
            continue  # a table's faults are reported when it is read
        if name:
            found.tables[name] = source
        elif len(supplied) < 2:
            continue
        else:
            found.hashes[file] = sources.spare_hashes[file]()
            found.warnings = [
                warning
                for warning in found.warnings
                if not warning.startswith(f"{source.place.partition(', sheet')[0]} is not read")
            ]
        for other in supplied:
            found.add(other, source)
    return found


def read_grid(path: Path, place: str, table: str, encoding: str | None = None) -> Grid:
    """The one table in a file. The file's first bytes tell its format, since programs misname their exports."""
    from semcli.inputs.markup import is_markup
    from semcli.inputs.text import decode, read_delimited
    from semcli.inputs.workbooks import OLE_MARK, ZIP_MARK, Workbook

    data = read_bytes(path, place, limits.FILE_BYTES)
    if not data.startswith((ZIP_MARK, OLE_MARK)):
        start = decode(data[:200_000], place, "latin-1") if b"<" in data[:400] or data.startswith(b"MIME") else ""
        if not is_markup(start) and (path.suffix.lower() not in WORKBOOKS or _is_text(data)):
            return read_delimited(data, place, encoding)
    book = Workbook(data, place)
    named = [sheet for sheet in book.sheets if table_named(sheet) is TABLES.get(table, False)]
    others = [sheet for sheet in book.sheets if not name_key(sheet).startswith(_NOTES)]
    grids = {sheet: grid for sheet in named or others or book.sheets if (grid := book.grid(sheet)).cells.size}
    grids = {sheet: grid for sheet, grid in grids.items() if (grid.cells != "").sum(axis=1).max() > 1} or grids
    if len(grids) > 1:
        raise InputError(
            f"{place}: the sheets {listing(list(grids))} all hold data. "
            f"Name the right one {table}, or delete the others."
        )
    if not grids:
        raise InputError(f"{place}: is empty. Fill it in, or delete it.")
    return next(iter(grids.values()))
