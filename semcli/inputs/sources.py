"""Finding a study's tables among files and sheets."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from semcli.errors import Faults, InputError, listing, nearest
from semcli.files import digest, legible, read_bytes, shown
from semcli.inputs import limits
from semcli.inputs.cells import Grid
from semcli.inputs.tables import TABLES, table_named
from semcli.model.labels import name_key

TEXT, WORKBOOKS = (".csv", ".tsv"), (".xlsx", ".xlsm", ".xls", ".ods")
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
    return found


def _add_sheets(found: Sources, path: Path, place: str) -> None:
    from semcli.inputs.workbooks import Workbook

    book = Workbook(read_bytes(path, place, limits.FILE_BYTES), place)
    tables = {sheet: table_named(sheet) for sheet in book.sheets}
    if not any(tables.values()):
        return found.ignore(place, path.stem, always=True)
    found.hashes[legible(path.name)] = digest(path, place, limits.FILE_BYTES)
    for sheet, table in tables.items():
        if table:
            found.add(table.name, Source(f"{place}, sheet '{sheet}'", partial(book.grid, sheet)))
        else:
            found.ignore(f"{place}, sheet '{sheet}'", sheet, always=False)
    return None


def read_grid(path: Path, place: str, table: str, encoding: str | None = None) -> Grid:
    """The one table in a file. The file's first bytes tell its format, since programs misname their exports."""
    from semcli.inputs.text import read_delimited
    from semcli.inputs.workbooks import OLE_MARK, ZIP_MARK, Workbook

    data = read_bytes(path, place, limits.FILE_BYTES)
    if path.suffix.lower() not in WORKBOOKS and not data.startswith((ZIP_MARK, OLE_MARK)):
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
