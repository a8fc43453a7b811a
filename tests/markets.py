"""Seeded random studies and scenarios, and ways to compare their results."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from semcli import Study

PRICE_TABLES = ("Transport_costs", "TariffsSD", "Prodprice", "Consprice")


@dataclass(frozen=True)
class Case:
    tables: dict
    settings: dict

    @property
    def regions(self):
        return list(self.tables["Transport_costs"].index)

    def calibrate(self, solver=None):
        return Study.from_tables(self.tables, self.settings).calibrate(solver=solver)

    def set(self, section, **values):
        return replace(self, settings=self.settings | {section: self.settings.get(section, {}) | values})

    def plus(self, **tables):
        return replace(self, tables=self.tables | tables)

    def shuffled(self, seed):
        rng = np.random.default_rng(seed)
        tables = {name: table.iloc[rng.permutation(len(table))] for name, table in self.tables.items()}
        return replace(self, tables=tables)

    def in_units(self, price, quantity):
        factors = dict.fromkeys(PRICE_TABLES, price) | {"Net_Trade": quantity}
        return replace(self, tables={name: table * factors.get(name, 1) for name, table in self.tables.items()})


def random_case(seed, method=None, regions=None, spread=8, idle=True, distorted=True, fixed=False):
    """Sizes from 1 to 10**spread and elasticities from 0.001 to 5. One case in three has round numbers, hence ties."""
    rng = np.random.default_rng(seed)
    n = regions or int(rng.integers(2, 13))
    names, between, round_numbers = [f"R{i}" for i in range(n)], 1 - np.eye(n), rng.random() < 1 / 3
    size = 10 ** rng.uniform(0, spread, n)
    flows = np.minimum.outer(size, size) * rng.random((n, n)) * (rng.random((n, n)) < min(0.4, 8 / n))
    np.fill_diagonal(flows, size)
    if idle:
        flows[1:][rng.random(n - 1) < 0.15] = 0
        flows[:, 1:][:, rng.random(n - 1) < 0.15] = 0
    places = rng.random((n, 2))
    cost, price = 5 + 50 * np.linalg.norm(places[:, None] - places, axis=2), rng.uniform(150, 300, n)
    if round_numbers:
        cost, price, flows = np.ceil(cost / 20) * 20, np.round(price / 20) * 20, np.ceil(flows)

    def matrix(values):
        return pd.DataFrame(values, names, names)

    def elasticities():
        return pd.Series(10 ** rng.uniform(-3, 0.7, n) * (rng.random(n) > 0.25 * fixed), names)

    tables = {
        "Net_Trade": matrix(flows),
        "Transport_costs": matrix(cost * between),
        "Prodprice": pd.Series(price, names),
        "Demand_Elasticities": elasticities(),
        "Supply_Elasticities": elasticities(),
    }
    model = {}
    if distorted:
        tables["TariffsAV"] = matrix(rng.choice([0, 0, 0.05, 0.1, 0.25, 0.9], (n, n)) * between)
        tables["TariffsSD"] = matrix(rng.choice([0, 0, 10, 20], (n, n)) * between)
        model = {
            "tariffs": str(rng.choice(["specific", "advalorem", "both"])),
            "tariff_base": str(rng.choice(["cif", "fob"])),
        }
        if rng.random() < 0.2:
            tables["Production_Subsidies"] = pd.Series(rng.choice([0, 0.2], n), names)
            tables["Export_Subsidies"] = matrix(rng.choice([0, 0.01], (n, n)) * between)
    method = method or str(rng.choice(["blpp", "blpp", "pmp", "smooth", "pmp-totals"]))
    calibration = (
        {"method": "pmp", "route_elasticity": 5, "entry_margin": 0.1} if method == "smooth" else {"method": method}
    )
    return Case(tables, {"model": model, "calibration": calibration})


def goods_case(seed, regions=4, goods=3, cross=0.3, skew=0.0, method="pmp"):
    """Several goods with curves given directly. `skew` makes the slopes asymmetric."""
    rng = np.random.default_rng(seed)
    names, kinds = [f"R{i}" for i in range(regions)], [f"g{k}" for k in range(goods)]
    size = 10 ** rng.uniform(0, 3, (regions, goods))
    flows = np.minimum(size[:, None], size[None]) * rng.random((regions, regions, goods))
    flows *= rng.random(flows.shape) < min(0.4, 6 / regions)
    flows[range(regions), range(regions)] = size
    tables = {"Net_Trade": pd.Series(flows.ravel(), pd.MultiIndex.from_product([names, names, kinds]))}
    places = rng.random((regions, 2))
    cost = (5 + 50 * np.linalg.norm(places[:, None] - places, axis=2)) * (1 - np.eye(regions))
    tables["Transport_costs"] = pd.DataFrame(cost, names, names)
    for name, sign, total in (("Supply", 1, flows.sum(axis=1)), ("Demand", -1, flows.sum(axis=0))):
        noise = rng.uniform(-1, 1, (regions, goods, goods)) / goods
        swapped = noise.transpose(0, 2, 1)
        shape = np.eye(goods) + cross * (noise + swapped) + skew * (noise - swapped)
        price = rng.uniform(180, 240, (regions, goods))
        root = np.sqrt(price / (total * rng.uniform(0.3, 1.5, total.shape)))
        slope = shape * root[:, :, None] * root[:, None, :]
        intercept = price - sign * np.einsum("nkl,nl->nk", slope, total)
        values = np.column_stack([intercept.ravel(), slope.reshape(-1, goods)])
        index = pd.MultiIndex.from_product([names, kinds])
        tables[f"{name}_Curves"] = pd.DataFrame(values, index, ["intercept", *(f"slope_{k}" for k in kinds)])
    return Case(tables, {"calibration": {"method": method}})


TRADE_POLICIES = ("advalorem_tariff", "specific_tariff", "export_tax", "export_subsidy", "ban", "quota", "tariff_quota")
POLICIES = (*TRADE_POLICIES, "production_subsidy", "price_floor")
SHOCKS = (*POLICIES, "tariffs", "transport", "supply", "demand", "supply_elasticity", "demand_elasticity")


def random_scenario(seed, baseline, kinds=SHOCKS):
    rng = np.random.default_rng([seed, 1])
    exports = by_region(baseline, "exports")
    names, scenario = sorted(exports.index), {}

    def some():
        return [str(name) for name in rng.choice(names, rng.integers(1, len(names) // 2 + 2), replace=False)]

    for kind in map(str, rng.choice(kinds, rng.integers(1, 5))):
        routes = {str(rng.choice(["from", "to"])): some()}
        volume = by_region(baseline, "exports" if "from" in routes else "imports")[next(iter(routes.values()))].sum()
        limit = {
            "limit": volume * rng.choice([0, 0.3, 0.7, 1, 2]),
            "rent_to": str(rng.choice(["importer", "exporter"])),
        }
        entry = {
            "tariffs": routes | {"scale": rng.choice([0, 0.5, 2])},
            "advalorem_tariff": routes | {"add": rng.choice([0.01, 0.2, 1.5])},
            "specific_tariff": routes | {"add": rng.choice([5, 20, 200])},
            "transport": routes | {"add": rng.choice([1e-3, 20, 100])},
            "export_tax": routes | {"set": rng.choice([0.05, 0.5])},
            "export_subsidy": routes | {"set": rng.choice([0.05, 0.5])},
            "ban": routes,
            "quota": routes | limit,
            "tariff_quota": routes | limit | {"advalorem": rng.choice([0, 0.02]), "specific": rng.choice([0, 2])},
            "production_subsidy": {"region": some(), "set": rng.choice([0.1, 0.6])},
            "price_floor": {"region": some(), "set": rng.choice([100, 240, 400])},
        }.get(kind) or {"region": some(), "scale": rng.choice([0.3, 0.8, 1.2, 3])}
        scenario.setdefault(kind, []).append(entry)
    return scenario


def array(result, name, axes="ygr"):
    found = result._checkpoint.records.get(name, axes)
    return 0.0 if found is None else np.nan_to_num(found)


def by_region(result, variable):
    """Summed over goods, and zero where there is no record."""
    regions = values(result, "supply").index.unique("region")
    return values(result, variable).groupby("region").sum().reindex(regions, fill_value=0.0)


def world(result, variable):
    rows = _by_variable(result).get(variable, result.records[:0])
    return rows.value[(rows.region == "") & (rows.good == "")].sum()


def values(result, variable):
    """By region, partner and good, without totals."""
    rows = _by_variable(result).get(variable, result.records[:0])
    rows = rows[(rows.region != "") & ((rows.good != "") | (rows.good == "").all())]
    return rows.set_index(["region", "partner", "good"]).value


@lru_cache(maxsize=8)
def _by_variable(result):
    return dict(iter(result.records.groupby("variable")))


def assert_same(one, other, tolerance=1e-6, price=1.0, quantity=1.0, variables=("trade", "supply", "demand")):
    """Quantities agree relative to their own region, and prices relative to the mean."""
    size = np.maximum(by_region(one, "supply"), by_region(one, "demand"))
    size = size.clip(lower=1.0).to_dict()
    for variable in variables:
        gap = values(one, variable).sub(values(other, variable) / quantity, fill_value=0).abs()
        scale = np.array([min(size[region], size.get(partner, np.inf)) for region, partner, _ in gap.index])
        assert (gap / scale).max() <= tolerance, (variable, (gap / scale).idxmax(), (gap / scale).max())
    for variable in ("producer_price", "consumer_price"):
        gap = (values(one, variable) - values(other, variable) / price).abs()
        assert gap.notna().all()
        assert gap.max() <= tolerance * max(values(one, variable).mean(), 1), (variable, gap.idxmax(), gap.max())
