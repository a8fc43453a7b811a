"""What the report of a scenario shows."""

from dataclasses import replace

import numpy as np

from semcli.checkpoint import Checkpoint
from semcli.model.groups import grouped
from semcli.model.records import Records
from semcli.model.seam import Diagram, Presentation
from semcli.outputs import story
from semcli.outputs.overview import group_tables, plant_table
from semcli.outputs.report.curves import curve_figure
from semcli.outputs.report.document import Document, Menu
from semcli.outputs.report.flow_diagram import flow_diagram
from semcli.outputs.report.flow_map import flow_map, positions
from semcli.outputs.report.flows import Market
from semcli.outputs.report.periods import period_figure
from semcli.outputs.report.welfare import range_figure, welfare_figure
from semcli.outputs.sweep_workbook import statistics_table, welfare_table
from semcli.outputs.tables import Table, panel_tables, quota_table, region_table, route_list, with_names

MOST_MARKETS, MOST_CURVES = 24, 2500
MARKET_COLUMNS = ("producer_price", "consumer_price", "supply", "demand")


def scenario_page(
    checkpoint: Checkpoint,
    before: Records,
    presentation: Presentation,
    diagrams: tuple[Diagram, Diagram],
    region: int | None,
) -> Document:
    records, sweep, labels = checkpoint.records, checkpoint.sweep, checkpoint.records.labels
    markets, points, sentences = _markets(records), positions(labels), story.sentences(records, before)
    if region is None:
        region = int(np.nan_to_num(np.abs(story.money(records, "welfare_change"))).argmax())
    figures = [
        *([range_figure(with_names(welfare_table(sweep), labels), labels)] if sweep else []),
        flow_map(records, before, markets, points) if points else flow_diagram(records, before, markets),
        welfare_figure(story.ranking(records, presentation), labels),
    ]
    if len(labels.groups) > 1:
        by_group = welfare_figure(story.ranking(grouped(records, before), presentation), labels)
        figures.append(replace(by_group, name="groups", title="By group"))
    if labels.linked:
        figures.append(period_figure(records, before, markets, region))
    figures.append(curve_figure(diagrams, markets, region, labels))
    some = len(markets) < len(labels.years) * len(labels.goods)
    names = [", ".join(labels.market(*market)) for market in markets]
    menus = {
        "market": Menu("Market" + f" (the {len(markets)} most affected)" * some, [(n, i) for i, n in enumerate(names)]),
        "region": Menu("Region", sorted((labels.shown(index), index) for index in range(len(labels.regions))), region),
    }
    summary = {
        "The shock": checkpoint.shocks or ["None."],
        "What happens": story.sweep_sentences(sweep, labels) if sweep else sentences,
    }
    central = {"A central run": [*checkpoint.notes, *sentences]} if sweep else {}
    return Document(
        checkpoint, presentation, summary, figures, _tables(checkpoint, before, presentation), menus, central
    )


def _markets(records: Records) -> list[Market]:
    """The years and goods that can be drawn, the one where most changes hands first."""
    surpluses = [records.array(f"{side}_surplus_change") for side in ("consumer", "producer")]
    stake = np.nansum(np.abs(surpluses), axis=(0, 3))
    most = max(1, min(MOST_MARKETS, MOST_CURVES // len(records.labels.regions)))
    return [divmod(cell, stake.shape[1]) for cell in np.argsort(-np.ravel(stake), kind="stable")[:most].tolist()]


def _tables(checkpoint: Checkpoint, before: Records, presentation: Presentation) -> list[Table]:
    records, sweep = checkpoint.records, checkpoint.sweep
    flows = [("Before", before, "trade"), ("After", records, "trade"), ("Change", records, "trade_change")]
    columns = [(title, "quantity", source.array(name, "ygrp")) for title, source, name in flows]
    routes = route_list(
        "Flows", records, [*columns, ("% change", "percent", records.array("trade_percent", "ygrp"))], True
    )
    ranges = [welfare_table(sweep), statistics_table(sweep, "consumer_price_percent")] if sweep else []
    return [
        *(replace(table, title=f"{table.title}, over all runs") for table in ranges),
        *(group_tables(records, before, presentation)[:3] if records.labels.groups else []),
        replace(
            story.ranking(records, presentation),
            title="Changes in welfare" + ", in present value" * records.labels.linked,
        ),
        *quota_table(records),
        *plant_table(records, before, binding=True),
        region_table(
            "Markets after the shock", records, [name + end for name in MARKET_COLUMNS for end in ("", "_percent")]
        ),
        *panel_tables(presentation.results.get("Balance", ())[1:], records, before),
        replace(routes, rows=sorted(routes.rows, key=lambda row: -abs(float(row[-2])))),
    ]
