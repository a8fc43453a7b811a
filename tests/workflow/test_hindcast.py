import numpy as np
import openpyxl
import pandas as pd
import pytest

NAMES, YEARS = ["ARG", "BRA", "EGY", "JPN"], range(2018, 2022)


@pytest.fixture
def past(empty):
    rng = np.random.default_rng(0)
    flows = [(year, i, j, rng.uniform(50, 100)) for year in YEARS for i in NAMES[:2] for j in NAMES[2:]]
    flows.append((2021, "ARG", "KEN", 7.0))
    harvests = [(year, region, rng.uniform(400, 500)) for year in YEARS for region in NAMES]
    empty.write(
        "inputs_excel/Net_Trade.csv", pd.DataFrame(flows, columns=["year", "from", "to", "value"]).to_csv(index=False)
    )
    empty.write(
        "inputs_excel/Production.csv", pd.DataFrame(harvests, columns=["year", "region", "value"]).to_csv(index=False)
    )
    empty.write("inputs_excel/Prodprice.csv", "ARG,200\nBRA,200\nEGY,230\nJPN,230")
    empty.write("inputs_excel/TariffsAV.csv", "year,from,to,value\n2020,ARG,JPN,0.3")
    defaults = "Supply_Elasticities = 0.3\nDemand_Elasticities = 0.3\nTransport_costs = 30\nProdprice = 250"
    empty.write("sem.toml", f'year = 2019\n[calibration]\nmethod = "shares"\n[defaults]\n{defaults}\n')
    return empty


def flows_of(folder, year):
    table = pd.read_csv(folder / "inputs_excel/Net_Trade.csv")
    return table[table.year == year].set_index(["from", "to"]).value


def test_a_prediction_is_the_scenario_that_the_manual_describes(past):
    past.ok("hindcast")
    found, harvests = (
        past.records("Hindcast"),
        pd.read_csv(past / "inputs_excel/Production.csv").set_index(["year", "region"]).value,
    )
    past.ok("all")
    growth = 1 + (harvests[2020].sum() - harvests[2019].sum()) / past.records("Calibration2")["demand",]
    shocks = "".join(f'[[supply]]\nregion = "{r}"\nscale = {harvests[2020, r] / harvests[2019, r]}\n' for r in NAMES)
    past.scenario(
        "Next", f'{shocks}[[demand]]\nscale = {growth}\n[[advalorem_tariff]]\nfrom = "ARG"\nto = "JPN"\nset = 0.3'
    )
    past.ok("run", "Next")
    predicted = pd.Series(
        {key[1:]: value for key, value in past.records("Next", "trade").items() if len(set(key)) == 3}
    )
    later, earlier = flows_of(past, 2020), flows_of(past, 2019)
    assert found["route_error", "2020"] == pytest.approx(
        predicted.sub(later.rename_axis([None, None]), fill_value=0).abs().sum() / later.sum()
    )
    assert found["route_error_unchanged", "2020"] == pytest.approx((earlier - later).abs().sum() / later.sum())
    assert found["route_error",] == pytest.approx(np.mean([found["route_error", str(year)] for year in YEARS[1:]]))


def test_the_prediction_ignores_the_later_years_flows(past):
    past.ok("hindcast")
    before = past.records("Hindcast")
    past.edit("inputs_excel/Net_Trade.csv", "2021,ARG,KEN,7.0", "2021,EGY,BRA,9000.0")
    past.ok("hindcast", "--jobs", 2)
    after = past.records("Hindcast")
    assert after["route_error", "2021"] != before["route_error", "2021"]
    assert {k: v for k, v in after.items() if k[0] == "predicted_move"} == pytest.approx(
        {k: v for k, v in before.items() if k[0] == "predicted_move"}
    )


@pytest.mark.parametrize("method", ["blpp", "pmp", "pmp-totals"])
def test_any_spatial_method_and_a_plain_word_when_it_does_worse(past, method):
    past.edit("sem.toml", "shares", method)
    said, found = past.ok("hindcast", "--lag", 0.5).stdout, past.records("Hindcast")
    assert ("Routes: the model does WORSE" in said) == (found["route_error",] > found["route_error_unchanged",])
    assert ("route_error", "2019") not in found


def test_a_years_fit_does_not_depend_on_that_year(past):
    said, first = past.ok("hindcast", "--fit").stdout, past.records("Hindcast")
    assert "[calibration]\nroute_elasticity = " in said
    past.edit("inputs_excel/Net_Trade.csv", "2021,ARG,KEN,7.0", "2021,BRA,ARG,400.0")
    past.ok("hindcast", "--fit")
    assert all(
        past.records("Hindcast")[name, "2021"] == first[name, "2021"]
        for name in ("route_elasticity", "home_elasticity")
    )


def test_its_workbook_and_report_name_the_misses(past):
    past.ok("hindcast", "--horizon", 3)
    past.ok("report", "Hindcast", "--figures", "figures")
    past.ok("show", "Hindcast")
    assert ("route_error", "2021") in past.records("Hindcast")
    book = openpyxl.load_workbook(past / "outputs_excel/Hindcast.xlsx")
    assert " to " in book["Misses"]["B3"].value
    assert len(book["Charts"]._charts) == 1
    assert "The largest misses" in (past / "outputs_excel/Hindcast.html").read_text(encoding="utf-8")
    past.scenario("Nothing", "")
    past.fails(3, "run", "Nothing", "r=Hindcast", saying=["records only"])


def test_a_study_without_the_years_is_refused(past, maize):
    maize.fails(3, "hindcast", saying=["column 'year'"])
    past.fails(3, "hindcast", "--horizon", 9, saying=["no year can be predicted"])


def test_year_picks_one_year_and_defaults_are_counted(past):
    said = past.ok("check").stdout
    assert "4 regions" in said
    assert "The default 30 fills 12 values of Transport_costs" in said
    past.edit("sem.toml", "2019", "2021")
    assert "5 regions" in past.ok("check").stdout
    past.edit("sem.toml", "2021", "1999")
    past.fails(3, "check", saying=["no rows for the year 1999"])
