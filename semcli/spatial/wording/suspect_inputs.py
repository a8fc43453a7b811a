"""What in a study is legal but suspect."""

from collections.abc import Iterator

import numpy as np

from semcli.arrays import Array, abroad, diagonal, ratio
from semcli.errors import figure
from semcli.model.study import Study
from semcli.spatial import periods
from semcli.spatial.calibration.observation import SIDES, Observation, has_curves, observe, observed_flows, table_names
from semcli.spatial.straight_curves import DEMAND, SUPPLY


def warnings(study: Study) -> list[str]:
    found = [*observed_flows(study)[1], *_idle_settings(study)]
    for year, seen in enumerate(observe(study)):
        found += [periods.of_market(study.labels).dated(year, warning) for warning in _suspects(study, seen)]
    return found


def _idle_settings(study: Study) -> Iterator[str]:
    calibration, given = study.settings.calibration, table_names(study)
    if calibration.method in ("blpp", "none") and (calibration.route_elasticity or calibration.entry_margin):
        yield (
            f'route_elasticity and entry_margin have no effect with method = "{calibration.method}". '
            f'Use "shares" or "pmp".'
        )
    if calibration.method != "shares" and calibration.home_elasticity:
        yield f'home_elasticity has no effect with method = "{calibration.method}". Use "shares".'
    if "Stocks" not in given and (study.settings.model.interest or study.settings.model.cycle):
        yield "interest and cycle have no effect without a table Stocks."
    if "Processes" in given and "Plants" not in given:
        yield f"{study.place('Processes')}: has no effect without a table Plants, which says where each process runs."
    if calibration.method == "pmp-totals" and calibration.entry_margin:
        yield 'entry_margin has no effect with method = "pmp-totals". Use "pmp".'
    for side, (name, totals) in SIDES.items():
        if "History" in given and {f"{name}_Curves", f"{name}_Elasticities"} & given:
            yield f"History replaces the other {name.lower()} tables for every region that it covers."
        if not has_curves(side, given) and has_curves(-side, given):
            yield f"There is no table of {name.lower()} curves or elasticities, so {name.lower()} is fixed at {totals}."


def _suspects(study: Study, seen: Observation) -> Iterator[str]:
    market, where = seen.market, periods.of_market(study.labels).where
    for table, price in (("Prodprice", seen.producer_price), ("Consprice", seen.consumer_price)):
        middle = np.array([[np.median(p[p > 0]) if (p > 0).any() else np.nan] for p in price])
        if (odd := (price > 30 * middle) | (price < middle / 30)).any():
            yield (
                f"{study.place(table)}: the price of {where(odd)} is far from the others'. Check its unit and currency."
            )
    if (unpriced := ~np.isnan(seen.supply_elasticity) & ~market.supply.present).any() and not study.filled.get(
        "Supply_Elasticities"
    ):
        yield f"{where(unpriced)}: a supply elasticity but no Prodprice, so no supply."
    if (taxed := (diagonal(market.advalorem) != 0) | (diagonal(market.specific) != 0)).any():
        yield f"The tariff table taxes local sales in {where(taxed)}. Set its diagonal to 0 unless you mean that."
    for side, total in ((SUPPLY, seen.supply), (DEMAND, seen.demand)):
        table = SIDES[side][1]
        off = np.abs(periods.joined(study.by_region(table), seen.years) - total) > 0.01 * total
        off &= (diagonal(seen.flows) > 0) & (market.plants is None)  # without local sales, another warning says so
        if study.has("Net_Trade") and has_curves(side, table_names(study)) and off.any():
            yield f"{study.place(table)}: the flows of {where(off)} do not add up to this total. The flows are used."
    price = seen.starting_price()
    typical = ratio(price.sum(), (price > 0).sum())
    if typical and market.exists.any() and np.median(market.transport[market.exists]) > 10 * typical:
        yield f"{study.place('Transport_costs')}: most costs exceed ten times the price. Check that the units agree."
    yield from _against_prices(study, abroad(seen.flows), price * ~seen.guessed)


def _against_prices(study: Study, flows: Array, price: Array) -> Iterator[str]:
    """Goods should go from cheap regions to dear ones. If nearly all go the other way, rows and columns are swapped."""
    priced = (price[:, :, None] > 0) & (price[:, None, :] > 0)
    against = priced & (price[:, :, None] > 1.05 * price[:, None, :]) & (flows > 0)
    along = priced & (price[:, None, :] > 1.05 * price[:, :, None])
    wrong, right, total = flows[against].sum(), flows[along].sum(), flows.sum()
    if wrong > 0.1 * total and (wrong > 4 * right or study.settings.calibration.method != "shares"):
        largest = against & (flows >= np.sort(flows[against])[-3:][0])
        swapped = " The table looks transposed: rows must be exporters." if wrong > 4 * right else ""
        yield (
            f"{study.place('Net_Trade')}: {figure(round(100 * wrong / total))}% of trade runs against the price gap, "
            "from a dearer region to a cheaper one (most: "
            f"{periods.of_market(study.labels).where(largest, 3)}).{swapped}"
        )
