"""Several items and years, the providers beyond FAOSTAT and Comtrade, and distances. All figures are made up."""

import pandas as pd
import pytest

from semcli.inputs.importers import sea_lanes
from tests.folders import needs

BACI = """t,i,j,k,v,q
2021,800,404,100590,20,100
2022,800,404,100590,30,120
2022,800,404,100510,9,3
2022,834,404,100199,50,70
2022,834,404,71100,1,999
2022,251,842,100590,8,           NA
"""
TRADE = "Reporter Countries,Partner Countries,Element,Item,Year,Unit,Value\n"


def written(folder, name):
    table = pd.read_csv(folder / f"inputs_excel/{name}.csv")
    return {tuple(row[:-1]): row[-1] for row in table.itertuples(index=False)}


def imported(folder, provider, content, *options, table="Net_Trade"):
    folder.write("download.csv", content)
    folder.ok("import", provider, "download.csv", *options, "--format", "csv", "--force")
    return written(folder, table)


def test_baci_sums_items_or_keeps_them_as_goods_over_years(empty):
    summed = imported(empty, "baci", BACI, "--item", 1005, "--item", 1001, "--year", 2022)
    assert summed == {("UGA", "KEN"): 123, ("TZA", "KEN"): 70}
    assert imported(empty, "baci", BACI, "--item", "maize=1005", "--item", "wheat=1001", "--year", "2021-2022") == {
        ("UGA", "KEN", "maize", 2021): 100,
        ("UGA", "KEN", "maize", 2022): 123,
        ("TZA", "KEN", "wheat", 2022): 70,
    }
    by_value = imported(empty, "baci", BACI, "--item", 100590, "--year", 2022, "--measure", "value")
    assert by_value == {("UGA", "KEN"): 30_000, ("FRA", "USA"): 8000}


def test_faostat_scales_thousands_and_a_zero_is_no_report(empty):
    rows = [
        "Kenya,Uganda,Import Quantity,Wheat,2005,t,0",
        "Uganda,Kenya,Export Quantity,Wheat,2005,1000 t,900",
        "Serbia and Montenegro,Sudan (former),Export Quantity,Wheat,2005,tonnes,7",
    ]
    flows = imported(empty, "faostat", TRADE + "\n".join(rows), "--item", "Wheat", "--year", 2005)
    assert flows == {("UGA", "KEN"): 900_000, ("SCG", "SDN"): 7}


def test_comtrade_keeps_sitc_711_apart_from_0711_and_finds_a_weight_in_qty(empty):
    header = "classificationCode,period,reporterISO,partnerISO,flowCode,cmdCode,netWgt,qtyUnitAbbr,qty\n"
    rows = "S4,2022,KEN,UGA,M,0711,,kg,5000\nS4,2022,KEN,UGA,M,711,9000,kg,9000\n"
    assert imported(empty, "comtrade", header + rows, "--item", "0711", "--year", 2022) == {("UGA", "KEN"): 5}


def test_wits_takes_the_applied_rate_the_partners_own_and_the_latest_year(empty):
    header = "Reporter Name,Partner Name,Product,Tariff Year,DutyType,Simple Average,Weighted Average\n"
    rows = [
        *("Kenya,World,1005,2020,MFN,45,50", "Kenya,World,1005,2020,AHS,30,35", "Kenya,Uganda,1005,2020,AHS,0,0"),
        *("Kenya,World,1005,2018,AHS,9,9", "Kenya,World,1005,2023,AHS,7,7", "Zambia,World,1005,2021,MFN,14,15"),
    ]
    options = "--item", 1005, "--year", 2021, "--regions", "KEN,UGA,ZMB"
    assert imported(empty, "wits", header + "\n".join(rows), *options, table="TariffsAV") == {
        ("UGA", "KEN"): 0,
        ("ZMB", "KEN"): 0.35,
        ("KEN", "ZMB"): 0.15,
        ("UGA", "ZMB"): 0.15,
    }


def test_psd_finds_countries_by_name_and_says_that_its_years_differ(empty):
    header = "Commodity_Code,Commodity_Description,Country_Code,Country_Name,Market_Year,"
    header += "Attribute_Description,Unit_Description,Value\n"
    figures = {"Production": 30, "Beginning Stocks": 2, "Ending Stocks": 5, "Exports": 19}
    rows = [f"0410000,Wheat,CH,China,2021,{name},(1000 MT),{value}" for name, value in figures.items()]
    empty.write("psd.csv", header + "\n".join(rows))
    said = empty.ok("import", "psd", "psd.csv", "--item", "Wheat", "--year", 2021, "--format", "csv").stdout
    assert "marketing years" in said
    assert written(empty, "Production") == {("CHN",): 30_000}
    assert written(empty, "Stocks") == {("CHN", 2000): 5000}


def test_cepii_gives_the_weighted_distance_under_its_old_codes(empty):
    empty.write("dist.csv", "iso_o,iso_d,dist,distw\nROM,ZAR,5000,5200\nZAR,ROM,5000,.\n")
    empty.ok("import", "distances", "dist.csv", "--regions", "ROU,COD", "--fixed", 0, "--per-km", 1, "--format", "csv")
    costs = written(empty, "Transport_costs")
    assert (costs["ROU", "COD"], costs["COD", "ROU"]) == (5200, 5000)


def test_ships_keep_to_the_sea_and_name_their_straits(empty):
    needs(sea_lanes.is_installed(), "searoute")
    rates = "--fixed", 0, "--per-km", 1, "--per-km-land", 5
    empty.ok(
        "import", "distances", "--by", "sea", "--regions", "UKR,RUS,KEN,EGY,NLD,GBR,FRA,BRA", *rates, "--format", "csv"
    )
    costs = written(empty, "Transport_costs")
    straits = set(map(tuple, pd.read_csv(empty / "inputs_excel/Corridors.csv").to_numpy()))
    assert {("Bosporus", "UKR", "KEN"), ("Suez", "UKR", "KEN"), ("Gibraltar", "NLD", "EGY")} <= straits
    assert not {("Suez", "NLD", "GBR"), ("Bosporus", "UKR", "RUS")} & straits
    assert costs["FRA", "BRA"] < 1.2 * costs["NLD", "BRA"]  # although French Guiana borders on Brazil
    assert costs["RUS", "UKR"] / 5 < 1500
    assert costs["NLD", "KEN"] == pytest.approx(costs["KEN", "NLD"])
    assert costs["NLD", "KEN"] > 11_000  # km by sea, where the crow flies 6,500
