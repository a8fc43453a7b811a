"""Records and problems in other programs' formats, chosen by a file's extension."""

from collections.abc import Sequence
from pathlib import Path
from typing import cast

from semcli.checkpoint import Checkpoint
from semcli.errors import InputError, UsageError, listing
from semcli.files import Content
from semcli.model.seam import Step
from semcli.outputs.delimited import Guard, csv_chunks, record_rows
from semcli.outputs.tables import Table
from semcli.workflow.steps import model_of

FORMATS = (".csv", ".xlsx", ".gdx", ".lp", ".mps", ".gms")


def suffix_of(path: Path, allowed: Sequence[str]) -> str:
    if path.suffix.lower() not in allowed:
        raise UsageError(f"{path.name}: the extension picks the format, and must be one of {listing(allowed)}.")
    return path.suffix.lower()


def table_file(table: Table, path: Path, sheet: str, guard: Guard | None = None) -> Content:
    if suffix_of(path, FORMATS[:2]) == ".csv":
        return csv_chunks([table.headers, *table.rows], guard)
    from semcli.outputs.sheets import LAST_ROW, plain_workbook

    if len(table.rows) >= LAST_ROW - 2:
        raise InputError(f"{path.name}: {len(table.rows):,} rows do not fit in a sheet. Use .csv instead.")
    return plain_workbook({sheet: table})


def exported(checkpoint: Checkpoint, path: Path, form: str | None = None, guard: Guard | None = None) -> Content:
    suffix, records = suffix_of(path, FORMATS), checkpoint.records
    if form and suffix != ".gms":
        raise UsageError(f"{path.name}: only a .gms file can hold a complementarity problem. Change the extension.")
    if suffix == ".csv":
        return csv_chunks(record_rows(records), guard)
    if suffix == ".xlsx":
        rows = [list(row[: len(records.columns)]) for row in records.rows()]
        return table_file(Table("", list(records.columns), rows, [""] * len(records.columns), 4), path, "Records")
    if suffix == ".gdx":
        from semcli.outputs.gdx import gdx_file

        return gdx_file(checkpoint)
    from semcli.outputs.problem_files import problem_file

    if checkpoint.state is None:
        raise InputError(f"{checkpoint.name} holds records only, and no problem. Export it to .csv or .xlsx.")
    problem = model_of(checkpoint.settings).problem(cast(Step, checkpoint.step), checkpoint.state, form == "mcp")
    return problem_file(problem, suffix)
