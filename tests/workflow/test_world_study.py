"""`sem init --faostat`, from made-up bulk files on a server of the test's own."""

import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote

import numpy as np
import openpyxl
import pytest

from semcli.inputs.importers import fetching
from tests.folders import Folder
from tests.inputs.sheets import as_text

AREAS = {
    "Argentina": (9, "'032"),
    "Egypt": (59, "'818"),
    "France": (68, "'250"),
    "Kenya": (114, "'404"),
    "Türkiye": (223, "'792"),
    "Ukraine": (230, "'804"),
}
YEARS, WHEAT = range(2018, 2022), ("--faostat", "Wheat", "--year", "2018-2021")


def bulk_files():
    rng, item = np.random.default_rng(0), ["Item Code", "Item Code (CPC)", "Item", "Element Code", "Element"]
    rest, areas = [*item, "Year Code", "Year", "Unit", "Value", "Flag"], ["Area Code", "Area Code (M49)", "Area"]
    ends = [
        f"{end} {what}"
        for end in ("Reporter", "Partner")
        for what in ("Country Code", "Country Code (M49)", "Countries")
    ]
    trade, production, prices = [[*ends, *rest]], [[*areas, *rest]], [[*areas, *rest]]

    def row(places, element, year, unit, value, crop=(15, "'0111", "Wheat")):
        return [
            *(part for name in places for part in (*AREAS[name], name)),
            *crop,
            0,
            element,
            year,
            year,
            unit,
            value,
            "A",
        ]

    for year in YEARS:
        for seller in ("Argentina", "France", "Ukraine"):
            for buyer in ("Egypt", "Kenya", "Türkiye"):
                tonnes = int(rng.uniform(1, 2) * (3e6 if seller == "Ukraine" else 1e6))
                trade.append(row([seller, buyer], "Export quantity", year, "t", tonnes))
                trade.append(row([seller, buyer], "Export value", year, "1000 USD", tonnes // 4))
                trade.append(row([seller, buyer], "Export quantity", year, "t", 5, (89, "'01192", "Buckwheat")))
        production += [row([name], "Production", year, "t", int(rng.uniform(2e7, 2.4e7))) for name in AREAS]
        prices += [row(["France"], "Producer Price (USD/tonne)", year, "USD", 200)] * (year != 2019)
    files = {}
    for name, rows in zip(fetching.FILES, (trade, production, prices)):
        with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(zipfile.ZipInfo(name.replace(".zip", ".csv"), (2025, 3, 4, 0, 0, 0)), as_text(rows))
        files[name] = file.getvalue()
    return files


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Cuts its first answer short."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(name := unquote(self.path[1:]))
            self.send_response(200)
            self.send_header("Content-Length", str(len(served.files[name])))
            self.end_headers()
            self.wfile.write(served.files[name][: 500 if len(served.asked) == 1 else None])

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.asked, served.files = [], bulk_files()
        monkeypatch.setenv("SEM_FAOSTAT_MIRROR", f"http://127.0.0.1:{served.server_port}")
        monkeypatch.setenv("SEM_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=served.serve_forever, daemon=True).start()
        yield served
        served.shutdown()


def test_from_nothing_to_a_report_over_a_broken_connection(empty, server):
    said = empty.ok("init", "wheat", *WHEAT).stderr
    assert all(name in said for name in fetching.FILES)
    assert len(server.asked) == 4
    study = Folder(empty / "wheat")
    for command in (["all"], ["hindcast"], ["report", "ExportBan"], ["report", "Hindcast"]):
        study.ok(*command)
    assert study.records("Drought", "supply_percent")["supply_percent", "UKR"] < -10
    assert study.records("Drought", "welfare_change", "--by", "group")["welfare_change", "Africa"] < 0
    assert "Ukraine" in (study / "outputs_excel/ExportBan.html").read_text(encoding="utf-8")
    book = openpyxl.load_workbook(study / "inputs_excel/Study.xlsx")
    notes = " ".join(str(row[0]) for row in book["Notes"].values)
    assert all(
        words in notes for words in ("CC BY", "2025-03-04", "Assumed, not observed", "no producer price for 2019")
    )
    assumed = [row for row in book["Prodprice"].values if str(row[-1]).startswith("Assumed")]
    assert [row[:3] for row in assumed] == [("UKR", 2019, 250)]

    empty.ok("init", "cached", *WHEAT, "--regions", "UKR,EGY", "--rest", "ROW")
    assert len(server.asked) == 4
    Folder(empty / "cached").ok("all")
    empty.ok("init", "anew", *WHEAT, "--refresh")
    assert len(server.asked) == 7


def test_a_damaged_archive_is_refused_and_nothing_is_kept(empty, server, tmp_path, monkeypatch):
    monkeypatch.setattr(fetching, "RETRIES", 1)
    server.files = dict.fromkeys(server.files, b"<html>Down for maintenance</html>" * 30)
    empty.fails(3, "init", "wheat", *WHEAT, saying=["damaged", "--from"])
    assert not list((tmp_path / "cache").rglob("*.zip"))
    assert not (empty / "wheat").exists()


def test_downloads_at_hand_need_no_server(empty):
    for number, content in enumerate(bulk_files().values()):
        empty.write(f"{number}.zip", content)
    empty.fails(3, "init", "none", "--faostat", "Weat", "--year", 2021, "--from", "0.zip", saying=["mean 'Wheat'"])
    empty.ok("init", "wheat", *WHEAT, "--from", "0.zip", "--from", "1.zip")
    Folder(empty / "wheat").ok("all")
