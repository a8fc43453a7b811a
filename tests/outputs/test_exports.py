import importlib.util
import math
import re
import sys

import highspy
import pandas as pd
import pytest

from tests.folders import needs


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.setOptionValue("qp_regularization_value", 0.0)
    highs.run()
    return highs.getObjectiveValue(), dict(zip(highs.getLp().col_names_, highs.getSolution().col_value))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_the_exported_problems_have_our_answers(solved, suffix):
    for name in ("Calibration1", "Calibration2", "ScenarioB"):
        solved.ok("export", name, "-o", f"{name}.{suffix}")
    assert round(by_highs(solved / f"Calibration1.{suffix}")[0]) == 218_392_512
    assert by_highs(solved / f"Calibration2.{suffix}")[0] == pytest.approx(8471.22, abs=0.01)
    assert by_highs(solved / f"ScenarioB.{suffix}")[1]["supply(ZWE)"] == pytest.approx(359_766, abs=2)


def test_a_format_that_cannot_hold_the_problem_is_refused(example):
    for name, checkpoint, saying in (
        ("agrodep-advalorem", "B", ".gms"),
        ("paris-6", "NoChange", ".gms"),
        ("gsim-ces", "FreeTrade", "no optimisation"),
    ):
        study = example(name)
        study.ok("all", "--no-workbook")
        study.fails(3, "export", checkpoint, "-o", "problem.lp", saying=[saying])
        assert not (study / "problem.lp").exists()
    study.fails(2, "export", checkpoint, "-o", "problem.doc", saying=[".gdx"])


def test_the_records_as_csv_and_xlsx(solved):
    solved.ok("export", "A", "-o", "a.csv")
    solved.ok("export", "A", "-o", "a.xlsx")
    assert (solved / "a.csv").read_text() == solved.ok("show", "A", "--csv").stdout
    assert pd.to_numeric(pd.read_excel(solved / "a.xlsx").value, errors="coerce").sum() == pytest.approx(
        pd.read_csv(solved / "a.csv").value.sum()
    )


@pytest.fixture
def gams():
    needs(importlib.util.find_spec("gamspy_base"), "gamspy-base")
    import gamspy_base
    from gams import transfer

    return gamspy_base.directory, lambda path: transfer.Container(str(path), system_directory=gamspy_base.directory)


def test_a_gdx_file_reads_back_under_the_notes_names(maize, gams):
    maize.ok("calibrate1", "gdx=GDXFiles/One")
    maize.ok("calibrate2", "gdx=GDXFiles/Two")
    maize.ok("run", "A", "gdx=GDXFiles/A")
    one, two, scenario = (gams[1](maize / f"GDXFiles/{name}.gdx") for name in ("One", "Two", "A"))
    assert one["TTC"].toValue() == maize.records("Calibration1")["total_trade_cost",]
    assert two["prodprice2"].toDict()["KEN"] == maize.records("Calibration2")["producer_price", "KEN"]
    found = {("trade", *key): value for key, value in scenario["trade3"].toDict().items()} | {
        ("trade",): scenario["trade3_world"].toValue()
    }
    assert found == maize.records("A", "trade")


def test_a_gdx_file_has_goods_and_years(example, gams):
    study = example("paris-years")
    study.ok("all", "--no-workbook")
    study.ok("export", "Calibration2", "-o", "two.gdx")
    found, records = gams[1](study / "two.gdx"), study.records("Calibration2")
    assert found["trade02"].toDict()["A", "B", "2", "2011"] == records["trade", "A", "B", "2", "2011"]
    assert found["C_mean"].toDict()["B", "3"] == records["supply_intercept", "B", "3"]


def test_gdx_without_the_extra_is_exit_5_before_any_work(maize, monkeypatch):
    monkeypatch.setitem(sys.modules, "gamspy_base", None)
    maize.fails(5, "calibrate1", "gdx=One", saying=["[gdx]"])
    assert not (maize / "checkpoints").exists()


@pytest.mark.parametrize(
    ("name", "checkpoint"),
    [("agrodep-advalorem", "B"), ("agrodep-policies", "TariffQuotaFilled"), ("paris-6", "Uncalibrated")],
)
def test_a_gms_file_holds_every_condition(example, name, checkpoint):
    """Read the file's equations as arithmetic, and put our answer in."""
    study = example(name)
    study.ok("all", "--no-workbook")
    study.ok("export", checkpoint, "-o", "problem.gms")
    text, records = (study / "problem.gms").read_text(), study.records(checkpoint)
    names = {"trade3": "trade", "prodprice3": "producer_price", "consprice3": "consumer_price"}

    def level(symbol):
        variable, *labels = symbol.split("_")
        if variable == "rent":
            return records["quota_unit_rent", "tariff quota 1"]
        lane, good = (
            labels.pop() if labels[-1] in ("ordinary", "quota1") else "",
            [labels.pop(0)] if labels[0].isdigit() else [],
        )
        in_quota = records.get(("quota_use", "tariff quota 1"), 0) * (labels == ["UGA", "KEN"])
        return (
            in_quota if lane == "quota1" else records.get((names.get(variable, variable), *labels, *good), 0) - in_quota
        )

    sides = dict(re.findall(r"(\w+)\.\.(.*?)=G= 0;", text, re.DOTALL))
    pairs = re.findall(r"^  (\w+)\.(\w+),?$", text, re.MULTILINE)
    assert len(pairs) == len(sides) >= 45
    for equation, variable in pairs:
        terms = re.findall(r"([-+]) ([\d.e+-]+)(?:\*(\w+))?", sides[equation])
        assert abs(min(level(variable), sum(float(sign + a) * (level(v) if v else 1) for sign, a, v in terms))) < 1e-6


@pytest.mark.parametrize(
    ("name", "checkpoint"), [("crush", "Strike"), ("quotas-in-force", "Wider"), ("constant-elasticity", "Taxes")]
)
def test_a_nonlinear_gms_file_is_solved_by_its_own_starting_values(example, name, checkpoint):
    study = example(name)
    study.ok("all", "--no-workbook")
    study.ok("export", checkpoint, "-o", "problem.gms")
    text = (study / "problem.gms").read_text()
    sides = dict(re.findall(r"(\w+)\.\.(.*?)=G= 0;", text, re.DOTALL))
    pairs = re.findall(r"^  (\w+)\.(\w+),?$", text, re.MULTILINE)
    levels = {variable: 0.0 for _, variable in pairs} | {v: float(x) for v, x in re.findall(r"(\w+)\.l = (.*);", text)}
    functions = {"exp": math.exp, "log": math.log, "min": min, "max": max}
    assert len(pairs) == len(sides) > 25
    assert "**" in text
    for equation, variable in pairs:
        assert abs(min(levels[variable], eval(f"({sides[equation]})", functions | levels))) < 1e-6, equation
