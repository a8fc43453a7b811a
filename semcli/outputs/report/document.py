"""Words, figures and tables as one HTML file, and the figures as pictures."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.resources import files
from typing import Any

import jinja2
import vl_convert

from semcli.checkpoint import Checkpoint
from semcli.model.seam import Presentation
from semcli.outputs.report.library import library
from semcli.outputs.report.style import Figure
from semcli.outputs.tables import Table, as_text, with_names, with_units
from semcli.outputs.terminal import harmless
from semcli.outputs.workbook import about, units_note

MOST_ROWS = 500


@dataclass(frozen=True)
class Menu:
    """The choices for a parameter of the figures, each with its value."""

    title: str
    choices: list[tuple[str, int]]
    first: int = 0


@dataclass(frozen=True)
class Document:
    checkpoint: Checkpoint
    presentation: Presentation
    summary: Mapping[str, Sequence[str]]  # lists by heading, side by side
    figures: list[Figure]
    tables: list[Table]
    menus: dict[str, Menu] = field(default_factory=dict)  # by parameter
    after_first_figure: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def pictures(self, suffix: str) -> dict[str, bytes]:
        """Each figure as a file, by name. A figure that depends on a menu says what it shows."""
        found = {}
        for figure in self.figures:
            uses = {parameter["name"] for parameter in figure.spec["params"]}
            parts = [
                name
                for key, menu in self.menus.items()
                for name, value in menu.choices
                if key in uses and value == menu.first
            ]
            spec = _printable(
                figure.spec | ({"title": title} if (title := ", ".join(filter(None, parts[::-1]))) else {})
            )
            picture = (
                vl_convert.vegalite_to_png(spec, scale=3)
                if suffix == "png"
                else vl_convert.vegalite_to_svg(spec).encode()
            )
            found[f"{figure.name}.{suffix}"] = picture
        return found

    def html(self) -> str:
        labels, folder = self.checkpoint.records.labels, files(__package__)
        environment = jinja2.Environment(
            autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
        )
        specs = json.dumps(
            {figure.name: figure.spec for figure in self.figures}, separators=(",", ":"), allow_nan=False
        )
        shown = [
            (table, with_units(with_names(replace(table, rows=_shown_rows(table)), labels), labels.units))
            for table in self.tables
        ]
        return environment.from_string((folder / "page.html").read_text(encoding="utf-8")).render(
            page=self,
            checkpoint=self.checkpoint,
            tables=[(short, _cells(short, whole), len(whole.rows)) for whole, short in shown],
            about=about(self.checkpoint, self.presentation),
            units=units_note(labels),
            specs=specs.replace("<", "\\u003c"),
            library=library(),
            style=(folder / "page.css").read_text(encoding="utf-8"),
            script=(folder / "page.js").read_text(encoding="utf-8"),
        )


def _printable(spec: Any) -> Any:
    """A picture is drawn by way of XML, which cannot hold control characters."""
    if isinstance(spec, dict):
        return {key: _printable(value) for key, value in spec.items()}
    return list(map(_printable, spec)) if isinstance(spec, list) else harmless(spec) if isinstance(spec, str) else spec


def _shown(table: Table) -> list[int]:
    last_total = max(table.totals, default=0)
    return [*range(min(len(table.rows), MOST_ROWS)), *[last_total] * (last_total >= MOST_ROWS)]


def _shown_rows(table: Table) -> list:
    return [table.rows[number] for number in _shown(table)]


def _cells(table: Table, whole: Table) -> list[tuple[bool, list[tuple[str, str]]]]:
    """For each row shown: whether it is a total, and each cell's text and the number to sort it by."""
    decimals = table.decimals

    def cell(value: str | float, unit: str, digits: int) -> tuple[str, str]:
        order = "" if isinstance(value, str) or math.isnan(value) else f"{min(value, 1e308):.12g}"
        return as_text(value, unit, digits), order

    return [
        (number in whole.totals, [cell(*parts) for parts in zip(row, table.units, decimals)])
        for number, row in zip(_shown(whole), table.rows)
    ]
