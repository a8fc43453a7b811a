"""Random mixes of plants, stocks, hubs, market power and policies in force."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity

from semcli import InputError, NoEquilibriumError
from semcli.solvers import linear, newton, weak_links
from semcli.spatial import periods
from semcli.spatial.exports import problem_of
from semcli.spatial.solving.certificate import worst_violation
from tests.markets import Case, array

REGIONS, GOODS = ["A", "B", "C"], ["bean", "meal"]


def rows(columns, *lines):
    return pd.DataFrame(lines, columns=columns.split())


def mixed_case(seed, method=None, curves=None, distorted=True):
    """Three regions that all trade, two goods, and one to three periods."""
    rng = np.random.default_rng(seed)
    method = method or ("shares", "pmp", "none")[seed % 3]
    curves = curves or ("linear", "constant-elasticity")[seed // 3 % 2]
    years = [str(year) for year in range(9, 9 + rng.integers(1, 4))]
    index = pd.MultiIndex.from_product([REGIONS, REGIONS, GOODS, years])
    flows = pd.Series([rng.uniform(300, 500) if i == j else rng.uniform(5, 30) * (i < j) for i, j, *_ in index], index)
    prices = pd.MultiIndex.from_product([REGIONS, GOODS])

    def either(*values):
        return values[rng.integers(len(values))]

    tables = {
        "Net_Trade": flows,
        "Transport_costs": pd.DataFrame(rng.uniform(10, 30, (3, 3)) * (1 - np.eye(3)), REGIONS, REGIONS),
        "Prodprice": pd.Series([200 + 25 * REGIONS.index(i) + 90 * GOODS.index(k) for i, k in prices], prices),
        "Processes": rows("process good amount", ["crush", "bean", -1], ["crush", "meal", 0.8]),
        "Plants": rows(
            "process region throughput cost capacity elasticity",
            ["crush", "A", 80, 10, either(80, 100, None), either(2, 0, None)],
            ["crush", "B", either(0, 50), 15, 90, None],
        ),
        "Hubs": rows("region good throughput cost capacity loss", ["B", "meal", either(0, 4), 3, 20, either(0, 0.02)]),
        "Stocks": rows(
            "region good stock opening cost capacity loss slope",
            ["A", "bean", 30, 25, 2, either(35, None), 0.01, either(0.2, 0.0)],
            ["C", "meal", either(0, 10), 0, 4, 40, 0, either(0.5, 0.0)],
        ),
    }
    if distorted:
        tables["TariffsAV"] = rows("from to value", ["A", "C", 0.15], ["B", "C", 0.1])
        tables["Export_Taxes"] = rows("from to value", ["A", "B", 0.05])
        tables["Consumption_Taxes"] = pd.Series({"C": 0.1})
        tables["Quotas"] = rows(
            "name from to good year limit rent advalorem",
            ["Access", None, "C", "bean", None, 8, None, 0.02],
            ["Limit", "A", "B", "meal", years[0], flows["A", "B", "meal", years[0]], 6, None],
        )
        if method != "shares":
            tables["Market_Power"] = rows(
                "region conduct cartel", ["A", 0.2, "Ring"], ["B", either(0.2, 0), either("Ring", None)]
            )
    model = {"curves": curves, "interest": either(0, 0.03)}
    defaults = {"Supply_Elasticities": 0.5, "Demand_Elasticities": 0.6}
    return Case(tables, {"calibration": {"method": method}, "model": model, "defaults": defaults})


def mixed_scenario(seed):
    rng = np.random.default_rng([seed, 2])
    shocks = {
        "supply": {"region": "A", "good": "bean", "year": 9, "scale": rng.choice([0.6, 1.4])},
        "processing_capacity": {"region": "B", "scale": rng.choice([0, 0.3])},
        "processing_cost": {"add": 20},
        "hub_cost": {"add": -1},
        "storage_capacity": {"region": "C", "set": rng.choice([0, 5])},
        "storage_cost": {"scale": 0.5},
        "opening_stock": {"region": "A", "scale": 2},
        "ban": {"from": "A", "to": "C"},
        "quota": {"to": "B", "limit": "50%"},
        "specific_tariff": {"to": "C", "add": 25},
        "price_floor": {"region": "A", "good": "bean", "set": 215},
    }
    return {str(kind): [shocks[kind]] for kind in rng.choice(list(shocks), 3, replace=False)}


def same(one, other, tolerance):
    for name in ("supply", "demand", "stock", "transit", "exports", "consumer_price", "producer_price"):
        np.testing.assert_allclose(array(one, name), array(other, name), atol=300 * tolerance, err_msg=name)


@pytest.mark.parametrize("seed", range(48))
def test_the_baseline_comes_back_and_tonnes_balance(seed):
    case = mixed_case(seed)
    baseline = case.calibrate()
    same(baseline, baseline.run({}), 1e-7)
    if case.settings["calibration"]["method"] != "none":
        assert array(baseline, "processing", "yrc")[
            :, baseline._checkpoint.records.labels.regions.index("A")
        ] == pytest.approx(80)
        assert array(baseline, "trade", "ygrp").sum() == pytest.approx(case.tables["Net_Trade"].sum())
    result = baseline.run(mixed_scenario(seed))
    sources = sum(array(result, name) for name in ("supply", "imports", "net_processing", "net_release"))
    uses = sum(array(result, name) for name in ("demand", "exports", "hub_loss", "public_purchases", "unsold"))
    np.testing.assert_allclose(sources, uses, rtol=1e-8)
    same(result, result.run({}), 1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_money_balances(seed):
    """In present value, welfare is what buyers would pay less all real costs."""
    case = mixed_case(seed, "none", "linear")
    result = case.calibrate().run(mixed_scenario(seed) | {"price_floor": []})
    state = result._checkpoint.state
    market, found = state.years[0].market, state.years[0].result
    plants, z = market.plants, found.throughput
    worth = (market.demand.intercept - market.demand.rise(found.demand) / 2) * found.demand
    worth -= market.curve_prices(found)[0] * found.supply - array(result, "producer_surplus").reshape(worth.shape)
    worth -= (market.transport * found.flows).sum(axis=2)
    np.subtract.at(worth.reshape(-1), plants.home, (plants.cost + plants.slope * z / 2) * z)
    discount = np.repeat((1 + state.interest) ** -np.arange(float(market.periods)), 2)
    assert discount @ worth.sum(axis=1) == pytest.approx(
        float(np.sum(array(result, "welfare", "" if market.periods > 1 else "y")))
    )


@pytest.mark.parametrize("seed", range(18))
def test_pyomos_conditions_hold_at_our_answer(seed):
    result = mixed_case(seed).calibrate().run(mixed_scenario(seed))
    model = problem_of("run", result._checkpoint.state, True).model
    pairs = [[pyo.value(side.args[1]) for side in pair._args] for pair in model.component_data_objects(Complementarity)]
    assert len(pairs) > 25
    assert np.abs(np.min(pairs, axis=1)).max() < 1e-6


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 8, 10, 11])
def test_the_engine_and_a_general_solver_agree(seed):
    baseline = mixed_case(seed).calibrate()
    same(baseline.run(mixed_scenario(seed)), baseline.run(mixed_scenario(seed), solver="piqp"), 1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_leaving_the_links_to_gmres_changes_nothing(seed, monkeypatch):
    baseline = mixed_case(seed).calibrate()
    direct = baseline.run(mixed_scenario(seed))
    for module in (linear, newton):
        monkeypatch.setattr(module, "LINKED_FROM", 0)
    monkeypatch.setattr(weak_links, "MOST_ROUNDS", 3 if seed % 4 == 0 else 50)
    same(direct, baseline.run(mixed_scenario(seed)), 1e-7)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("field", ["throughput", "capacity_rents", "flows", "consumer_price"])
def test_the_certificate_rejects_a_spoiled_answer(seed, field):
    state = mixed_case(seed).calibrate().run({"processing_capacity": [{"set": 20}]})._checkpoint.state
    market, result = state.years[0].market, state.years[0].result
    spoiled = replace(result, **{field: getattr(result, field) * 1.001 + 0.01})
    assert worst_violation(market, spoiled, periods.of_market(state.labels))[0] > 1e-7


@pytest.mark.parametrize("seed", range(18))
def test_a_larger_capacity_never_lowers_the_present_value_of_world_welfare(seed):
    tight = {"supply": [{"region": "A", "year": 9, "scale": 1.3}], "storage_capacity": [{"region": "C", "set": 10}]}
    start = (
        mixed_case(seed, distorted=False).calibrate().run(tight | {"processing_capacity": [{"region": "B", "set": 10}]})
    )
    wider = start.run(
        {
            f"{kind}_capacity": [{"region": where, "scale": 3}]
            for kind, where in (("processing", "B"), ("storage", "C"), ("hub", "B"))
        }
    )
    assert np.sum(array(wider, "welfare_change", "" if wider._checkpoint.records.labels.linked else "y")) >= -1e-6


def test_periods_run_in_their_natural_order_and_a_surprise_leaves_the_past(example):
    assert next(
        labels.years
        for seed in range(9)
        if len((labels := mixed_case(seed).calibrate()._checkpoint.records.labels).years) == 3
    ) == ("9", "10", "11")
    seasons = example("seasons")
    seasons.ok("all", "--no-workbook")
    assert seasons.records("Surprise")["stock_change", "2"] == 0
    assert seasons.records("Foreseen")["stock_change", "2"] > 0
    seasons.scenario("Late", "known_from = 3\n[[supply]]\nyear = 1\nscale = 0.5")
    seasons.fails(3, "run", "Late", saying=["no surprise"])


def test_with_a_cycle_the_last_stock_opens_the_first(example):
    seasons = example("seasons")
    seasons.edit("sem.toml", "interest = 0.03", "interest = 0.03\ncycle = true")
    seasons.edit("inputs_excel/Supply_Curves.csv", "1,Plateau", "4,Plateau")
    seasons.ok("all", "--no-workbook")
    found = seasons.records("Calibration2")
    kept = {"Plateau": 0.95, "Valley": 0.96, "Capital": 0.99}
    assert found["stock", "4"] > 0
    assert found["net_release", "1"] + found["stock", "1"] == pytest.approx(
        sum(found["stock", r, "4"] * k for r, k in kept.items())
    )


def test_nothing_circles_through_a_free_hub():
    case = mixed_case(2, "none", "linear", distorted=False).plus(Hubs=rows("region cost", ["A", 0], ["C", 0]))
    result = case.calibrate()
    for found in (result, result.run({"supply": [{"scale": 0.7}]})):
        assert not array(found, "transit").any()


def test_via_selects_the_routes_of_a_corridor():
    baseline = (
        mixed_case(0)
        .plus(Corridors=rows("corridor from to", ["Canal", "A", "C"], ["Canal", "Elsewhere", "A"]))
        .calibrate()
    )
    same(
        baseline.run({"transport": [{"via": "canal", "add": 30}]}),
        baseline.run({"transport": [{"from": "A", "to": "C", "add": 30}]}),
        1e-12,
    )
    with pytest.raises(InputError, match="Did you mean 'Canal'"):
        baseline.run({"ban": [{"via": "Kanal"}]})


@pytest.mark.parametrize(
    ("tables", "saying"),
    [
        (
            {"Processes": rows("process good amount", ["crush", "bean", -1], ["crush", "mael", 1])},
            "no good 'mael'. Did you mean 'meal'",
        ),
        ({"Plants": rows("process region", ["crash", "A"])}, "Did you mean 'crush'"),
        (
            {"Plants": rows("process region throughput capacity", ["crush", "A", 9, 8])},
            "row 2: the throughput of 9 is above",
        ),
        ({"Plants": rows("process region throughput", ["crush", "A", 9000])}, "which leaves a demand of -"),
        ({"Hubs": rows("region loss", ["A", "100%"])}, "nothing is left"),
        ({"Stocks": rows("region year", ["A", 9], ["A", 10], ["A", 14])}, "a gap in the periods"),
        ({"Quotas": rows("name to limit", ["Tight", "C", 1])}, "observed flows are"),
        ({"Quotas": rows("name to limit", ["Lost", "D", 1])}, "no region or group 'D'"),
        ({"Market_Power": rows("region conduct", ["A", 0.5])}, 'method = "shares" cannot'),
    ],
)
def test_bad_input_names_its_place_and_remedy(tables, saying):
    with pytest.raises(InputError, match=saying):
        mixed_case(0, "shares").plus(**tables).calibrate()


def test_market_power_toward_a_fixed_demand_and_plants_under_blpp_are_refused():
    with pytest.raises(InputError, match="demand is fixed"):
        mixed_case(1, "pmp").plus(Demand_Elasticities=pd.Series({"C": 0.0})).calibrate()
    with pytest.raises(InputError, match='method = "blpp" cannot'):
        mixed_case(1, "blpp", distorted=False).calibrate()


def test_a_cycle_that_makes_something_from_nothing_is_named():
    recipes = rows(
        "process good amount", ["crush", "bean", -1], ["crush", "meal", 0.8], ["undo", "meal", -1], ["undo", "bean", 2]
    )
    case = mixed_case(2, "none").plus(Processes=recipes, Plants=rows("process region", ["crush", "A"], ["undo", "B"]))
    with pytest.raises(NoEquilibriumError, match=r"the cycle of (crush and undo|undo and crush)"):
        case.calibrate()


@pytest.mark.parametrize("name", ["crush", "seasons", "cartel", "quotas-in-force"])
def test_results_show_what_the_study_has_and_sweeps_work(example, name):
    import openpyxl

    study = example(name)
    study.scenario("Sweep", "[[supply]]\nscale = [0.9, 1.1]")
    study.ok("all")
    study.ok("verify")
    study.ok("sweep", "Sweep")
    study.ok("report", "Sweep")
    scenario = min(path.stem for path in (study / "scenarios").iterdir())
    study.ok("show", scenario)
    study.ok("export", scenario, "-o", "problem.gms", "--form", "mcp")
    sheets = set(openpyxl.load_workbook(study / f"outputs_excel/{scenario}.xlsx").sheetnames) & {
        "Balance",
        "Plants",
        "Periods",
    }
    assert sheets == {"crush": {"Balance", "Plants"}, "seasons": {"Balance", "Plants", "Periods"}}.get(name, set())
