"""Goals, groups, explanations, units, and CSV for Excel."""

import csv
import io
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

from semcli import NoEquilibriumError, Study
from semcli.solvers.one_number import Search
from tests.markets import by_region, world


@pytest.fixture
def textbook():
    """Export supply is p = 100 + x, and import demand p = 400 − 2x."""
    tables = {
        "Supply_Curves": pd.DataFrame({"intercept": [100.0], "slope": [1.0]}, ["Seller"]),
        "Demand_Curves": pd.DataFrame({"intercept": [400.0], "slope": [2.0]}, ["Buyer"]),
        "Transport_costs": pd.DataFrame({"from": ["Seller"], "to": ["Buyer"], "value": [0.0]}),
    }
    return Study.from_tables(tables, {"calibration": {"method": "none"}}).calibrate()


def aiming(high, **goal):
    return {"advalorem_tariff": [{"set": {"seek": [0, high]}}], "goal": goal}


@pytest.mark.parametrize("high", [1, 10, 500])
def test_the_optimal_tariff_is_one_over_the_elasticity_of_export_supply(textbook, high):
    result = textbook.run(aiming(high, variable="welfare_change", region="Buyer", best="max"))
    price, exports = by_region(result, "producer_price")["Seller"], world(result, "exports")
    assert world(result, "sought") == pytest.approx(exports / price, rel=1e-4)
    assert not any("end of the range" in warning for warning in result.warnings)


def test_a_value_a_flat_stretch_an_end_and_a_value_out_of_reach(textbook):
    assert world(textbook.run(aiming(2, variable="exports", value=50)), "sought") == pytest.approx(1)
    choked = textbook.run(aiming(10, variable="trade", region="Seller", partner="Buyer", best="min"))
    assert world(choked, "sought") == pytest.approx(3, rel=1e-5)
    assert "Every number from 3 to 10" in choked.warnings[0]
    assert "end of the range" in textbook.run(aiming(0.2, variable="tariff_revenue", best="max")).warnings[0]
    with pytest.raises(NoEquilibriumError, match="runs from 50 to 100"):
        textbook.run(aiming(1, variable="exports", value=10))


@pytest.mark.parametrize("seed", range(20))
def test_the_search_finds_the_highest_of_several_kinked_peaks(seed):
    rng = np.random.default_rng(seed)
    knots, heights = np.linspace(0, 1, 12) + rng.uniform(-0.02, 0.02, 12), np.maximum(rng.normal(size=12), 0)
    search = Search(lambda x: float(np.interp(x, knots, heights)), knots[0], knots[-1])
    assert search.at(search.best(1)[0]) == pytest.approx(heights.max(), rel=1e-6)


@pytest.mark.parametrize(("name", "region"), [("shares", "East"), ("gsim-ces", "USA")])
def test_no_run_of_a_sweep_beats_the_goal(example, name, region):
    study, shock = example(name), f'[[advalorem_tariff]]\nto = "{region}"\nset = '
    study.ok("all", "--no-workbook")
    study.scenario(
        "Best", shock + f'{{ seek = [0, 2] }}\n[goal]\nvariable = "welfare_change"\nregion = "{region}"\nbest = "max"'
    )
    study.scenario("Grid", shock + "{ start = 0, stop = 2, steps = 41 }")
    assert "The goal is met with the number" in study.ok("run", "Best").stdout
    runs = pd.read_csv(io.StringIO(study.ok("sweep", "Grid", "--csv").stdout)).query(
        "variable == 'welfare_change' and region == @region"
    )
    assert runs.value.max() <= study.records("Best")["welfare_change", region] <= runs.value.max() * 1.1


@pytest.mark.parametrize(
    ("text", "saying"),
    [
        ("[[transport]]\nadd = { seek = [0, 9] }", "one section [goal]"),
        ("[[transport]]\nadd = { seek = [9, 0] }", "lower number first"),
        ('[[transport]]\nadd = { seek = [0, 9] }\n[goal]\nvariable = "welfar"\nbest = "max"', "Did you mean 'welfare'"),
        (
            '[[transport]]\nadd = { seek = [0, 9] }\n[goal]\nvariable = "supply"\nregion = "X"\nvalue = 1',
            "no record supply (X)",
        ),
    ],
)
def test_a_bad_goal(calibrated, text, saying):
    calibrated.scenario("Goal", text)
    calibrated.fails(3, "run", "Goal", saying=[saying])


@pytest.fixture
def grouped(maize):
    maize.write("inputs_excel/Regions.csv", "region,group\nKEN,East\nTZA,East;South\nUGA,East\nZMB,South\n")
    maize.write("sem.toml", '[units]\nquantity = "t"\nmoney = "USD"')
    maize.ok("all")
    return maize


