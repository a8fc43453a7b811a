import pandas as pd
import pytest

from semcli import InputError, NoEquilibriumError, Study, open_study
from semcli.workflow.examples import FOLDER
from tests.markets import POLICIES, assert_same, by_region, goods_case, random_case, random_scenario, values, world

SEEDS = range(15)


@pytest.fixture(scope="module")
def note():
    return open_study(FOLDER / "agrodep").calibrate()


def largest_importer(baseline):
    imports = by_region(baseline, "imports")
    return imports.idxmax(), imports.max()


@pytest.mark.parametrize("seed", range(30))
def test_what_buyers_pay_is_what_the_others_receive(seed):
    case = random_case(seed, spread=4)
    case.tables.pop("Production_Subsidies", None)
    baseline = case.calibrate()
    result = baseline.run(random_scenario(seed, baseline, [kind for kind in POLICIES if kind != "production_subsidy"]))
    paid = (by_region(result, "consumer_price") * by_region(result, "demand")).sum()
    producers = (by_region(result, "producer_price") * by_region(result, "supply")).sum()
    others = sum(
        world(result, name) for name in ("total_transport_cost", "trader_surplus", "public_revenue", "quota_rent")
    )
    assert paid == pytest.approx(producers + others, rel=1e-9)


def test_the_treasury_pays_the_production_subsidy(note):
    result = note.run({"production_subsidy": [{"region": "TZA", "set": "20%"}]})
    sales = by_region(result, "producer_price") * by_region(result, "supply")
    assert by_region(result, "public_revenue")["TZA"] == pytest.approx(
        by_region(result, "tariff_revenue")["TZA"] - 0.2 * sales["TZA"]
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slack_quota_changes_nothing(seed):
    baseline = random_case(seed, regions=6).calibrate()
    result = baseline.run({"quota": [{"limit": 2 * world(baseline, "exports") + 1}]})
    assert_same(baseline, result)
    assert world(result, "quota_rent") == 0
    assert values(result, "quota_binds").item() == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_a_binding_quota_equals_its_tariff_equivalent(seed):
    baseline = random_case(seed, regions=6, spread=4, idle=False).calibrate()
    importer, imports = largest_importer(baseline)
    quota = baseline.run({"quota": [{"to": importer, "limit": imports / 2}]})
    tariff = baseline.run({"specific_tariff": [{"to": importer, "add": values(quota, "quota_unit_rent").item()}]})
    assert_same(quota, tariff, variables=("supply", "demand"))
    assert by_region(quota, "imports")[importer] <= imports / 2 * (1 + 1e-9)
    if world(tariff, "flows_unique"):
        assert by_region(quota, "welfare").to_numpy() == pytest.approx(
            by_region(tariff, "welfare").to_numpy(), rel=1e-7
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_quota_of_zero_equals_a_ban(seed):
    baseline = random_case(seed, regions=6).calibrate()
    routes = {"to": largest_importer(baseline)[0]}
    assert_same(baseline.run({"quota": [routes | {"limit": 0}]}), baseline.run({"ban": [routes]}))


@pytest.mark.parametrize("seed", range(30))
def test_no_instrument_raises_world_welfare_from_an_undistorted_baseline(seed):
    baseline = random_case(seed, spread=4, distorted=False).calibrate()
    result = baseline.run(random_scenario(seed, baseline, POLICIES))
    assert world(result, "welfare_change") <= 1e-9 * world(baseline, "welfare")


def test_a_tariff_quota_at_the_ordinary_rate_changes_nothing_among_thousands_of_ties():
    baseline = goods_case(1034, regions=200, goods=1).shuffled(1034).calibrate()
    exports = by_region(baseline, "exports").sort_index()[::2]
    quota = {"from": list(exports.index), "limit": 0.7 * exports.sum()}
    assert_same(baseline, baseline.run({"tariff_quota": [quota]}))


def test_the_rent_goes_to_whom_the_quota_says(note):
    for holder, region in (("importer", "KEN"), ("exporter", "UGA")):
        result = note.run({"quota": [{"from": "UGA", "to": "KEN", "limit": 3e6, "rent_to": holder, "name": "Border"}]})
        assert by_region(result, "quota_rent")[region] == pytest.approx(
            3e6 * values(result, "quota_unit_rent")["Border"].item()
        )
        assert values(result, "quota_fill").item() == pytest.approx(100)


def test_a_preference_creates_and_diverts_trade(note):
    result = note.run({"tariffs": [{"from": "TZA", "to": "ZMB", "set": 0}]})
    change = values(result, "trade_change").droplevel("good")
    assert by_region(result, "trade_diverted")["ZMB"] == pytest.approx(min(change["TZA", "ZMB"], -change["UGA", "ZMB"]))
    assert world(result, "trade_created") + world(result, "trade_diverted") == pytest.approx(change["TZA", "ZMB"])
    assert world(result, "trade_diverted") > 0


@pytest.mark.parametrize("side", ["supply", "demand"])
@pytest.mark.parametrize("change", [{"set": 0.7}, {"set": 0}, {"scale": 3}])
def test_an_elasticity_shock_alone_moves_nothing(note, side, change):
    assert_same(note, note.run({f"{side}_elasticity": [change | {"region": ["KEN", "UGA"]}]}))


def test_a_curve_takes_the_elasticity_that_is_set(note):
    for start in (note, note.run({"demand_elasticity": [{"region": "KEN", "set": 0}]})):
        result = start.run({"demand_elasticity": [{"region": "KEN", "set": -0.9}], "transport": [{"add": 5}]})
        assert by_region(result, "demand_percent")["KEN"] == pytest.approx(
            -0.9 * by_region(result, "consumer_price_percent")["KEN"]
        )


def test_stacking_ends_where_including_does_and_measures_from_the_first(note):
    first = note.run("A")
    stacked, included = first.run("B"), note.run({"include": ["A", "B"]})
    assert_same(stacked, included, variables=("supply", "demand"))
    assert world(first, "welfare_change") + world(stacked, "welfare_change") == pytest.approx(
        world(included, "welfare_change")
    )


def two_regions(demand_elasticity=0.5, supply_elasticity=0.5, **settings):
    names = ["Farm", "City"]
    tables = {
        "Net_Trade": pd.DataFrame([[10, 90], [0, 0]], names, names),
        "Transport_costs": pd.DataFrame([[0, 10], [10, 0]], names, names),
        "Prodprice": pd.Series([100, 110], names),
        "Demand_Elasticities": pd.Series(demand_elasticity, names),
        "Supply_Elasticities": pd.Series([supply_elasticity, 0], names),
    }
    return Study.from_tables(tables, settings).calibrate()


def test_at_a_price_of_zero_the_rest_is_unsold():
    result = two_regions().run({"ban": [{}]})
    assert by_region(result, "producer_price")["Farm"] == 0
    assert by_region(result, "local_sales")["Farm"] == pytest.approx(15)
    assert by_region(result, "unsold")["Farm"] == pytest.approx(50 - 15)
    assert any("falls to zero in Farm" in warning for warning in result.warnings)


def test_imports_that_a_negative_cost_pays_for_are_the_importers_unsold():
    result = two_regions().run({"specific_tariff": [{"to": "City", "set": -500}]})
    assert by_region(result, "unsold")["City"] == pytest.approx(by_region(result, "imports")["City"] - 135)
    assert any("Farm to City" in warning for warning in result.warnings)


def test_a_fixed_demand_has_a_change_in_surplus_but_no_level():
    result = two_regions(demand_elasticity=0).run({"transport": [{"add": 7}]})
    assert values(result, "consumer_surplus").empty
    assert by_region(result, "consumer_surplus_change")["City"] == pytest.approx(-7 * 90)
    assert world(result, "welfare_change") == pytest.approx(-7 * 90)


@pytest.mark.parametrize("solver", [None, "highs"])
@pytest.mark.parametrize("shock", [{"ban": [{"to": "City"}]}, {"quota": [{"to": "City", "limit": 50}]}])
def test_a_fixed_demand_that_cannot_be_met_names_the_region_and_the_shock(shock, solver):
    with pytest.raises(NoEquilibriumError, match=rf"fixed demand of City .* \[\[{next(iter(shock))}\]\]"):
        two_regions(demand_elasticity=0).run({"transport": [{"add": 1}]} | shock, solver=solver)


def test_a_subsidy_that_pays_to_ship_without_end_names_the_route_and_the_shock():
    names = ["Farm", "City"]
    tables = {
        "Transport_costs": pd.DataFrame([[0, 10], [10, 0]], names, names),
        "Supply_Curves": pd.DataFrame({"intercept": [100, 150], "slope": [0, 1]}, names),
        "Demand_Curves": pd.DataFrame({"intercept": [300, 300], "slope": [1, 1]}, names),
    }
    baseline = Study.from_tables(tables, {"calibration": {"method": "none"}}).calibrate()
    assert by_region(baseline, "consumer_price").tolist() == pytest.approx([100, 110])
    with pytest.raises(NoEquilibriumError, match=r"Farm to City pays at any volume.*specific_tariff"):
        baseline.run({"specific_tariff": [{"set": -200}]})


def test_a_named_closed_route_can_be_built_and_no_other_opens(example):
    study = example("paris-2")
    study.edit("inputs_excel/Transport_costs.csv", "A,0.1,4.5,7.5,9", "A,0.1,4.5,,")
    study.write("sem.toml", '[model]\nunlisted_routes = "closed"\n[calibration]\nmethod = "none"\n')
    baseline = open_study(study.path).calibrate()
    assert ("A", "U", "") not in values(baseline.run({"transport": [{"from": "A", "set": -50}]}), "trade")
    assert values(baseline.run({"transport": [{"from": "A", "to": "U", "set": -5}]}), "trade")["A", "U", ""] > 0
    with pytest.raises(InputError, match="selects no open route"):
        baseline.run({"ban": [{"from": "A", "to": "E"}]})
