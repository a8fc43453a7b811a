"""The page: words, figures and tables in one file."""

import json
import math
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
import vl_convert

from semcli.checkpoint import Checkpoint
from semcli.model.records import Records
from semcli.model.seam import Diagram, Presentation
from semcli.model.sweep import Sweep
from semcli.outputs import story
from semcli.outputs.report.curves import curve_figure
from semcli.outputs.report.flow_diagram import flow_diagram
from semcli.outputs.report.flow_map import flow_map, positions
from semcli.outputs.report.flows import Market, name_of
from semcli.outputs.report.style import Figure
from semcli.outputs.report.welfare import range_figure, welfare_figure
from semcli.outputs.sweep_workbook import statistics_table, welfare_table
from semcli.outputs.tables import Table, as_text, quota_table, region_table, route_list
from semcli.outputs.terminal import harmless
from semcli.outputs.workbook import UNITS, about

MOST_MARKETS, MOST_CURVES, MOST_ROWS = 24, 2500, 500
MARKET_COLUMNS = ("producer_price", "consumer_price", "supply", "demand")


@dataclass(frozen=True)
class Page:
    checkpoint: Checkpoint
    before: Records
    presentation: Presentation
    diagrams: tuple[Diagram, Diagram]
    region: int | None

    @cached_property
    def markets(self) -> list[Market]:
        """The years and goods that can be drawn, the one where most changes hands first."""
        records = self.checkpoint.records
        surpluses = [records.array(f"{side}_surplus_change") for side in ("consumer", "producer")]
        stake = np.nansum(np.abs(surpluses), axis=(0, 3))
        most = max(1, min(MOST_MARKETS, MOST_CURVES // len(records.labels.regions)))
        return [divmod(cell, stake.shape[1]) for cell in np.argsort(-np.ravel(stake), kind="stable")[:most].tolist()]

    @cached_property
    def first_region(self) -> int:
        stake = np.nan_to_num(np.abs(story.money(self.checkpoint.records, "welfare_change")))
        return int(stake.argmax()) if self.region is None else self.region

    @cached_property
    def figures(self) -> list[Figure]:
        records, sweep = self.checkpoint.records, self.checkpoint.sweep
        points = positions(records.labels)
        return [
            *([range_figure(welfare_table(sweep))] if sweep else []),
            flow_map(records, self.before, self.markets, points)
            if points
            else flow_diagram(records, self.before, self.markets),
            welfare_figure(story.ranking(records, self.presentation)),
            curve_figure(self.diagrams, self.markets, self.first_region),
        ]

    def pictures(self, suffix: str) -> dict[str, bytes]:
        """Each figure as a file, by name. A figure that depends on a menu says what it shows."""
        labels, found = self.checkpoint.records.labels, {}
        for figure in self.figures:
            uses = {parameter["name"] for parameter in figure.spec["params"]}
            parts = [name_of(labels, self.first_region)] * ("region" in uses) + [self._market_name(self.markets[0])] * (
                "market" in uses
            )
            spec = _printable(figure.spec | ({"title": title} if (title := ", ".join(filter(None, parts))) else {}))
            picture = (
                vl_convert.vegalite_to_png(spec, scale=3)
                if suffix == "png"
                else vl_convert.vegalite_to_svg(spec).encode()
            )
            found[f"{figure.name}.{suffix}"] = picture
        return found

    def html(self) -> str:
        checkpoint, labels, folder = self.checkpoint, self.checkpoint.records.labels, files(__package__)
        environment = jinja2.Environment(
            autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
        )
        template = environment.from_string((folder / "page.html").read_text(encoding="utf-8"))
        specs = json.dumps(
            {figure.name: figure.spec for figure in self.figures}, separators=(",", ":"), allow_nan=False
        )
        return template.render(
            checkpoint=checkpoint,
            model=self.presentation.name,
            ranges=story.sweep_sentences(checkpoint.sweep) if checkpoint.sweep else [],
            sentences=story.sentences(checkpoint.records, self.before),
            figures=self.figures,
            markets=[self._market_name(market) for market in self.markets],
            market_count=len(labels.years) * len(labels.goods),
            regions=sorted((name_of(labels, index), index) for index in range(len(labels.regions))),
            first_region=self.first_region,
            tables=[(table, _cells(table)) for table in self._tables()],
            about=about(checkpoint, self.presentation),
            units=UNITS,
            specs=specs.replace("<", "\\u003c"),
            library=vl_convert.javascript_bundle(),  # type: ignore[call-arg]
            style=(folder / "page.css").read_text(encoding="utf-8"),
            script=(folder / "page.js").read_text(encoding="utf-8"),
        )

    def _market_name(self, market: Market) -> str:
        labels = self.checkpoint.records.labels
        return ", ".join(filter(None, (labels.shown_goods[market[1]], labels.shown_years[market[0]])))

    def _tables(self) -> list[Table]:
        records, sweep = self.checkpoint.records, self.checkpoint.sweep
        flows = [("Before", self.before, "trade"), ("After", records, "trade"), ("Change", records, "trade_change")]
        columns = [(title, "quantity", source.array(name, "ygrp")) for title, source, name in flows]
        routes = route_list(
            "Flows", records, [*columns, ("% change", "percent", records.array("trade_percent", "ygrp"))], True
        )
        return [
            *([replace(t, title=f"{t.title}, over all runs") for t in _ranges(sweep)] if sweep else []),
            replace(story.ranking(records, self.presentation), title="Changes in welfare"),
            *quota_table(records),
            region_table(
                "Markets after the shock",
                records,
                [name + suffix for name in MARKET_COLUMNS for suffix in ("", "_percent")],
            ),
            replace(routes, rows=sorted(routes.rows, key=lambda row: -abs(float(row[-2])))),
        ]


def _printable(spec: Any) -> Any:
    """A picture is drawn by way of XML, which cannot hold control characters."""
    if isinstance(spec, dict):
        return {key: _printable(value) for key, value in spec.items()}
    return list(map(_printable, spec)) if isinstance(spec, list) else harmless(spec) if isinstance(spec, str) else spec


def _ranges(sweep: Sweep) -> list[Table]:
    return [welfare_table(sweep), statistics_table(sweep, "consumer_price_percent")]


def _cells(table: Table) -> list[tuple[bool, list[tuple[str, str]]]]:
    """For each row shown: whether it is a total, and each cell's text and the number to sort it by."""
    decimals = table.decimals()
    shown = [
        number for number in range(len(table.rows)) if number < MOST_ROWS or number == max(table.totals, default=None)
    ]

    def cell(value: str | float, unit: str, digits: int) -> tuple[str, str]:
        order = "" if isinstance(value, str) or math.isnan(value) else f"{min(value, 1e308):.12g}"
        return as_text(value, unit, digits), order

    return [
        (number in table.totals, [cell(*parts) for parts in zip(table.rows[number], table.units, decimals)])
        for number in shown
    ]
