"""show, compare, verify and reproduce."""

import io

import pandas as pd
import pytest

from semcli.workflow import examples


@pytest.mark.parametrize("name", examples.examples())
def test_each_shipped_study_gives_its_expected_values(name):
    rows = examples.reproduce(examples.examples()[name])
    assert rows
    assert [str(row) for row in rows if not row.met] == []


def test_reproduce_works_anywhere_and_lists_the_errata(empty):
    said = empty.ok("reproduce", "agrodep", "gsim").stdout
    assert "Table 18: 38 of 38 values" in said
    assert "Erratum" in said
    assert "4 of 4 studies" in said
    assert empty.snapshot() == {}


def test_show_answers_to_the_gams_names(solved):
    assert solved.records("A", "trade3", "CONSPRICE3") == solved.records("A", "trade", "consumer_price")
    assert solved.records("A", "trade1") == solved.records("Calibration1", "trade")
    assert solved.records("A", "transportcost2", "B") == solved.records(
        "Calibration2", "transport_cost", "demand_slope"
    )
    assert "218,392,512" in solved.ok("show", "Calibration1", "TTC").stdout
    solved.fails(2, "show", "A", "welfar", saying=["Did you mean 'welfare'"])
    solved.fails(2, "show", "Calibration2", "mu", saying=["exact limit"])


def test_a_rise_from_zero_is_blank_in_records_and_new_for_readers(solved):
    assert solved.records("A")["trade_percent", "KEN", "TZA"] is None
    assert solved.records("A")["supply_percent", "ZWE"] == 0
    assert "new" in solved.ok("show", "A", "trade_percent").stdout


@pytest.mark.parametrize("name", ["agrodep-policies", "paris-1", "paris-years", "gsim-remedies"])
def test_every_variable_of_every_checkpoint_can_be_shown(example, name):
    study = example(name)
    study.ok("all", "--no-workbook")
    for path in sorted((study / "checkpoints").iterdir())[:4]:
        variables = {key[0] for key in study.records(path.stem)}
        assert study.ok("show", path.stem).stdout
        shown = study.ok("show", path.stem, *variables).stdout
        assert all(variable in shown for variable in variables)


def test_compare_puts_the_largest_differences_first(solved):
    table = pd.read_csv(io.StringIO(solved.ok("compare", "A", "B", "--csv").stdout)).set_index(
        ["variable", "region", "partner"]
    )
    assert table.difference.abs().dropna().is_monotonic_decreasing
    assert table.sort_index().loc[("trade", "KEN", "TZA"), "difference"].item() == pytest.approx(-2_545_956, abs=1)
    solved.ok("compare", "Calibration2", "A", "B", "-v", "supply", "-o", "compared.xlsx")
    assert pd.read_excel(solved / "compared.xlsx").iloc[0].region == "UGA"
    solved.fails(2, "compare", "A")


def test_compare_counts_what_is_not_in_play_as_zero(solved):
    solved.scenario("Quota", '[[quota]]\nto = "KEN"\nlimit = 1e6')
    solved.ok("run", "Quota")
    table = pd.read_csv(io.StringIO(solved.ok("compare", "A", "Quota", "-v", "quota_rent", "--csv").stdout))
    assert table.difference[0] == pytest.approx(solved.records("Quota")["quota_rent",])


def test_verify_finds_a_difference_and_update_pins_only_that(solved):
    solved.ok("verify")
    solved.edit("expected.csv", "ScenarioA,supply,KEN,,,14450162", "ScenarioA,supply,KEN,,,14450262")
    assert "ScenarioA supply KEN" in solved.fails(1, "verify").stdout
    assert "414 values kept, 1 changed" in solved.ok("verify", "--update").stdout
    solved.ok("verify")


def test_pins_catch_a_changed_result_and_refuse_a_stale_one(solved):
    (solved / "expected.csv").unlink()
    solved.fails(3, "verify", saying=["--update"])
    solved.ok("verify", "--update")
    solved.ok("all", "--solver", "highs")
    solved.ok("verify")
    solved.edit("scenarios/ScenarioB.toml", "add = 50", "add = 50.01")
    solved.fails(3, "verify", saying=["stale", "sem run ScenarioB"])
    solved.ok("all")
    solved.fails(1, "verify")


def test_a_misspelt_route_does_not_pass_for_a_zero(solved):
    solved.write(
        "expected.csv",
        "checkpoint,variable,region,partner,good,value,tolerance,source\nScenarioA,trade,KEN,UGX,,0,1,mine\n",
    )
    assert "no such record" in solved.fails(1, "verify").stdout
