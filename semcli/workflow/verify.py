"""Comparing checkpoints with `expected.csv`, and pinning today's results there."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from semcli.checkpoint import Checkpoint
from semcli.errors import Faults, InputError
from semcli.files import read_bytes, write_files
from semcli.inputs import limits
from semcli.inputs.numbers import parse
from semcli.inputs.text import read_delimited
from semcli.model.labels import label_key
from semcli.model.records import Records
from semcli.model.variables import describe
from semcli.outputs.delimited import csv_chunks
from semcli.workflow.project import Project

EXPECTED = "expected.csv"
COLUMNS = ("checkpoint", "variable", "region", "partner", "good", "value", "tolerance", "source", "year")
PINNED, PIN_TOLERANCE = "pinned", 1e-6


@dataclass(frozen=True)
class Expectation:
    checkpoint: str
    variable: str
    region: str
    partner: str
    good: str
    value: float
    tolerance: float
    source: str
    year: str
    found: float = math.nan

    @property
    def met(self) -> bool:
        return abs(self.found - self.value) <= self.tolerance

    def __str__(self) -> str:
        where = " ".join(
            filter(None, (self.checkpoint, self.variable, self.region, self.partner, self.good, self.year))
        )
        found = "no such record" if math.isnan(self.found) else f"{self.found:.12g}"
        return f"{where}: {found}, expected {self.value:.12g} ± {self.tolerance:g} ({self.source})"


def read_expected(path: Path) -> list[Expectation]:
    if not path.is_file():
        raise InputError(f"{EXPECTED} is missing. Pin today's results in it with `sem verify --update`.")
    grid, faults, rows = read_delimited(read_bytes(path, EXPECTED, limits.FILE_BYTES), EXPECTED), Faults(), []
    header = [label_key(cell) for cell in grid.cells[0]] if len(grid.cells) > 1 else []
    if not {"checkpoint", "variable", "value", "tolerance"} <= set(header):
        raise InputError(
            f"{EXPECTED}: needs the header {','.join(COLUMNS[:-1])} and at least one row. "
            "Correct it, or delete it and use --update."
        )
    for number, cells in enumerate(grid.cells[1:], 1):
        row = dict.fromkeys(COLUMNS, "") | {name: cell for name, cell in zip(header, cells) if name in COLUMNS}
        numbers = {
            name: parse(row[name], "," if grid.delimiter != "," and "," in row[name] else ".")
            for name in ("value", "tolerance")
        }
        faults += [
            f"{grid.at(number, header.index(name))}: '{row[name]}' is not a number. Type one."
            for name, value in numbers.items()
            if value is None
        ]
        rows.append(Expectation(**(row | numbers)))  # type: ignore[arg-type]
    faults.raise_any()
    return rows


def compared(expected: list[Expectation], load: Callable[[str], Records]) -> list[Expectation]:
    """The rows, each with the value found."""
    found: dict[int, float] = {}
    for name in dict.fromkeys(row.checkpoint for row in expected):
        rows = {index: row for index, row in enumerate(expected) if row.checkpoint == name}
        records = load(name).only({row.variable for row in rows.values()})
        values = {(*row[:4], row[5]): row[4] for row in records.rows()}
        found |= {
            i: values.get((r.variable, r.region, r.partner, r.good, r.year), _left_out(r, records))
            for i, r in rows.items()
        }
    return [replace(row, found=found[index]) for index, row in enumerate(expected)]


def _left_out(row: Expectation, records: Records) -> float:
    """A zero by route has no record. A misspelt label has none either, and must not pass for a zero."""
    labels = records.labels
    known = (
        {row.region, row.partner} <= set(labels.regions)
        and row.good in labels.shown_goods
        and row.year in labels.shown_years
    )
    return 0.0 if known and records.get(row.variable, "ygrp") is not None else math.nan


def _fresh(project: Project, name: str) -> Checkpoint:
    checkpoint = project.load(name)
    if stale := project.staleness(checkpoint):
        raise InputError(stale)
    return checkpoint


def verify(project: Project) -> list[Expectation]:
    return compared(read_expected(project.root / EXPECTED), lambda name: _fresh(project, name).records)


def update(project: Project) -> tuple[int, int, int]:
    """Rows that hold stay as they are. Returns how many were kept, changed or dropped, and added."""
    old = verify(project) if (project.root / EXPECTED).exists() else []
    rows = [row if row.met else replace(row, value=row.found, source=PINNED) for row in old if math.isfinite(row.found)]
    covered, kept = {project.find(name) for name in {row.checkpoint for row in rows}}, len(rows)
    for path in (path for path in project.checkpoints() if path not in covered):
        rows += _pins(path.stem, _fresh(project, path.name).records)
    if not rows:
        raise InputError("There are no checkpoints to pin. Run `sem all` first.")
    width = len(COLUMNS) - (not any(row.year for row in rows))
    lines = [COLUMNS[:width], *([getattr(row, name) for name in COLUMNS[:width]] for row in rows)]
    write_files({project.root / EXPECTED: csv_chunks(lines)}, project.root)
    same = sum(row.met for row in old)
    return same, len(old) - same, len(rows) - kept


def _pins(name: str, records: Records) -> list[Expectation]:
    """Six digits of each value, and of a small one no more than its variable's largest can vouch for."""
    rows = [row for row in records.rows() if row[0] != "residual" and math.isfinite(row[4])]
    largest: dict[str, float] = {}
    for variable, *_, value, _ in rows:
        largest[variable] = max(largest.get(variable, 0.0), abs(float(value)))
    floors = {
        v: 1e-6 if describe(v).unit == "percent" else 1e-9 * max(size, 1e-3 * largest.get(v.removesuffix("_change"), 0))
        for v, size in largest.items()
    }
    return [
        Expectation(
            name,
            *row[:4],
            float(f"{row[4]:.12g}"),
            float(f"{max(PIN_TOLERANCE * abs(row[4]), floors[row[0]], 1e-9):.1e}"),
            PINNED,
            row[5],
        )
        for row in rows
    ]
