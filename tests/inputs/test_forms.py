"""Every form of a table gives the numbers of the clean one."""

import random

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semcli.inputs.numbers import parse
from semcli.workflow.project import Project
from tests.inputs.sheets import WORKBOOKS, as_text, as_xlsx, rows_of

LABELS = ["NA", "004", "=1+1", "Côte d'Ivoire", "Korea, Rep.", "TRUE", "North; East", "1e3", "<b>", "Zone 2"]


def numbers(folder):
    study = Project(folder.path).inputs().study
    order = np.argsort([region.casefold() for region in study.labels.regions])
    return {name: np.nan_to_num(t[0, 0][np.ix_(*[order] * (t.ndim - 2))]).tolist() for name, t in study.tables.items()}


def dressed(rows, rng):
    """With a title, a source line, empty rows and columns, and away from A1."""
    rows = [list(row) for row in rows]
    if rng.random() < 0.3:
        rows.insert(rng.randrange(1, len(rows)), [""] * len(rows[0]))
    if rng.random() < 0.3:
        rows = [[row[0], "", *row[1:]] for row in rows]
    indent = rng.choice([0, 0, 2])
    title = rng.choice([[], [["Table 3: maize in 2022"], []], [[], ["Maize"], ["Unit: tonnes"]]])
    return [
        *title,
        *([""] * indent + row for row in rows),
        *rng.choice([[], [[], ["Source: FAO, 2022"]], [["Own estimates"]]]),
    ]


def route_rows(names, values, rng, spelt):
    down, across = (rng.sample(range(len(names)), len(names)) for _ in range(2))
    if rng.random() < 0.4:
        header = rng.choice(
            [["Exporter", "Importer", "Value"], ["from", "to", "value"], ["Origin", "Destination", "Tonnes"]]
        )
        return [header, *([spelt(names[i]), spelt(names[j]), values[i][j]] for i in down for j in across)]
    rows = [[rng.choice(["", "From \\ To"]), *(spelt(names[j]) for j in across)]]
    rows += [
        [
            spelt(names[i]),
            *(values[i][j] or rng.choice([0.0, "-", ""]) if i == j or values[i][i] else values[i][j] for j in across),
        ]
        for i in down
    ]
    if rng.random() < 0.3:
        rows = [
            [*rows[0], "Exports"],
            *([*row, 7.0] for row in rows[1:]),
            ["Imports", *[7.0] * len(rows)],
            ["Total", *[9.0] * len(rows)],
        ]
    return rows


@pytest.mark.parametrize("seed", range(150))
def test_a_random_study_in_a_random_form_is_read_back(seed, empty):
    rng = random.Random(seed)
    names = rng.sample(LABELS, rng.randint(2, 6))

    def number():
        return round(rng.uniform(1, 5000), 4) + 0.00005

    def spelt(name):
        return rng.choice([name, name, name.upper(), f" {name}\u00a0", name.replace(" ", "\u00a0")])

    clean = {
        "Net_Trade": [[number() * (i == j or rng.random() < 0.6) for j in names] for i in names],
        "Transport_costs": [[number() * (i != j) for j in names] for i in names],
        **{name: [number() for _ in names] for name in ("Prodprice", "Demand_Elasticities", "Supply_Elasticities")},
    }
    sheets = {}
    for name, values in clean.items():
        if isinstance(values[0], list):
            rows = route_rows(names, values, rng, spelt)
        else:
            rows = rng.choice([[], [["region", "value"]], [["Country", "Level (2022)"]]])
            rows = rows + rng.sample([[spelt(region), value] for region, value in zip(names, values)], len(names))
        sheets[rng.choice([name, name.lower(), name.replace("_", " ")])] = dressed(rows, rng)
    if rng.random() < 0.25:
        suffix = rng.choice(list(WORKBOOKS))
        empty.write(f"data.{suffix}", WORKBOOKS[suffix]({"Read me": [["Notes", 1.0]], **sheets}))
        empty.write("sem.toml", f'inputs = "data.{suffix}"')
    else:
        for name, rows in sheets.items():
            suffix, delimiter = rng.choice([*WORKBOOKS, "csv", "csv", "csv", "tsv"]), rng.choice(",;\t")
            encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
            content = (
                WORKBOOKS[suffix]({"Sheet1": rows, "Sheet2": []})
                if suffix in WORKBOOKS
                else as_text(rows, delimiter, encoding, rng.random() < 0.5)
            )
            empty.write(f"Inputs_Excel/{name}.{suffix}", content)
            empty.write(f"Inputs_Excel/~${name}.xlsx", b"a lock")
    order = np.argsort([name.casefold() for name in names])
    found = numbers(empty)
    for name, values in clean.items():
        np.testing.assert_allclose(found[name], np.array(values)[np.ix_(*[order] * np.ndim(values))], rtol=1e-15)


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "\u202f,", "'."]))
def test_typed_numbers_are_parsed_in_each_convention(cents, marks):
    typed = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse(typed, marks[1]) == cents / 100