def test_groups_sum_quantities_weigh_prices_and_show_their_own_trade_apart(grouped):
    old, new, east = grouped.records("Calibration2"), grouped.records("B"), ("KEN", "TZA", "UGA")
    groups = grouped.records("B", "--by", "group")
    assert groups["welfare_change", "East"] == pytest.approx(sum(new["welfare_change", r] for r in east))
    assert groups["supply", "In no group"] == new["supply", "ZWE"]
    within = sum(new.get(("trade", *route), 0) for route in itertools.permutations(east, 2))
    assert groups["trade_within", "East"] == pytest.approx(within)
    assert groups["exports", "East"] == pytest.approx(sum(new["exports", r] for r in east) - within)

    def index(regions):
        before, after = (sum(old["demand", r] * prices["consumer_price", r] for r in regions) for prices in (old, new))
        return 100 * after / before

    assert groups["consumer_price_percent", "East"] == pytest.approx(index(east) - 100)
    assert new["consumer_price_index",] == pytest.approx(index((*east, "ZMB", "ZWE")))
    assert "East" in grouped.ok("compare", "A", "B", "--by", "group").stdout
    assert "trade across their borders" in grouped.ok("show", "B", "--by", "group").stdout
    grouped.ok("report", "B")
    assert "By group" in (grouped / "outputs_excel/ScenarioB.html").read_text(encoding="utf-8")


def test_units_appear_in_summaries_and_headings(grouped):
    assert " USD." in grouped.ok("run", "A").stdout.splitlines()[1]
    book = openpyxl.load_workbook(grouped / "outputs_excel/ScenarioA.xlsx")
    assert {"Supply (t)", "Consumer price (USD/t)"} <= {cell for row in book["Market"].values for cell in row}
    assert "Groups" in book.sheetnames


SHOCKS = ['[[supply]]\nregion = "North"\nscale = 0.7\n', '[[ban]]\nfrom = "South"\n', "[[transport]]\nadd = 10\n"]


def parts_of(study, *arguments):
    return [
        [float(cell or "nan") for cell in row[1:]]
        for row in list(csv.reader(io.StringIO(study.ok("explain", *arguments, "--csv").stdout)))[1:]
    ]


def test_the_parts_are_the_mean_over_all_orders_and_add_up(example):
    study, worth = example("shares"), {}
    study.ok("all", "--no-workbook")
    for chosen in itertools.product([False, True], repeat=3):
        study.scenario("Package", "".join(itertools.compress(SHOCKS, chosen)))
        study.ok("run", "Package", "--no-workbook")
        worth[frozenset(itertools.compress(range(3), chosen))] = study.records("Package")["welfare_change", "East"]
    expected = np.zeros(3)
    for order in itertools.permutations(range(3)):
        for count, shock in enumerate(order):
            expected[shock] += (worth[frozenset(order[: count + 1])] - worth[frozenset(order[:count])]) / 6
    found = [row[0] for row in parts_of(study, "Package", "--region", "East")]
    assert found == pytest.approx([*expected[[2, 0, 1]], worth[frozenset(range(3))]])
    assert len(openpyxl.load_workbook(study / "outputs_excel/Package-explained.xlsx")["Summary"]._charts) == 1


def test_past_ten_shocks_it_samples_and_says_how_precisely(calibrated):
    calibrated.scenario("Many", "[[transport]]\nadd = 2\n" * 11)
    *parts, total = parts_of(calibrated, "Many", "--samples", 16)
    assert sum(part[0] for part in parts) == pytest.approx(total[0])
    # The shocks are alike, so their true parts are too.
    assert all(abs(part - total[0] / 11) < 5 * max(row[2] for row in parts) for part, *_ in parts)
    assert 0 < max(row[2] for row in parts) < abs(total[0] / 11) / 5


def test_a_label_that_excel_would_run_gets_a_warning_and_a_safe_form(maize):
    for path in [*(maize / "inputs_excel").iterdir(), maize / "scenarios/ScenarioB.toml"]:
        path.write_text(path.read_text().replace("KEN", "=1+1"))
    maize.scenario("Sweep", "[[transport]]\nadd = [1, 2]")
    assert "as a formula" in maize.ok("all", "--no-workbook").stderr
    for command in (("show", "A", "--csv"), ("compare", "A", "B", "--csv"), ("sweep", "Sweep", "--csv")):
        plain, safe = maize.ok(*command), maize.ok(*command, "--excel")
        assert ",=1+1," in plain.stdout
        assert "--excel" in plain.stderr
        assert safe.stdout.replace("'=1+1", "=1+1").lstrip("\ufeff") == plain.stdout
        assert ",=1+1" not in safe.stdout
    assert "as a formula" in maize.ok("export", "A", "-o", "a.csv").stderr
