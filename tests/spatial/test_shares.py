"""Market shares and constant elasticities, rechecked from the records."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from benchmarks.hard_cases import hard_scenario
from semcli import InputError, Study
from semcli.spatial.solving import by_producer_prices
from semcli.spatial.solving.certificate import worst_violation
from tests.markets import POLICIES, SHOCKS, array, assert_same, by_region, random_case, random_scenario, values, world

SEEDS = range(12)


def shares_case(seed, **options):
    return random_case(seed, "shares", **options)


def moderate(case):
    """Elasticities as in real studies."""
    sides = {name: table.clip(0.2, 1.5) for name, table in case.tables.items() if name.endswith("Elasticities")}
    return case.plus(**sides)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["shares", "pmp", "blpp", "pmp-totals", "smooth"])
def test_the_baseline_comes_back(seed, method):
    case = random_case(seed, method).set("model", curves="constant-elasticity")
    baseline = case.calibrate()
    assert_same(baseline, baseline.run({}), 1e-8)
    if method in ("shares", "pmp"):
        observed = case.tables["Net_Trade"].stack()
        assert values(baseline, "trade").droplevel("good").to_dict() == pytest.approx(observed[observed > 0].to_dict())


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("curves", ["linear", "constant-elasticity"])
def test_every_instrument_solves_and_a_restart_stays(seed, curves):
    baseline = shares_case(seed).set("model", curves=curves).calibrate()
    result = baseline.run(random_scenario(seed, baseline, SHOCKS))
    assert_same(result, result.run({}), 1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_hard_scenarios_solve_with_sizes_from_a_hundredth_to_hundreds_of_millions(seed):
    baseline = shares_case(seed, regions=25, spread=10.5).in_units(1, 0.01).calibrate()
    assert baseline.run(hard_scenario(seed, baseline)).residual < 1e-7


@pytest.mark.parametrize("seed", range(30))
def test_bent_curves_on_flat_routes_solve_and_follow_their_formula(seed):
    case = moderate(random_case(seed, spread=4)).set("model", curves="constant-elasticity")
    baseline = case.calibrate()
    result = baseline.run(random_scenario(seed, baseline, [kind for kind in POLICIES if kind != "production_subsidy"]))
    for side, price, sign in (("supply", "producer_price", 1), ("demand", "consumer_price", -1)):
        ratio = by_region(result, price) / by_region(baseline, price)
        expected = by_region(baseline, side) * ratio ** (sign * case.tables[f"{side.title()}_Elasticities"])
        inside = ratio.between(1e-3, 1e3)
        assert by_region(result, side)[inside].to_dict() == pytest.approx(
            expected[inside[inside].index].to_dict(), rel=1e-7
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_units_and_the_order_of_the_regions_change_nothing(seed):
    case = moderate(shares_case(seed, spread=4))
    scenario = {"advalorem_tariff": [{"to": "R0", "add": 0.3}], "quota": [{"from": "R1", "limit": "50%"}]}
    scenario = scenario if by_region(case.calibrate(), "exports")["R1"] else {"supply": [{"scale": 0.8}]}
    result = case.calibrate().run(scenario)
    assert_same(result, case.shuffled(seed).calibrate().run(scenario))
    assert_same(result, case.in_units(7, 1000).calibrate().run(scenario), price=7, quantity=1000)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_money_adds_up(seed):
    """What buyers spend is what sellers, carriers, treasuries and quota holders get, with the costs of switching."""
    case = moderate(shares_case(seed, spread=3, idle=False)).set("calibration", entry_margin=1e5)
    baseline = case.calibrate()
    result = baseline.run(random_scenario(seed, baseline, ("advalorem_tariff", "export_tax", "quota", "tariff_quota")))
    if world(result, "unsold"):
        result = baseline.run({"export_tax": [{"set": 0.1}]})
    spent = (by_region(result, "consumer_price") * by_region(result, "demand")).sum()
    subsidy = case.tables.get("Production_Subsidies", 0)
    earned = (by_region(result, "producer_price") * (1 + subsidy) * by_region(result, "supply")).sum()
    others = ("total_transport_cost", "public_revenue", "quota_rent", "switching_cost")
    assert world(result, "switching_cost") >= 0
    # Buyers paid more for some sources than for others, and what they value those at goes with the tonnes.
    market = baseline._checkpoint.state.years[0].market
    price, consumer_price = (array(baseline, name)[0] for name in ("producer_price", "consumer_price"))
    premium = consumer_price[:, None, :] - market.chain().delivered(price, market.transport)
    valued = (premium * array(result, "trade", "ygrp")[0]).sum()
    assert spent == pytest.approx(earned + valued + sum(world(result, name) for name in others), rel=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_with_specific_duties_only_free_trade_is_best_for_the_world(seed):
    case = moderate(shares_case(seed, distorted=False, spread=3))
    duties = (case.tables["Transport_costs"] > 0) * np.random.default_rng(seed).choice(
        [0, 10, 40], (len(case.regions),) * 2
    )
    baseline = case.plus(TariffsSD=duties).calibrate()
    best = world(baseline.run({"tariffs": [{"set": 0}]}), "welfare_change")
    rivals = [{}, {"tariffs": [{"scale": 0.2}]}, {"specific_tariff": [{"set": -3}]}, {"specific_tariff": [{"set": 3}]}]
    assert all(world(baseline.run(rival), "welfare_change") <= best + 1e-9 * abs(best) for rival in rivals)


@pytest.mark.parametrize("seed", range(30))
def test_one_cent_moves_welfare_by_about_a_cent_a_tonne_or_carries_the_warning(seed):
    method = ("shares", "pmp", "blpp")[seed % 3]
    baseline = moderate(random_case(seed, method, regions=8, spread=1, idle=False)).calibrate()
    exports = by_region(baseline, "exports")
    result = baseline.run({"transport": [{"from": exports.idxmax(), "add": 0.01}]})
    warned = any("not to be trusted" in warning for warning in result.warnings)
    assert not (warned and method == "shares")
    assert warned or abs(world(result, "welfare_change")) <= 10 * 0.01 * max(exports.sum(), 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_prohibitive_tariff_is_a_ban_and_so_is_a_quota_of_zero(seed):
    baseline = moderate(shares_case(seed, spread=2, idle=False)).calibrate()
    banned = baseline.run({"ban": [{"from": "R0"}]})
    assert_same(banned, baseline.run({"specific_tariff": [{"from": "R0", "add": 1e5}]}))
    assert_same(banned, baseline.run({"quota": [{"from": "R0", "limit": 0}]}))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stray_kilogram_on_an_unused_route_changes_next_to_nothing(seed):
    case = moderate(shares_case(seed, regions=8, spread=2, idle=False)).in_units(1, 1000)
    flows = case.tables["Net_Trade"]
    scenario = {"ban": [{"from": by_region(case.calibrate(), "exports").idxmax()}]}
    stray = case.plus(Net_Trade=flows.where(flows > 0, 0.001))
    assert_same(case.calibrate().run(scenario), stray.calibrate().run(scenario), 1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_the_quick_way_by_producer_prices_gives_the_general_answer(seed, monkeypatch):
    case = moderate(shares_case(seed, spread=4)).set("model", curves=("linear", "constant-elasticity")[seed % 2])
    baseline, answers, solve = case.calibrate(), [], by_producer_prices.solve
    scenario = {
        "supply": [{"region": "R0", "scale": 0.8}],
        "transport": [{"add": 5}],
        "consumption_tax": [{"set": 0.1}],
    }
    monkeypatch.setattr(by_producer_prices, "solve", lambda *arguments: answers.append(solve(*arguments)))
    general = baseline.run(scenario)
    monkeypatch.undo()
    assert answers[0] is not None
    assert_same(baseline.run(scenario), general, 1e-9)


def two_regions(**model):
    tables = {
        "Net_Trade": pd.DataFrame([[100.0, 50], [0, 0]], ["Farm", "City"], ["Farm", "City"]),
        "Prodprice": pd.Series({"Farm": 200.0}),
    }
    defaults = {"Supply_Elasticities": 0.5, "Demand_Elasticities": 0.4}
    return Study.from_tables(tables, {"calibration": {"method": "shares"}, "defaults": defaults, "model": model})


def test_a_buyer_with_every_source_banned_goes_up_its_tangent_with_a_warning():
    result = two_regions().calibrate().run({"ban": [{"to": "City"}]})
    assert by_region(result, "consumer_price")["City"] == pytest.approx(200 * 1000 * (1 + 1 / 0.4))
    assert by_region(result, "demand")["City"] == 0
    assert any("thousandfold" in warning and "City" in warning for warning in result.warnings)
    limit = 200_000
    area = quad(lambda p: 50 * (p / 200) ** -0.4, 200, limit)[0] + 50 * 1000**-0.4 * limit / 0.4 / 2
    assert by_region(result, "consumer_surplus_change")["City"] == pytest.approx(-area, rel=1e-5)


def test_a_consumption_tax_is_public_revenue_and_its_loss_is_a_triangle():
    result = two_regions(curves="linear").calibrate().run({"consumption_tax": [{"set": 0.1}]})
    price, demand = by_region(result, "consumer_price"), by_region(result, "demand")
    assert world(result, "public_revenue") == pytest.approx(0.1 * (price * demand).sum())
    assert world(result, "welfare_change") == pytest.approx(0.1 * price["Farm"] * (demand.sum() - 150) / 2)


@pytest.mark.parametrize("curves", ["linear", "constant-elasticity"])
@pytest.mark.parametrize("method", ["shares", "pmp", "blpp"])
def test_cross_elasticities_hold_at_the_baseline(curves, method):
    index = pd.MultiIndex.from_product([["A"], ["rice", "wheat"]])
    tables = {
        "Production": pd.Series([100.0, 60], index),
        "Net_Trade": pd.Series([100.0, 60], pd.MultiIndex.from_product([["A"], ["A"], ["rice", "wheat"]])),
        "Prodprice": pd.Series([300.0, 200], index),
        "Cross_Elasticities": pd.DataFrame(
            [["demand", "rice", "wheat", 0.15]], columns=["side", "good", "price_of", "value"]
        ),
    }
    defaults = {"Supply_Elasticities": 0.5, "Demand_Elasticities": 0.4, "Transport_costs": 1}
    study = Study.from_tables(
        tables, {"calibration": {"method": method}, "model": {"curves": curves}, "defaults": defaults}
    )
    result = study.calibrate().run({"supply": [{"good": "wheat", "scale": 0.9999}]})
    rice, wheat = values(result, "consumer_price_percent")["A", ""]
    assert values(result, "demand_percent")["A", "", "rice"] == pytest.approx(-0.4 * rice + 0.15 * wheat, rel=1e-3)


@pytest.mark.parametrize("field", ["flows", "supply", "demand", "producer_price", "consumer_price", "taken", "rents"])
def test_the_certificate_rejects_a_spoiled_answer(field):
    scenario = {"tariff_quota": [{"to": "City", "limit": 10}], "specific_tariff": [{"set": 30}]}
    state = two_regions().calibrate().run(scenario)._checkpoint.state
    market, result = state.years[0].market, state.years[0].result
    assert worst_violation(market, result, state.labels)[0] < 1e-9
    assert worst_violation(market, replace(result, **{field: getattr(result, field) * 1.0001}), state.labels)[0] > 1e-7


def test_a_general_solver_is_refused_for_shares_and_agrees_on_bent_curves():
    with pytest.raises(InputError, match="--solver"):
        two_regions().calibrate(solver="highs")
    baseline = (
        moderate(random_case(3, "pmp", regions=5, spread=1)).set("model", curves="constant-elasticity").calibrate()
    )
    scenario = {"supply": [{"region": "R0", "scale": 0.7}]}
    assert_same(baseline.run(scenario), baseline.run(scenario, solver="piqp"))
