"""Small made-up downloads in the providers' layouts."""

import gzip
import zipfile

import pandas as pd
import pytest

from tests.inputs.sheets import as_text

FAO_HEADER = [
    "Reporter Country Code (M49)",
    "Reporter Countries",
    "Partner Country Code (M49)",
    "Partner Countries",
    "Item",
    "Element",
]
KEN, UGA, TZA, NAM = ["'404", "Kenya"], ["'800", "Uganda"], ["'834", "United Republic of Tanzania"], ["'516", "Namibia"]
FAO_ROWS = [
    [*KEN, *UGA, "Maize (corn)", "Import quantity", "t", "100"],
    [*UGA, *KEN, "Maize (corn)", "Export quantity", "t", "80"],
    [*UGA, *KEN, "Maize (corn)", "Export value", "1000 USD", "24"],
    [*TZA, *KEN, "Maize (corn)", "Export quantity", "t", "30"],
    [*TZA, *NAM, "Maize (corn)", "Export quantity", "t", "4"],
    [*TZA, "'159", "China", "Maize (corn)", "Export quantity", "t", "9"],
    [*TZA, "'156", "China, mainland", "Maize (corn)", "Export quantity", "t", "7"],
    [*TZA, "'158", "China, Taiwan Province of", "Maize (corn)", "Export quantity", "t", "2"],
    [*TZA, "'001", "World", "Maize (corn)", "Export quantity", "t", "43"],
    [*TZA, *KEN, "Green corn (maize)", "Export quantity", "t", "555"],
]
FLOWS = {("UGA", "KEN"): 100, ("TZA", "KEN"): 30, ("TZA", "NAM"): 4, ("TZA", "CHN"): 7, ("TZA", "TWN"): 2}
LONG = as_text(
    [[*FAO_HEADER, "Unit", "Value", "Year"], *([*row, year] for row in FAO_ROWS for year in ("2021", "2022"))]
)
MAIZE = ("--item", "maize (corn)", "--year", 2022)


def flows(folder):
    return pd.read_csv(folder / "inputs_excel/Net_Trade.csv").set_index(["from", "to"]).value.to_dict()


@pytest.mark.parametrize("form", ["csv", "gz", "zip", "wide"])
def test_faostat_in_each_form(empty, form):
    wide = as_text([[*FAO_HEADER, "Unit", "Y2022", "Y2022F"], *([*row, "A"] for row in FAO_ROWS)], encoding="latin-1")
    empty.write("download", {"gz": gzip.compress(LONG), "wide": wide}.get(form, LONG))
    if form == "zip":
        with zipfile.ZipFile(empty / "download", "w") as archive:
            archive.writestr("Trade_E_All_Data_(Normalized).csv", LONG)
            archive.writestr("Trade_E_ItemCodes.csv", "Item Code,Item\n56,Maize (corn)\n")
    said = empty.ok("import", "faostat", "download", *MAIZE, "--format", "csv").stdout
    assert flows(empty) == FLOWS
    assert "disagree by 20.0%" in said
    assert "Dropped 2 rows" in said


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--prefer", "exporter"], FLOWS | {("UGA", "KEN"): 80}),
        (["--measure", "value"], {("UGA", "KEN"): 24_000}),
        (["--regions", "ken,UGA"], {("UGA", "KEN"): 100}),
        (["--regions", "TZA", "--rest", "ROW"], {("TZA", "ROW"): 43}),
    ],
)
def test_the_options(empty, options, expected):
    empty.write("trade.csv", LONG)
    empty.ok("import", "faostat", "trade.csv", "trade.csv", *MAIZE, "--format", "csv", *options)
    assert flows(empty) == expected


def test_an_item_is_no_part_of_another_whose_name_it_starts_with(empty):
    rows = [
        [*KEN, *UGA, "Rice", "Import quantity", "t", "100"],
        [*UGA, *KEN, "Rice", "Export quantity", "t", "110"],
        [*UGA, *KEN, "Rice, milled", "Export quantity", "t", "9000"],
    ]
    command = ("import", "faostat", "t.csv", "--item", "Rice", "--item", "Rice, milled", "--year", 2022)
    header = [*FAO_HEADER, "Unit", "Value", "Year"]
    empty.write("t.csv", as_text([header, [*rows[2], "2022"]]))
    empty.fails(3, *command, saying=["no rows for 'Rice'"])
    empty.write("t.csv", as_text([header, *([*row, "2022"] for row in rows)]))
    empty.ok(*command, "--format", "csv")
    assert flows(empty) == {("UGA", "KEN"): 9100}


def test_nothing_is_overwritten_without_force(empty):
    empty.write("trade.csv", LONG)
    command = ("import", "faostat", "trade.csv", *MAIZE)
    empty.ok(*command)
    empty.fails(3, *command, saying=["--force"])
    empty.fails(3, *command, "--format", "csv", "--force", saying=["Net_Trade.xlsx already holds"])
    empty.ok(*command, "--force")


