"""Properties of the equilibrium on random markets, rechecked from the records alone."""

import numpy as np
import pytest

from semcli.solvers import linear
from semcli.spatial import straight_curves as curves
from semcli.spatial.pyomo.equilibrium import solve_once
from tests.markets import assert_same, by_region, goods_case, random_case, random_scenario, values, world


def matrix(result, variable, regions):
    table = values(result, variable).droplevel("good").unstack("partner")
    return table.reindex(index=regions, columns=regions).fillna(0).to_numpy()


@pytest.mark.parametrize("seed", range(25))
def test_the_five_conditions_hold_in_the_records(seed):
    case = random_case(seed, method=["blpp", "pmp"][seed % 2])
    case.tables.pop("Export_Subsidies", None)
    baseline, regions = case.calibrate(), case.regions
    result = baseline.run({"transport": [{"from": regions[0], "add": 30}], "tariffs": [{"scale": 0.5}]})
    s, d, ps, pd = (
        by_region(result, name)[regions].to_numpy() for name in ("supply", "demand", "producer_price", "consumer_price")
    )
    a, big_d, b, big_s = (
        by_region(baseline, f"{side}_{part}")[regions].to_numpy()
        for side in ("demand", "supply")
        for part in ("intercept", "slope")
    )
    cost, avt, sdt = (
        matrix(baseline, name, regions) for name in ("transport_cost", "advalorem_tariff", "specific_tariff")
    )
    cost = cost + 30 * np.outer(np.arange(len(s)) == 0, np.arange(len(s)) > 0)
    cif = case.settings["model"]["tariff_base"] == "cif"
    delivered = (1 + avt / 2) * (ps[:, None] + cost * cif) + cost * (not cif) + sdt / 2
    subsidy = np.asarray(case.tables.get("Production_Subsidies", 0))
    x, size = matrix(result, "trade", regions), np.maximum(np.maximum(s, d), 1)
    for quantity, price in (
        ((s - x.sum(axis=1)) / size, ps),
        ((x.sum(axis=0) - d) / size, pd),
        (d / size, pd - (a - big_d * d)),
        (s / size, b + big_s * s - (1 + subsidy) * ps),
        (x / np.minimum.outer(size, size), delivered - pd),
    ):
        assert np.abs(np.minimum(quantity, price / 200)).max() < 1e-8


@pytest.mark.parametrize("seed", [*range(20), 101])
def test_the_baseline_comes_back(seed):
    baseline = random_case(seed, fixed=seed % 4 == 0).calibrate()
    assert_same(baseline, baseline.run({}), tolerance=1e-8)


# The large cases have a stalling interior point, quotas that repeat a balance, and transit through tiny regions.
@pytest.mark.parametrize(
    ("seed", "regions"),
    [*((seed, None) for seed in range(30)), (14, 44), (35, 65), (173, 83), (252, 42), (295, 85), (330, 60)],
)
def test_the_order_of_the_regions_changes_nothing(seed, regions):
    case = random_case(seed, regions=regions)
    one, other = case.calibrate(), case.shuffled(seed).calibrate()
    assert_same(one, other)
    scenario = random_scenario(3 * seed + 1, one)
    one, other = one.run(scenario), other.run(scenario)
    assert_same(one, other)
    assert world(one, "flows_unique") == world(other, "flows_unique")
    assert one.residual < 1e-7


@pytest.mark.parametrize("seed", range(12))
def test_the_units_change_nothing(seed, monkeypatch):
    case, price, quantity = random_case(seed), 10.0 ** (seed % 7 - 3), 10.0 ** (3 - seed % 5 * 2)
    scenario = {"tariffs": [{"scale": 0.3}], "supply": [{"region": "R0", "scale": 0.7}]}
    one = case.calibrate().run(scenario)
    monkeypatch.setattr(curves, "IDLE_GAP", curves.IDLE_GAP * price)  # the note's 0.001 is a price too
    assert_same(one, case.in_units(price, quantity).calibrate().run(scenario), price=price, quantity=quantity)


