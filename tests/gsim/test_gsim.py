from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from semcli import InputError, NoEquilibriumError, Study
from semcli.gsim import ces
from tests.markets import by_region, values, world

FORMS = ("ces", "linear", "compound")


def tables(seed, regions=6, subsidies=False, extreme=False):
    rng = np.random.default_rng(seed)
    names = [f"R{i}" for i in range(regions)]
    size = 10 ** rng.uniform(0, 6 if extreme else 2, regions)
    flows = np.minimum.outer(size, size) * rng.random((regions, regions)) * (
        rng.random((regions, regions)) < 0.8
    ) + np.diag(size)
    flows[-1], flows[:, -2] = 0, 0
    flows[-2, 0] = 1

    def elasticities(low, high, edges):
        return pd.Series(rng.choice(edges, regions) if extreme else rng.uniform(low, high, regions), names)

    found = {
        "Net_Trade": pd.DataFrame(flows, names, names),
        "TariffsAV": pd.DataFrame(rng.uniform(0, 0.4, flows.shape) * (1 - np.eye(regions)), names, names),
        "Demand_Elasticities": elasticities(0.5, 2, [0, 1, 99]),
        "Supply_Elasticities": elasticities(0.5, 5, [0, 1, 99]),
        "Substitution_Elasticities": elasticities(2, 8, [0, 1, 1 + 1e-9, 99]),
    }
    if subsidies:
        found |= {
            "Export_Subsidies": found["TariffsAV"].T / 2,
            "Production_Subsidies": pd.Series(rng.uniform(0, 0.3, regions), names),
        }
    return found


def calibrate(given, form="ces"):
    return Study.from_tables(given, {"model": {"kind": "gsim", "form": form}}).calibrate()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(4))
def test_no_shock_no_change(seed, form):
    records = calibrate(tables(seed, subsidies=True), form).run({}).records
    assert records[records.variable.str.contains("_change|_percent|savings|effect")].value.abs().max() < 1e-9


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(6))
def test_markets_clear(seed, form):
    shock = {
        "tariffs": [{"from": "R0", "add": 0.1}],
        "supply": [{"region": "R1", "scale": 0.9}],
        "demand": [{"region": "R2", "scale": 1.1}],
    }
    result = calibrate(tables(seed), form).run(shock | {"production_subsidy": [{"region": "R2", "set": 0.05}]})
    assert by_region(result, "trade").tolist() == pytest.approx(by_region(result, "supply").tolist(), rel=1e-9)
    assert by_region(result, "market_price")["R5"] == 1
    parts = ("producer_surplus_change", "consumer_surplus_change", "tariff_revenue_change", "subsidy_savings")
    assert world(result, "welfare_change") == pytest.approx(sum(world(result, part) for part in parts))


@pytest.mark.parametrize("seed", range(40))
def test_newton_holds_under_prohibitive_duties_and_extreme_elasticities(seed):
    given = tables(seed, extreme=True, subsidies=True)
    given["Supply_Elasticities"] = given["Supply_Elasticities"].where(given["Supply_Elasticities"] > 0, seed % 2)
    given["Demand_Elasticities"] = given["Demand_Elasticities"].clip(lower=1 - seed % 2)
    assert (
        calibrate(given).run({"advalorem_tariff": [{"from": ["R0", "R1"], "set": 10.0 ** (seed % 4)}]}).residual < 1e-7
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_three_forms_agree_as_the_shock_shrinks(seed):
    def gap(size):
        found = [
            by_region(calibrate(tables(seed), form).run({"tariffs": [{"to": "R0", "add": size}]}), "welfare_change")
            for form in FORMS
        ]
        return max((other - found[0]).abs().max() for other in found[1:]) / found[0].abs().max()

    assert gap(1e-5) < gap(1e-2) / 300 < 1e-3


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(4))
def test_splitting_a_region_in_two_changes_no_price(seed, form):
    whole, halves = tables(seed), {}
    for name, table in whole.items():
        table = pd.concat([table, table.loc[["R0"]].rename({"R0": "Twin"})])
        halves[name] = table.assign(Twin=table["R0"]) if table.ndim == 2 else table
    halves["Net_Trade"].loc[["R0", "Twin"]] /= 2
    halves["Net_Trade"][["R0", "Twin"]] /= 2
    shock = {"tariffs": [{"scale": 0.5}]}
    one, other = calibrate(whole, form).run(shock), calibrate(halves, form).run(shock)
    for variable in ("market_price", "consumer_price"):
        prices = by_region(one, variable)
        assert by_region(other, variable).to_dict() == pytest.approx(prices.to_dict() | {"Twin": prices["R0"]})


def test_goods_are_solved_by_themselves_and_summed():
    each, shock = {"steel": tables(1), "cars": tables(2)}, {"tariffs": [{"set": 0}]}
    listed = {
        name: pd.concat(
            {good: t[name].stack() if t[name].ndim == 2 else t[name] for good, t in each.items()}, names=["good"]
        )
        for name in each["cars"]
    }
    together = calibrate(
        {name: table.reorder_levels([*range(1, table.index.nlevels), 0]) for name, table in listed.items()}
    ).run(shock)
    alone = {good: calibrate(given).run(shock) for good, given in each.items()}
    assert values(together, "market_price").xs("cars", level="good").tolist() == pytest.approx(
        values(alone["cars"], "market_price").tolist()
    )
    assert world(together, "welfare_change") == pytest.approx(
        sum(world(result, "welfare_change") for result in alone.values())
    )


def test_stacked_changes_add_up():
    baseline, first, second = (
        calibrate(tables(3, subsidies=True)),
        {"undertaking": [{"from": "R0", "set": 0.2}]},
        {"export_subsidy": [{"set": 0}]},
    )
    one = baseline.run(first)
    for variable in ("welfare_change", "undertaking_rent", "subsidy_savings"):
        assert world(one, variable) + world(one.run(second), variable) == pytest.approx(
            world(baseline.run(first | second), variable)
        )


@pytest.mark.parametrize(
    ("form", "shock"),
    [
        ("ces", {"quota": [{"limit": 1}]}),
        ("ces", {"transport": [{"add": 1}]}),
        ("linear", {"undertaking": [{"set": 0.1}]}),
    ],
)
def test_a_shock_that_the_model_cannot_express_is_refused(form, shock):
    with pytest.raises(InputError, match="cannot express"):
        calibrate(tables(0), form).run(shock)


def test_negative_flows_are_named():
    warnings = calibrate(tables(0), "linear").run({"tariffs": [{"from": "R0", "to": "R1", "set": 1.9}]}).warnings
    assert any("R0 to R1" in warning and '"ces"' in warning for warning in warnings)


def test_supply_and_demand_that_never_meet_are_explained():
    given = tables(0) | {name: tables(0)[name] * 0 for name in ("Demand_Elasticities", "Supply_Elasticities")}
    with pytest.raises(NoEquilibriumError, match="clear the market of R0"):
        calibrate(given).run({"supply": [{"scale": 0.5}]})


def test_the_certificate_rejects_spoiled_prices():
    solved = calibrate(tables(0)).run({"tariffs": [{"set": 0}]})._checkpoint.state.years[0].world.good(0)
    response = ces.solve(solved)
    assert np.abs(ces.residual(solved, response)).max() < 1e-10
    assert np.abs(ces.residual(solved, replace(response, market_price=response.market_price * (1 + 1e-6)))).max() > 1e-7
