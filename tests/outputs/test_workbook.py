import openpyxl
import pytest

from semcli.outputs import sheets, tables


def rows_under(sheet, title):
    rows = list(sheet.values)
    start = next(number for number, row in enumerate(rows) if row[0] == title)
    end = next((number for number in range(start, len(rows)) if rows[number][0] is None), None)
    return {row[0]: dict(zip(rows[start + 1], row)) for row in rows[start + 2 : end]}


def test_the_workbook_holds_the_notes_tables(solved):
    book = openpyxl.load_workbook(solved / "outputs_excel/ScenarioA.xlsx")
    assert book.sheetnames == ["Summary", "Market", "Trade", "Welfare", "About"]
    assert all(sheet.freeze_panes for sheet in book)
    assert rows_under(book["Trade"], "Trade: baseline")["Imports"]["Exports"] == pytest.approx(23_534_228, abs=1)
    assert rows_under(book["Trade"], "Trade: scenario")["Total trade"]["Exports"] == pytest.approx(43_973_902, abs=1)
    assert rows_under(book["Trade"], "Variation in trade")["KEN"]["TZA"] == "new"
    assert rows_under(book["Market"], "Market variables: scenario")["TZA"]["Consumer price"] == pytest.approx(
        186.3639, abs=1e-4
    )
    assert rows_under(book["Market"], "Variation in market variables")["KEN"]["Supply"] == pytest.approx(
        -0.0493, abs=1e-4
    )
    assert rows_under(book["Welfare"], "Variation in welfare variables")["World"]["Public revenue"] == pytest.approx(
        -86_431_727, abs=20
    )
    numbers = [cell for sheet in book for row in sheet.iter_rows() for cell in row if isinstance(cell.value, float)]
    assert all(cell.number_format != "General" for cell in numbers)


def test_the_summary_states_the_shock_and_the_quota(example):
    study = example("agrodep-policies")
    study.ok("all")
    book = openpyxl.load_workbook(study / "outputs_excel/ImportQuota.xlsx")
    assert "Limit trade from UGA to KEN to 3,000,000 in all, with the rent to the importer." in [
        row[0] for row in book["Summary"].values
    ]
    assert rows_under(book["Summary"], "Quotas")["quota 1"]["Binds"] == "yes"
    assert rows_under(book["Welfare"], "Welfare variables: baseline")["KEN"]["Quota rent"] == 0


def test_many_regions_get_a_list_of_the_routes_in_use(calibrated, monkeypatch):
    monkeypatch.setattr(tables, "MATRIX_REGIONS", 4)
    calibrated.ok("run", "A")
    rows = [
        row
        for row in openpyxl.load_workbook(calibrated / "outputs_excel/ScenarioA.xlsx")["Trade"].values
        if row[:2] == ("KEN", "TZA")
    ]
    assert rows[0][2:5] == (0, pytest.approx(2_545_956, abs=1), "new")


def test_the_calibration_workbook_sets_observed_beside_calibrated(example):
    study = example("paris-2")
    study.ok("all")
    rows = list(openpyxl.load_workbook(study / "outputs_excel/Calibration.xlsx")["Routes"].values)
    assert next(row for row in rows if row[:2] == ("A", "A"))[2:7] == pytest.approx((9, 9, 0.1, 1.6, 1.5))


def test_gsim_has_the_papers_summary_of_effects(example):
    study = example("gsim-compound")
    study.ok("all")
    usa = rows_under(openpyxl.load_workbook(study / "outputs_excel/FreeTrade.xlsx")["Welfare"], "Summary of effects")[
        "USA"
    ]
    assert (usa["Welfare"], 100 * usa["Consumer price, % change"]) == pytest.approx((21.1, -9.1), abs=0.06)


def test_large_tables_get_the_same_cells_by_the_quick_way(example, monkeypatch):
    study, books = example("crush"), []
    for path in [*(study / "inputs_excel").iterdir(), *(study / "scenarios").iterdir()]:
        path.write_text(path.read_text().replace("meal", "=<meal> & cake").replace("oil", "_x0041_"))
    for least in (1, 10**9):
        monkeypatch.setattr(sheets, "BULK_CELLS", least)
        study.ok("all")
        books.append(
            {
                (name, sheet.title, cell.coordinate): (cell.value, cell.data_type, cell.number_format, cell.font.b)
                for name in ("Calibration", "Strike")
                for sheet in openpyxl.load_workbook(study / f"outputs_excel/{name}.xlsx")
                for row in sheet.iter_rows()
                for cell in row
            }
        )
    assert books[0] == books[1]
    assert ("=<meal> & cake", "s", "General", False) in books[0].values()
