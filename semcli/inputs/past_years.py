"""What a hindcast takes from a study's tables, for one pair of years."""

from dataclasses import dataclass, replace

import numpy as np

from semcli.arrays import Array, abroad
from semcli.errors import Faults, InputError, listing
from semcli.inputs.defaults import with_defaults
from semcli.inputs.entries import Entries, spellings
from semcli.inputs.study import as_arrays
from semcli.inputs.years import years_in
from semcli.model.labels import Labels, label_key
from semcli.model.settings import HindcastSettings
from semcli.model.study import Study


@dataclass(frozen=True)
class Span:
    start: str
    target: str
    harvests: tuple[dict[str, float], dict[str, float]]  # for both, the weight of each year's production


def spans(tables: dict[str, Entries], settings: HindcastSettings) -> list[Span]:
    """Each year that has the years it needs."""
    for name in ("Net_Trade", "Production"):
        if name not in tables or "year" not in tables[name].keys:
            raise InputError(
                f"A hindcast needs the table {name} with a column 'year', and several years in it. Add that."
            )
    traded, grown = (years_in([tables[name]]) for name in ("Net_Trade", "Production"))
    years = years_in([tables["Net_Trade"], tables["Production"]])
    numbers = [int(year) for year in years] if all(year.isdigit() for year in years) else range(len(years))
    named, found = dict(zip(numbers, years)), []
    for number in numbers:
        ends = number, number + settings.horizon
        weights = [
            {named.get(end - back, ""): w for back, w in enumerate((1 - settings.lag, settings.lag)) if w}
            for end in ends
        ]
        if all(named.get(end) in traded for end in ends) and all(year in grown for own in weights for year in own):
            found.append(Span(named[ends[0]], named[ends[1]], (weights[0], weights[1])))
    if not found:
        raise InputError(
            f"With a horizon of {settings.horizon} and a lag of {settings.lag:g}, no year can be predicted: Net_Trade "
            f"has {listing(traded, 15)}, and Production {listing(grown, 15)}. Add years, or lower the horizon or the "
            "lag."
        )
    return found


def _in_year(entries: Entries, year: str, labels: Labels) -> Array:
    """By good and region or route. Regions and goods that the labels lack are left out."""
    if "year" in entries.keys:
        dated = entries.only("year", year)
        entries = replace(dated, keys={name: key for name, key in dated.keys.items() if name != "year"})
    return as_arrays(entries, labels, Faults(), quiet=True)[entries.table.name][0]


def harvest_change(tables: dict[str, Entries], span: Span, labels: Labels) -> Array:
    """NaN where any figure is blank."""
    before, after = (
        sum(w * _in_year(tables["Production"], year, labels) for year, w in own.items()) for own in span.harvests
    )
    return np.asarray(after - before)


def later_tariffs(tables: dict[str, Entries], span: Span, study: Study) -> dict[str, Array]:
    """The tariff tables that change from year to year."""
    dated = [name for name in ("TariffsAV", "TariffsSD") if name in tables and "year" in tables[name].keys]
    later = replace(study, tables={name: _in_year(tables[name], span.target, study.labels)[None] for name in dated})
    return {name: with_defaults(later, dated).by_route(name, 0.0) for name in dated}


def flows_of_both(tables: dict[str, Entries], span: Span, labels: Labels) -> tuple[Array, Array]:
    """The flows between regions in the two years."""
    start, target = (
        abroad(np.nan_to_num(_in_year(tables["Net_Trade"], year, labels))) for year in (span.start, span.target)
    )
    return start, target


def with_all_traders(tables: dict[str, Entries], studies: list[Study]) -> Labels:
    """The labels of every year's study, and any region that trades only in a year that is predicted."""
    keys, first = tables["Net_Trade"].keys, studies[0].labels
    regions = (
        *(region for study in studies for region in study.labels.regions),
        *spellings([keys["from"], keys["to"]]),
    )
    goods = (good for study in studies for good in study.labels.goods)
    each_once = (tuple({label_key(label): label for label in labels}.values()) for labels in (regions, goods))
    names = {region: name for study in studies for region, name in study.labels.names.items()}
    return Labels(*each_once, names=names, units=first.units, always_dated=True)  # type: ignore[arg-type,misc]
