"""A new study: a template that runs as it stands, or a copy of one that ships."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from semcli.errors import InputError, UsageError, listing, suggest
from semcli.files import Content, write_files
from semcli.inputs.sources import find_tables
from semcli.inputs.tables import TABLES
from semcli.outputs.sheets import Book
from semcli.outputs.tables import Table, Value
from semcli.workflow.examples import FOLDER, Example, examples

ADVICE = (
    "The numbers in this workbook are made up. Replace the regions and numbers with your own, then run `sem check`.",
    "Each sheet is one table. "
    "In a matrix the rows are exporters and the columns importers, and the diagonal is local sales.",
    "Use one unit of quantity and one currency throughout. Results come in the same units.",
    "For several goods, make a table a list with the columns from, to, good and value, or region, good and value.",
    "To add one of the other tables below, add a sheet with its name. Sheets with other names are yours, for notes.",
)


def start_study(folder: Path, kind: str, example: str | None) -> list[str]:
    known = examples()
    if example is not None and example.lower() not in known:
        raise UsageError(f"No study called '{example}' comes with sem. {suggest(example, known)}")
    files = known[example.lower()].files if example else _template(f"template-{kind}")
    return write_study(folder, files)


def refuse_clashes(folder: Path, paths: Iterable[Path]) -> None:
    clashes = [path.as_posix() for path in paths if (folder / path).exists()]
    clashes += [source.place for source in find_tables(folder, "inputs_excel").tables.values()] if not clashes else []
    if clashes:
        raise InputError(
            f"{folder.as_posix()} already has {listing(clashes, 3)}, and init never overwrites. Name a new folder."
        )


def write_study(folder: Path, files: Mapping[Path, Content]) -> list[str]:
    refuse_clashes(folder, files)
    write_files({folder / path: content for path, content in files.items()}, Path())
    return list(dict.fromkeys(path.as_posix() if len(files) < 6 else path.parts[0] for path in files))


def _template(name: str) -> dict[Path, bytes]:
    """The shipped template, with its tables gathered into one workbook behind a sheet of notes."""
    files = {path: content for path, content in Example(name, "").files.items() if path.suffix == ".toml"}
    sources, book = find_tables(FOLDER / name, "inputs_excel").tables, Book()
    notes = book.sheet("Notes", "Your study")
    notes.section("", ADVICE)
    rows: list[list[Value]] = [
        [t.name, "yes" * (t.name in sources), t.meaning, t.unit, t.layout] for t in TABLES.values()
    ]
    notes.table(Table("", ["Table", "Here", "What it holds", "Unit", "Columns"], rows, [""] * 5, 5))
    notes.done()
    for table in (table for table in TABLES.values() if table.name in sources):
        header, *body = sources[table.name].read().cells.tolist()
        cells = [[row[0], *(_number_if_any(cell) for cell in row[1:])] for row in body]
        book.sheet(table.name).tables(
            [Table(f"{table.meaning}. Unit: {table.unit}", header, cells, [""] * len(header))]
        )
    return {Path("inputs_excel/Study.xlsx"): book.close(), **files}


def _number_if_any(cell: str) -> Value:
    try:
        return float(cell)
    except ValueError:
        return cell
