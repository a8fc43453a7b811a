"""The report, in a real browser."""

import importlib.util
import shutil
from xml.etree import ElementTree

import pytest

from semcli.files import cache_folder
from tests.folders import needs
from tests.markets import random_case


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    needs(chromium and importlib.util.find_spec("playwright"), "Chromium with Playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture
def visit(browser):
    """Opens a page. Afterwards there must have been no script error, and no request but for the file."""
    page, trouble = browser.new_page(), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append("a dialog"), dialog.dismiss()))
    page.on("console", lambda message: trouble.append(message.text) if message.type == "error" else None)
    page.on("request", lambda request: None if request.is_navigation_request() else trouble.append(request.url))

    def go(path):
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield go
    page.close()
    assert trouble == []


def test_a_damaged_copy_of_the_library_is_made_anew(solved):
    solved.ok("report", "A")
    page = (solved / "outputs_excel/ScenarioA.html").read_bytes()
    (kept,) = cache_folder().glob("vega-*.js")
    kept.write_bytes(kept.read_bytes()[:-1000])
    solved.ok("report", "A")
    assert (solved / "outputs_excel/ScenarioA.html").read_bytes() == page


def test_the_controls_work(solved, visit):
    solved.ok("report", "A", "-o", "a.html")
    page = visit(solved / "a.html")
    assert page.locator("#flows .mark-shape path").count() > 10
    assert "181.93" in page.text_content("#curves")
    page.select_option("select[data-signal=region]", label="ZMB")
    page.locator("#curves", has_text="189.29").wait_for()
    table = page.locator("table").first
    for order in (["KEN", "UGA", "ZMB", "ZWE", "TZA", "World"], ["TZA", "ZWE", "ZMB", "UGA", "KEN", "World"]):
        table.get_by_text("Consumer surplus").click()
        assert table.locator("td:first-child").all_text_contents() == order


def test_a_label_stays_text(maize, visit):
    label = "</script><script>alert(1)</script><img src=x>"
    for path in (maize / "inputs_excel").iterdir():
        path.write_text(path.read_text().replace("KEN", label))
    maize.scenario("ScenarioA", f'description = "{label}"\n[[tariffs]]\nto = "{label}"\nset = 0')
    maize.ok("all", "--no-workbook")
    maize.ok("report", "A", "-o", "a.html")
    page = visit(maize / "a.html")
    assert page.text_content("h1") == label
    assert label in page.locator("td").all_text_contents()
    assert label[:10] in page.text_content("#flows")
    assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    ("name", "scenario"), [("gsim-remedies", "Undertaking"), ("paris-1", "Uncalibrated"), ("paris-years", "NoChange")]
)
def test_other_kinds_of_study_are_drawn(example, visit, name, scenario):
    study = example(name)
    study.ok("all", "--no-workbook")
    study.ok("report", scenario)
    assert visit(study / f"outputs_excel/{scenario}.html").locator(".chart svg").count() == 3


def test_the_menu_of_goods_redraws_the_flows(example, visit):
    study = example("paris-4")
    study.ok("all", "--no-workbook")
    study.ok("report", "Uncalibrated", "-o", "a.html")
    page = visit(study / "a.html")
    before = page.text_content("#flows")
    page.locator("select[data-signal=market]").first.select_option(index=1)
    page.wait_for_function("before => document.getElementById('flows').textContent != before", arg=before)
    assert page.locator("select[data-signal=market]").last.input_value() == "1"


def test_two_hundred_regions(tmp_path, visit):
    result = random_case(1, method="smooth", regions=200, spread=4).calibrate().run({"tariffs": [{"set": 0}]})
    result.write_report(tmp_path / "world.html")
    assert visit(tmp_path / "world.html").locator("select[data-signal=region] option").count() == 200


def test_a_sweep_has_its_ranges(calibrated, visit):
    calibrated.scenario("Freight", "[[transport]]\nadd = { uniform = [0, 20] }")
    calibrated.ok("sweep", "Freight", "--draws", 8)
    calibrated.ok("report", "Freight", "-o", "a.html")
    assert visit(calibrated / "a.html").locator("#ranges .mark-rect path").count() >= 5


def test_figures_for_a_paper(solved):
    solved.ok("report", "B", "--figures", "figures", "--region", "tza")
    solved.ok("report", "B", "--figures", "figures", "--format", "png")
    assert "188.48" in "".join(ElementTree.parse(solved / "figures/ScenarioB-curves.svg").getroot().itertext())
    assert (solved / "figures/ScenarioB-flows.png").read_bytes().startswith(b"\x89PNG")
    solved.fails(3, "report", "Calibration2", saying=["about a scenario"])
