import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog, minimize

from semcli import InputError, NoEquilibriumError, Study
from semcli.spatial.calibration.history import semidefinite_fit
from tests.markets import assert_same, by_region, goods_case, random_case, values, world


def test_the_notes_costs_and_objective(calibrated):
    first, second = calibrated.records("Calibration1"), calibrated.records("Calibration2")
    assert round(first["observed_total_trade_cost",]) == 408_926_442
    assert round(first["total_trade_cost",]) == 218_392_512
    assert round(second["objective",], 2) == 8471.22


@pytest.mark.parametrize("rule", ["net", "totals"])
@pytest.mark.parametrize("seed", range(6))
def test_step_1_costs_what_a_whole_lp_does(seed, rule):
    case = random_case(seed, method="blpp", regions=25, spread=3, distorted=False)
    case.settings["calibration"]["flows"] = rule
    flows, cost = case.tables["Net_Trade"].to_numpy(), case.tables["Transport_costs"].to_numpy()
    out, into = np.kron(np.eye(25), np.ones(25)), np.kron(np.ones(25), np.eye(25))
    rows = out - into if rule == "net" else np.vstack([out, into])
    found = (
        values(case.calibrate(), "trade")
        .droplevel("good")
        .unstack()
        .reindex(index=case.regions, columns=case.regions)
        .fillna(0)
    )
    assert (found.to_numpy() * cost).sum() == pytest.approx(
        linprog(cost.ravel(), A_eq=rows, b_eq=rows @ flows.ravel()).fun
    )
    assert rows @ found.to_numpy().ravel() == pytest.approx(rows @ flows.ravel(), abs=1e-8)