@pytest.mark.parametrize("solver", ["highs", "piqp"])
@pytest.mark.parametrize("seed", range(10))
def test_the_engine_and_pyomo_agree(seed, solver):
    case = random_case(seed) if seed < 8 else goods_case(seed, skew=0.3 * (seed % 2))
    ours, theirs = case.calibrate(), case.calibrate(solver)
    scenario = random_scenario(seed, ours)
    assert_same(ours.run(scenario), theirs.run(scenario, solver=solver))


@pytest.mark.parametrize("seed", range(6))
def test_a_general_solver_agrees_before_any_of_our_finishing(seed):
    baseline = random_case(seed, spread=2, distorted=False).calibrate()
    year = baseline.run(
        random_scenario(seed, baseline, ("specific_tariff", "quota", "price_floor", "supply"))
    )._checkpoint.state.years[0]
    raw = solve_once(year.market, year.result, "piqp")
    assert raw.supply == pytest.approx(year.result.supply, abs=1e-4 * raw.supply.max())
    assert raw.demand == pytest.approx(year.result.demand, abs=1e-4 * raw.demand.max())


@pytest.mark.parametrize("skew", [0, 0.3])
def test_dense_and_sparse_algebra_agree_on_many_goods(skew, monkeypatch):
    baseline, shock = goods_case(1, regions=56, goods=8, skew=skew).calibrate(), {"transport": [{"scale": 0.5}]}
    dense = baseline.run(shock)
    monkeypatch.setattr(linear, "LARGEST_DENSE", 0)
    monkeypatch.setattr(linear, "DENSE_FILL", 2)
    assert_same(dense, baseline.run(shock))


def test_a_vast_fixed_market_beside_a_tiny_elastic_one():
    baseline = random_case(430, fixed=True).calibrate()
    assert by_region(baseline, "exports").sum() == 0


@pytest.mark.parametrize("seed", range(5))
def test_goods_with_no_cross_slopes_equal_separate_studies(seed):
    case, shock = goods_case(seed, cross=0), {"transport": [{"scale": 0.5}], "supply": [{"region": "R1", "scale": 0.6}]}
    together = case.calibrate().run(shock)
    for good in ("g0", "g1", "g2"):
        tables = case.tables | {"Net_Trade": case.tables["Net_Trade"].xs(good, level=2)}
        for name in ("Supply_Curves", "Demand_Curves"):
            tables[name] = (
                tables[name].xs(good, level=1)[["intercept", f"slope_{good}"]].set_axis(["intercept", "slope"], axis=1)
            )
        alone = type(case)(tables, case.settings).calibrate().run(shock)
        for variable in ("trade", "consumer_price", "welfare"):
            gap = (
                values(together, variable)
                .xs(good, level="good")
                .sub(values(alone, variable).droplevel("good"), fill_value=0)
            )
            assert gap.abs().max() < 1e-8 * values(alone, variable).max()


@pytest.mark.parametrize(
    ("seed", "regions", "spread", "shock"),
    [
        (68, 197, 3, {"production_subsidy": [{"region": "R96", "set": 0.0002808417634762643}]}),
        (1159, 120, 8, {"demand": [{"region": "R100", "scale": 1.0633567970880018}]}),
        (62, 113, 3, {"supply": [{"region": "R71", "scale": 0.9999992461594772}]}),
    ],
)
def test_a_shock_that_the_world_hardly_feels_leaves_thousands_of_near_ties(seed, regions, spread, shock):
    baseline = random_case(seed, regions=regions, spread=spread).calibrate()
    result = baseline.run(shock)
    assert result.residual < 1e-8
    moved = by_region(result, "consumer_price") / by_region(baseline, "consumer_price") - 1
    assert 0 < moved.abs().median() < 1e-6