@pytest.mark.parametrize("text", ["1,23,4", "1.2.3", "12,34.5", "nan", "1_000", "0x10", "1 2", "--1", "%", ".", "1e"])
def test_what_is_not_a_number_is_not_parsed(text):
    assert parse(text, ".") is None


def test_numbers_typed_as_text(maize):
    clean = numbers(maize)
    rows = [
        [f"{cell:,.0f}" if isinstance(cell, float) else cell for cell in row] for row in rows_of(maize, "Net_Trade")
    ]
    maize.write("inputs_excel/Trade.xlsx", as_xlsx({"Sheet1": rows}))
    assert numbers(maize) == clean


def test_the_margins_of_the_notes_table_18_and_a_column_of_remarks(maize):
    clean, (header, *body) = numbers(maize), rows_of(maize, "Net_Trade")
    rows = [
        [*header, "Exports", "Remarks"],
        *([*row, 1.0, "revised"] for row in body),
        ["Imports", *[1.0] * 6, "Exports + Imports"],
    ]
    maize.write(
        "inputs_excel/Net_Trade.csv", as_text([*rows, [*[""] * 6, 2.0, "Sum of local sales"], ["Source: the note"]])
    )
    assert numbers(maize) == clean


@pytest.mark.parametrize(
    ("unit", "typed"),
    [(None, "12.5%"), ("percent", "12.5%"), ("percent", 12.5), ("power", 1.125), ("percent", "formatted")],
)
def test_a_percentage_is_divided_once(maize, unit, typed):
    rows_of(maize, "TariffsAV")

    def format_it(book):
        if typed == "formatted":
            book.worksheets()[0].write(1, 2, 0.125, book.add_format({"num_format": "0.0%"}))

    maize.write(
        "inputs_excel/TariffsAV.xlsx", as_xlsx({"Sheet1": [["from", "to", "value"], ["KEN", "TZA", typed]]}, format_it)
    )
    maize.write("sem.toml", '[model]\ntariffs = "advalorem"\n' + (f'tariff_unit = "{unit}"' if unit else ""))
    assert numbers(maize)["TariffsAV"][0][1] == 0.125


def test_a_formula_with_a_stored_value_is_its_value(maize):
    clean = numbers(maize)
    maize.write(
        "inputs_excel/Prodprice.xlsx",
        as_xlsx(
            {"S": rows_of(maize, "Prodprice")}, lambda b: b.worksheets()[0].write_formula("B2", "=B3", None, 182.8227)
        ),
    )
    assert numbers(maize) == clean


def test_formatting_to_the_last_row_is_an_ordinary_file(maize):
    clean = numbers(maize)

    def format_all(book):
        book.worksheets()[0].write_blank(1_048_575, 16_383, None, book.add_format({"bold": True}))

    maize.write("inputs_excel/Prodprice.xlsx", as_xlsx({"S": rows_of(maize, "Prodprice")}, format_all))
    assert numbers(maize) == clean


def test_the_decimal_setting_settles_an_ambiguous_table(maize):
    maize.write(
        "inputs_excel/Prodprice.csv", "".join(f"{region};1,234\n" for region in ("KEN", "TZA", "UGA", "ZMB", "ZWE"))
    )
    maize.fails(3, "check", saying=["cell B1", "could be 1234 or 1.234", "decimal"])
    maize.write("sem.toml", 'decimal = "."')
    assert numbers(maize)["Prodprice"] == [1234] * 5


def test_local_sales_are_production_less_exports_where_the_diagonal_is_empty(maize):
    maize.edit("inputs_excel/Net_Trade.csv", "KEN,15200000", "KEN,")
    maize.write("inputs_excel/Production.csv", "KEN,15792561\n")
    maize.ok("all", "--no-workbook")
    maize.ok("verify")


def test_odd_labels_stay_text_in_every_output(maize):
    odd = dict(zip(("KEN", "TZA", "UGA", "ZMB", "ZWE"), ("NA", "004", "=1+1", "[red]x", "http://a.b")))
    for path in [*(maize / "inputs_excel").iterdir(), maize / "scenarios/ScenarioB.toml"]:
        for old, new in odd.items():
            path.write_text(path.read_text().replace(old, new))
    maize.ok("all")
    maize.ok("export", "A", "-o", "outputs_excel/Records.xlsx")
    assert {key[1] for key in maize.records("A", "supply") if key[1:]} == set(odd.values())
    assert all(label in maize.ok("show", "A").stdout for label in odd.values())
    for path in (maize / "outputs_excel").iterdir():
        cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet.iter_rows() for cell in row]
        assert set(odd.values()) <= {cell.value for cell in cells}
        assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