@pytest.mark.parametrize("method", ["pmp", "smooth"])
@pytest.mark.parametrize("seed", range(12))
def test_any_flows_come_back_after_pmp(seed, method):
    case = random_case(seed, method=method)
    observed, baseline = case.tables["Net_Trade"].stack(), case.calibrate()
    assert values(baseline, "trade").droplevel("good").to_dict() == observed[observed > 0].to_dict()
    assert_same(baseline, baseline.run({}), tolerance=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_with_route_elasticity_a_tiny_shock_gives_a_tiny_change(seed):
    baseline = random_case(seed, method="smooth", spread=3).calibrate()
    moves = [
        values(baseline.run({"transport": [{"from": "R0", "add": size}]}), "trade_change").abs().max()
        for size in (1e-4, 1e-6)
    ]
    assert moves[0] < 1e-4 * world(baseline, "trade")
    assert moves[1] == pytest.approx(moves[0] / 100, rel=0.02, abs=1e-9)


def test_after_pmp_a_freight_shock_acts_on_the_observed_cost(example):
    study = example("paris-2")
    study.scenario("Double", '[[transport]]\nfrom = "A"\nto = "B"\nscale = 2\n')
    study.scenario("Plus", '[[transport]]\nfrom = "A"\nto = "B"\nadd = 4.5\n')
    study.ok("all", "--no-workbook")
    assert study.records("Double", "trade") == pytest.approx(study.records("Plus", "trade"))


def test_pmp_totals_takes_the_least_adjustments(example):
    study = example("paris-totals")
    study.ok("all", "--no-workbook")
    found, names = study.records("Calibration2"), "ABUE"
    adjustment, flows = (
        np.array([[found.get((v, i, j), 0) for j in names] for i in names]) for v in ("cost_adjustment", "trade")
    )
    margin = np.array(
        [
            [
                found["producer_price", i] + found["observed_transport_cost", i, j] - found["consumer_price", j]
                for j in names
            ]
            for i in names
        ]
    )

    def slack(x):
        return margin + np.add.outer(x[:4], x[4:])

    conditions = [
        {"type": "eq", "fun": lambda x: slack(x)[flows > 0]},
        {"type": "ineq", "fun": lambda x: slack(x)[flows == 0]},
    ]
    best = minimize(lambda x: x @ x, np.zeros(8), constraints=conditions, tol=1e-12).x
    assert adjustment == pytest.approx(np.add.outer(best[:4], best[4:]), abs=1e-5)


# Dantzig's cannery problem (Linear Programming and Extensions, 1963), in cases and thousands of dollars.
CANNERY = {
    "Production": pd.Series({"Seattle": 350, "San Diego": 600}),
    "Consumption": pd.Series({"New York": 325, "Chicago": 300, "Topeka": 275}),
    "Transport_costs": 0.09
    * pd.DataFrame([[2.5, 1.7, 1.8], [2.5, 1.8, 1.4]], ["Seattle", "San Diego"], ["New York", "Chicago", "Topeka"]),
}


@pytest.mark.parametrize("solver", [None, "highs"])
@pytest.mark.parametrize("capacity", [600, 550])
def test_the_classical_transport_problem_and_its_duals(capacity, solver):
    tables = CANNERY | {"Production": pd.Series({"Seattle": 350, "San Diego": capacity})}
    baseline = Study.from_tables(tables, {"calibration": {"method": "none"}}).calibrate(solver=solver)
    assert world(baseline, "total_transport_cost") == pytest.approx(153.675)
    assert values(baseline, "consumer_price").tolist() == pytest.approx([0.225, 0.153, 0.126])
    assert world(baseline, "unsold") == pytest.approx(capacity - 550)


@pytest.mark.parametrize("priced", [False, True])
def test_pmp_calibrates_the_classical_problem(priced):
    flows = pd.DataFrame([[200, 50, 100], [125, 250, 175]], ["Seattle", "San Diego"], ["New York", "Chicago", "Topeka"])
    tables = CANNERY | {"Net_Trade": flows, "Production": flows.sum(axis=1)}
    if priced:
        tables |= {
            "Prodprice": pd.Series([1.0, 1.1], flows.index),
            "Consprice": pd.Series([1.5, 1.3, 1.4], flows.columns),
        }
    result = Study.from_tables(tables, {"calibration": {"method": "pmp"}}).calibrate().run({})
    assert values(result, "trade").tolist() == pytest.approx(flows.to_numpy().ravel())
    assert values(result, "consumer_price").tolist() == pytest.approx(
        [1.5, 1.3, 1.4] if priced else [0.225, 0.153, 0.126]
    )


def test_too_little_capacity_is_explained():
    tables = CANNERY | {"Production": pd.Series({"Seattle": 350, "San Diego": 500})}
    with pytest.raises(NoEquilibriumError, match="out of reach by 50"):
        Study.from_tables(tables, {"calibration": {"method": "none"}}).calibrate()


def test_subsidies_that_pay_to_ship_in_circles_are_explained(maize):
    maize.edit("inputs_excel/TariffsSD.csv", "KEN,0,22.85284,2.559518", "KEN,0,22.85284,-40")
    maize.fails(4, "calibrate1", saying=["without end", "KEN to UGA", "UGA to KEN"])


def test_slopes_that_cannot_give_an_equilibrium_are_refused_by_region():
    case = goods_case(0)
    case.tables["Demand_Curves"].loc[("R2", "g0"), "slope_g1"] = 1e6
    with pytest.raises(InputError, match="demand slopes of R2"):
        case.calibrate()


@pytest.mark.parametrize("symmetric", [True, False])
def test_pmp_curves_leaves_one_price_in_each_region(symmetric):
    case = goods_case(3, goods=2, method="pmp-curves")
    case.settings["calibration"]["symmetric"] = symmetric
    baseline = case.calibrate()
    assert by_region(baseline, "producer_price").tolist() == pytest.approx(
        by_region(baseline, "consumer_price").tolist()
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_estimated_slope_is_the_best_semidefinite_one(seed):
    rng = np.random.default_rng(seed)
    q, p = rng.normal(size=(7, 3)) * [1, 10, 100], rng.normal(size=(7, 3))
    slope = semidefinite_fit(q, p)
    gradient = q.T @ (q @ slope - p)
    gradient, scale = gradient + gradient.T, np.abs(q.T @ p).max()
    assert np.linalg.eigvalsh(slope).min() > -1e-12
    assert np.linalg.eigvalsh(gradient).min() > -1e-8 * scale
    assert abs(np.trace(gradient @ slope)) < 1e-8


def test_estimate_writes_curves_that_a_study_can_use(example):
    study = example("paris-years")
    done = study.ok("estimate", "-o", "curves", "--format", "csv")
    assert "R²" in done.stdout
    assert "no instruments" in done.stderr
    study.ok("all", "--no-workbook")
    curves = pd.read_csv(study / "curves/Supply_Curves.csv").set_index(["region", "good"])
    found = study.records("Calibration2")
    assert curves.loc[("B", 2), "intercept"] == pytest.approx(found["supply_intercept", "B", "2"])
    assert curves.loc[("B", 2), "slope_3"] == pytest.approx(found["supply_slope", "B", "3", "2"])


def test_too_few_years_are_refused(example):
    study = example("paris-years")
    study.write(
        "inputs_excel/History.csv", "".join((study / "inputs_excel/History.csv").read_text().splitlines(True)[:37])
    )
    study.fails(3, "estimate", saying=["too few years", "slopes of A"])


def test_a_shock_can_select_a_year_and_a_good(example):
    study = example("paris-years")
    study.scenario("Once", "[[supply]]\nyear = 2013\ngood = 2\nscale = 0.5\n[[quota]]\nyear = 2014\nlimit = 1\n")
    study.ok("all")
    changed = {key[-1] for key, value in study.records("Once", "supply_change").items() if abs(value) > 1e-9}
    assert changed == {"2013", "2014"}
