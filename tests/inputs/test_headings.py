"""A study written as economists keep theirs gives the clean study's tables, or a refusal, and never other numbers."""

import numpy as np
import pytest

import semcli
from tests.folders import Folder
from tests.inputs.sheets import as_text, as_xlsx

NAMES = {
    "KEN": ["KE", "Kenya"],
    "UGA": ["Uganda", "Ouganda"],
    "TUR": ["Turkey", "Türkiye", "TR"],
    "KOR": ["Korea, Rep.", "Republic of Korea"],
    "NAM": ["NA", "Namibia"],
    "GRC": ["EL", "Grèce"],
    "DEU": ["DE", "Germany"],
    "TON": ["TO", "Tonga"],
    "NER": ["Niger"],
    "NGA": ["Nigeria"],
}
ENDS = [("Exporter", "Importer"), ("Origin", "Destination"), ("iso_o", "iso_d"), ("Exportateur", "Importateur")]
# For each table: headings of its column with the factor on its numbers, and columns that are not its own
COLUMNS = {
    "Net_Trade": ({"Quantity (t)": 1, "Volume, tonnes": 1, "Quantité (t)": 1}, ["Value (USD)", "Rank", "Flag"]),
    "Transport_costs": ({"Freight (USD/t)": 1, "Cost, USD per kg": 1e-3, "value": 1}, ["Distance (km)", "Rank"]),
    "TariffsAV": ({"Tariff (%)": 100, "MFN rate, percent": 100, "value": 1}, ["Rank", "Imports (USD)"]),
    "Prodprice": ({"Price (USD/t)": 1, "Prix (USD/tonne)": 1}, ["Harvest year", "Rank", "Yield (t/ha)"]),
    "Production": ({"Production (t)": 1, "Production (1000 t)": 1e-3, "Output, kg": 1e3}, ["Area (ha)", "Share (%)"]),
    "Supply_Elasticities": ({"Elasticity": 1, "Estimate": 1}, ["Std. error", "t-stat", "N"]),
    "Demand_Elasticities": ({"Demand elasticity": 1, "Coefficient": 1}, ["S.E.", "p-value", "R2"]),
}


def clean_tables(rng, count):
    between = 1 - np.eye(count)
    return {
        "Net_Trade": rng.integers(1, 90, (count, count)) * 1000.0 * between,
        "Transport_costs": rng.integers(5, 60, (count, count)) * between,
        "TariffsAV": rng.choice([0, 0.05, 0.25], (count, count)) * between,
        "Prodprice": rng.integers(150, 400, count) * 1.0,
        "Production": rng.integers(900, 2000, count) * 1000.0,
        "Supply_Elasticities": rng.integers(11, 99, count) / 100,
        "Demand_Elasticities": rng.integers(11, 99, count) / 100,
    }


def messy(rng, name, values, regions):
    def one(options):
        return options[rng.integers(len(options))]

    headings, decoys = COLUMNS[name]
    heading, (origin, destination), mark = one(list(headings)), one(ENDS), one(["", "", "*", "**", " e"])
    labels = regions if name == "Net_Trade" else [one([code, *NAMES[code]]) for code in regions]

    def cell(value):
        value = round(float(value * headings[heading]), 9)
        return f"{value}{mark}" if mark and rng.random() < 0.3 else value

    if values.ndim == 2 and rng.random() < 0.5:
        corner, matrix = one([(origin, values), (destination, values.T), (f"{destination} \\ {origin}", values.T)])
        return [[heading], [corner, *labels], *([label, *map(cell, row)] for label, row in zip(labels, matrix))]
    cells = list(np.ndindex(values.shape))
    ends = [origin, destination] if values.ndim == 2 else [one(["Country", "Pays", "region"])]
    keys = [[end, *(labels[at[axis]] for at in cells)] for axis, end in enumerate(ends)][:: one([1, -1])]
    others = [[heading, *(cell(values[at]) for at in cells)]]
    others += [[decoy, *map(float, rng.integers(1, 2020, len(cells)))] for decoy in decoys if rng.random() < 0.6]
    rows = list(map(list, zip(*keys, *(others[index] for index in rng.permutation(len(others))))))
    return [*[["Compiled by the ministry"]] * one([0, 1]), *rows, *[["Source: own survey"]] * one([0, 1])]


def read(seed, folder):
    """Whether the study was taken."""
    rng = np.random.default_rng(seed)
    regions = sorted(map(str, rng.choice(list(NAMES), 4, replace=False)))
    tables, study = clean_tables(rng, len(regions)), Folder(folder)
    for name, values in tables.items():
        rows = messy(rng, name, values, regions)
        suffix, content = ("csv", as_text(rows)) if rng.random() < 0.6 else ("xlsx", as_xlsx({"Sheet1": rows}))
        study.write(f"inputs_excel/{name}.{suffix}", content)
    try:
        found = semcli.open_study(folder)._inputs.study
    except semcli.InputError:
        return False
    assert sorted(found.labels.regions) == regions, seed
    order = np.argsort(found.labels.regions)
    for name, values in tables.items():
        own = found.tables[name][0, 0][np.ix_(*[order] * values.ndim)]
        np.testing.assert_allclose(own, values, rtol=1e-9, err_msg=f"{name}, seed {seed}")
    return True


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_a_messy_study_is_read_as_the_clean_one_or_refused(first, tmp_path):
    taken = [read(seed, tmp_path / str(seed)) for seed in range(first, first + 30)]
    assert all(taken)  # none of these is in doubt


def test_check_and_the_workbook_say_how_each_table_was_read(maize):
    import openpyxl

    (maize / "inputs_excel/TariffsAV.csv").unlink()
    maize.write("inputs_excel/TariffsSD.csv", "Importer,Rank,Duty (USD/t)\nKenya,1,12*\nUganda,2,Free\nZambia,3,n.a.\n")
    said = next(line.strip() for line in maize.ok("check").stdout.splitlines() if "'Duty (USD/t)'" in line)
    assert all(words in said for words in ("for all partners", "to KEN: 12", "1 mark", "1 cell with no data"))
    maize.ok("all")
    assert said in [
        row[0] for row in openpyxl.load_workbook(maize / "outputs_excel/Calibration.xlsx")["Summary"].values
    ]


@pytest.mark.parametrize(
    ("table", "content", "saying"),
    [
        ("TariffsSD", "Reporter,Partner,value\nKEN,UGA,5\n", "do not say who imports"),
        ("Prodprice", "region,Farm price,Market price\nKEN,1,2\nUGA,3,4\n", "could each hold"),
        ("Prodprice", "region,value\nKEN,about 340\n", "is not a number"),
        ("Prodprice", "region,value\nKEN,340 USD\nUGA,300 EUR\n", "no exchange rates"),
        ("Net_Trade", "from,to,Value (1000 USD)\nKEN,UGA,5\n", "needs a quantity"),
    ],
)
def test_two_readings_are_refused(maize, table, content, saying):
    maize.write(f"inputs_excel/{table}.csv", content)
    maize.fails(3, "check", saying=[table, saying])
