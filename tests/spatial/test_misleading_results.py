"""Results that are valid equilibria, and would mislead without a word."""

import numpy as np
import pandas as pd
import pytest

from semcli import Study
from tests.markets import assert_same, by_region, goods_case, random_case, values, world


def matrix(names, values):
    return pd.DataFrame(values, names, names, dtype=float)


def study(flows, costs, prices, method, elasticity=0.4, **tables):
    names = list(prices)
    tables |= {
        "Net_Trade": matrix(names, flows),
        "Transport_costs": matrix(names, costs),
        "Prodprice": pd.Series(prices),
    }
    defaults = {"Supply_Elasticities": elasticity, "Demand_Elasticities": 0.3}
    return Study.from_tables(tables, {"calibration": {"method": method}, "defaults": defaults}).calibrate()


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("method", ["pmp", "smooth"])
def test_fixed_quantities_and_tiny_flows_between_giants_come_back(seed, method):
    case = random_case(seed, method, idle=False)
    flows, zero = case.tables["Net_Trade"], case.tables["Prodprice"] * 0
    for variant in (
        case.plus(Supply_Elasticities=zero, Demand_Elasticities=zero),
        case.plus(Net_Trade=flows.where(flows > 0, 0.01)),
    ):
        baseline = variant.calibrate()
        assert world(baseline, "trade") == pytest.approx(variant.tables["Net_Trade"].to_numpy().sum())
        assert_same(baseline, baseline.run({}))


def test_tied_routes_give_a_range_of_revenue_and_the_summary_says_so_first(maize):
    flows = [[5, 0, 5, 5], [0, 5, 5, 5], [0, 0, 5, 0], [0, 0, 0, 5]]
    duty = pd.DataFrame({"from": ["A"], "to": ["C"], "value": [40.0]})
    baseline = study(flows, 10 * (1 - np.eye(4)), {"A": 200, "B": 200, "C": 260, "D": 260}, "pmp", TariffsSD=duty)
    assert (world(baseline, "tariff_revenue_low"), world(baseline, "tariff_revenue_high")) == pytest.approx((0, 400))
    result = baseline.run({"transport": [{"from": "A", "to": "C", "add": 0.01}]})
    assert "not to be trusted" in result.warnings[0]
    assert '"shares"' in result.warnings[0]
    result.save(maize / "checkpoints/Cent.pkl")
    assert maize.ok("show", "Cent").stdout.startswith(result.warnings[0])


def test_transit_is_named_at_calibration_and_when_a_shock_scales_it():
    baseline = study(
        [[50, 0, 100], [0, 1, 0], [0, 0, 50]],
        [[0, 10, 21], [10, 0, 10], [21, 10, 0]],
        {"Farm": 200, "Port": 210, "City": 220},
        "blpp",
    )
    assert any("transit" in warning and "Port from 1 to 101" in warning for warning in baseline.warnings)
    for region, warned in (("Port", True), ("Farm", False)):
        result = baseline.run({"supply": [{"region": region, "scale": 0.75}]})
        assert any("transit" in warning for warning in result.warnings) == warned


def test_a_crop_swap_and_negative_costs_are_given_in_tonnes():
    duty = matrix(["World", "Member", "Union"], [[0, 0, 60], [0, 0, 60], [0, 0, 0]])
    prices = {"World": 200, "Member": 205, "Union": 265}
    baseline = study([[900, 10, 200], [0, 50, 0], [0, 0, 300]], 5 * (1 - np.eye(3)), prices, "pmp", TariffsSD=duty)
    result = baseline.run({"tariffs": [{"from": "Member", "to": "Union", "set": 0}]})
    assert any("Crops are swapped: a quantity of 50 " in warning for warning in result.warnings)
    against = study([[9, 7], [0, 9]], [[0, 5], [5, 0]], {"Dear": 220, "Cheap": 200}, "pmp")
    assert any("negative on 1 route in use, with a flow of 7" in warning for warning in against.warnings)


@pytest.mark.parametrize("seed", range(6))
def test_producer_surplus_is_continuous_in_the_slopes_and_never_above_revenue(seed):
    results = [
        goods_case(seed, cross=cross).calibrate().run({"supply": [{"region": "R0", "scale": 0.7}]})
        for cross in (0, 1e-9, 0.3)
    ]
    assert by_region(results[0], "welfare_change").to_dict() == pytest.approx(
        by_region(results[1], "welfare_change").to_dict(), rel=1e-5
    )
    for result in results:
        assert (
            values(result, "producer_surplus")
            <= values(result, "supply") * values(result, "producer_price") * (1 + 1e-12)
        ).all()


def test_a_blank_change_in_welfare_is_explained(maize):
    maize.edit("inputs_excel/Demand_Elasticities.csv", "KEN,0.148", "KEN,0")
    maize.scenario("More", '[[demand]]\nregion = "KEN"\nscale = 1.1')
    assert "cannot be computed for KEN" in maize.ok("all", "--no-workbook").stdout