@pytest.mark.parametrize(
    ("content", "options", "saying"),
    [
        (LONG, ("--item", "Maize", "--year", 2022), "Did you mean 'Maize (corn)'"),
        (LONG, (*MAIZE[:3], 1999), "Check --year"),
        (LONG, (*MAIZE, "--regions", "KNE"), "Did you mean 'KEN'"),
        (LONG.replace(b"t,30,2022", b"t,lots,2022"), MAIZE, "line 9"),
        (LONG + LONG.splitlines()[2].replace(b"100", b"101"), MAIZE, "an earlier row as 100"),
        (LONG.replace(b",", b";").replace(b"t;30;", b"t;2.491;"), MAIZE, "2.491"),
        (gzip.compress(LONG)[:-20], MAIZE, "cut short"),
        (b"a,b\n1,2\n", MAIZE, "not a FAOSTAT download"),
        (LONG.replace(b"Import quantity", b'"Import\nquantity"'), MAIZE, "line break"),
    ],
    ids=range(9),
)
def test_a_bad_download_is_refused(empty, content, options, saying):
    empty.write("trade.csv", content)
    empty.fails(3, "import", "faostat", "trade.csv", *options, saying=[saying])
    assert not (empty / "inputs_excel").exists()


def test_from_faostat_to_a_result(empty):
    header = ["Area Code (M49)", "Area", "Item", "Element", "Year", "Unit", "Value", "Months"]
    production = [
        [*area, "Maize (corn)", "Production", "2022", "t", tonnes, "Annual value"]
        for area, tonnes in ((KEN, "500"), (UGA, "300"), (TZA, "400"))
    ]
    prices = [
        [*area, "Maize (corn)", f"Producer Price ({currency}/tonne)", "2022", currency, price * scale, months]
        for area, price in ((KEN, 300.0), (UGA, 250.0), (TZA, 260.0))
        for currency, months, scale in (("USD", "Annual value", 1), ("LCU", "Annual value", 100), ("USD", "May", 2))
    ]
    empty.write("trade.csv", LONG)
    empty.write("more.csv", as_text([header, *production, *prices]))
    empty.ok("import", "faostat", "trade.csv", "more.csv", *MAIZE, "--regions", "KEN,UGA,TZA")
    empty.ok("import", "distances", "--fixed", 10, "--per-km", 0.02)
    for side in ("Supply", "Demand"):
        empty.write(f"inputs_excel/{side}_Elasticities.csv", "KEN,0.5\nUGA,0.5\nTZA,0.5\n")
    empty.write("sem.toml", '[calibration]\nmethod = "pmp"')
    empty.ok("all")
    found = empty.records("Calibration2")
    assert (found["local_sales", "UGA"], found["demand", "KEN"], found["producer_price", "TZA"]) == (200, 630, 260)


def test_comtrade_counts_each_flow_once(empty):
    header = "freqCode,period,reporterCode,reporterISO,flowCode,partnerCode,partnerISO,partner2Code,motCode,"
    header += "cmdCode,netWgt,primaryValue\n"
    rows = [
        "A,2022,842,USA,M,490,S19,0,0,1005,5000,1",
        "A,2022,842,USA,M,490,S19,0,2100,1005,4000,1",
        "A,2022,842,USA,M,490,S19,344,0,1005,1000,1",
        "A,2022,842,USA,M,490,S19,0,0,100590,3000,1",
        "M,202203,842,USA,M,490,S19,0,0,1005,700,1",
        "A,2022,842,USA,M,0,W00,0,0,1005,9000,1",
        "A,2022,842,USA,X,899,_X ,0,0,1005,9000,1",
        "A,2022,97,EUR,X,842,USA,0,0,1005,9000,1",
        "A,2022,156,CHN,M,156,CHN,0,0,1005,9000,1",
        "A,2022,344,HKG,X,156,CHN,0,0,1005,2000,1",
        "A,2022,344,HKG,RX,156,CHN,0,0,1005,1500,1",
        "A,2022,156,CHN,M,344,HKG,0,0,1005,0,1",
    ]
    empty.write("download.csv", header + "".join(f"{row},\n" for row in rows))
    empty.ok("import", "comtrade", "download.csv", "--item", 1005, "--year", 2022, "--format", "csv")
    assert flows(empty) == {("TWN", "USA"): 5, ("HKG", "CHN"): 2}


def test_distances_prefer_the_studys_own_coordinates(empty):
    empty.write("inputs_excel/Regions.csv", "region,latitude,longitude\nKEN,0,0\nLost,,\nPole,90,0\n")
    empty.fails(3, "import", "distances", saying=["no coordinates for Lost"])
    empty.ok("import", "distances", "--regions", "KEN,Pole,GBR", "--fixed", 5, "--per-km", 1, "--format", "csv")
    costs = pd.read_csv(empty / "inputs_excel/Transport_costs.csv").set_index(["from", "to"]).value
    assert costs["KEN", "Pole"] == pytest.approx(5 + 10_007.5, abs=0.1)
    assert costs["GBR", "Pole"] == pytest.approx(5 + 4000, abs=150)
    assert costs["KEN", "KEN"] == 0
