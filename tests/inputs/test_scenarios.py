import pytest

from semcli.inputs import limits


@pytest.mark.parametrize(
    ("text", "saying"),
    [
        ("[[tarifs]]\nset = 0", "Did you mean 'tariffs'"),
        ('[[transport]]\nform = "UGA"\nadd = 1', "Did you mean 'from'"),
        ('[[transport]]\nfrom = "UGS"\nadd = 1', "Did you mean 'UGA'"),
        ("[[transport]]\nadd = nan", "not a usable number"),
        ("[[transport]]\nadd = true", "not a usable number"),
        ("[[transport]]\nadd = \"__import__('os')\"", "not a usable number"),
        ("[[transport]]\nadd = 1\nset = 2", "exactly one of"),
        ("[[transport]]", "exactly one of"),
        ("[[advalorem_tariff]]\nset = -1", "-100%"),
        ("[[advalorem_tariff]]\nadd = -1.5", "-100%"),
        ("[[supply]]\nscale = -1", "negative"),
        ('[[quota]]\nlimit = 1\nrent_to = "exporters"', "Did you mean 'exporter'"),
        ('[[ban]]\nfrom = "KEN"\nto = "KEN"', "local = true"),
        ("[[ban]]\nfrom = []", "selects nothing"),
        ('[[ban]]\ngood = "maize"', "no goods"),
        ("[[undertaking]]\nset = 0.1", "cannot express"),
        ("[[price_floor]]\nadd = 10", "no floor yet"),
        ('include = "Bad"', "cycle"),
        ('include = "Nowhere"', "cannot include"),
        ('start = "raw"', "start cannot be"),
        ('[[transport]]\ntable = "none.csv"', "no file 'none.csv'"),
        ("ban = 3", "[[ban]]"),
        ("[[transport]]\nadd = { start = 0, stop = 1 }", "must be a range"),
        ("[[transport]]\nadd = { normal = [0, -1] }", "standard deviation"),
    ],
)
def test_a_bad_scenario_is_named(calibrated, text, saying):
    calibrated.scenario("Bad", text)
    for command in (["check"], ["run", "Bad"]):
        calibrated.fails(3, *command, saying=["scenarios/Bad.toml", saying])
    assert not (calibrated / "checkpoints/Bad.pkl").exists()


def test_includes_cannot_nest_without_limit(calibrated):
    for depth in range(limits.INCLUDE_DEPTH + 2):
        calibrated.scenario(f"S{depth}", f'include = "S{depth + 1}"')
    calibrated.scenario(f"S{depth + 1}", "")
    calibrated.fails(3, "run", "S0", saying=["nest more than"])


@pytest.mark.parametrize("name", ["A", "scenario a", "scenarios/ScenarioA.toml", "ScenarioA.toml"])
def test_ways_to_name_a_scenario(calibrated, name):
    calibrated.ok("run", name)
    assert (calibrated / "outputs_excel/ScenarioA.xlsx").exists()


@pytest.mark.parametrize(
    "text",
    [
        '[[transport]]\nfrom = "landlocked"\nadd = 50',
        '[[transport]]\nfrom = ["uga"]\nto = ["KEN", "TZA", "ZMB", "ZWE"]\nadd = 50',
        'include = ["Half", "Other"]',
        '[[transport]]\ntable = "costs.csv"',
    ],
)
def test_ways_to_state_one_shock(maize, text):
    maize.write("inputs_excel/Regions.csv", "region,group\nUGA,EAC; Landlocked\nKEN,EAC\nFRA,EU\n")
    maize.scenario("Base", '[[transport]]\nfrom = "UGA"\nadd = 10')  # reached twice, applied once
    for name in ("Half", "Other"):
        maize.scenario(name, 'include = "Base"\n[[transport]]\nfrom = "UGA"\nadd = 20')
    maize.ok("all", "--no-workbook")
    costs = maize.records("Calibration2", "transport_cost")
    maize.write(
        "scenarios/costs.csv",
        "from,to,value\n"
        + "".join(
            f"UGA,{to},{costs.get(('transport_cost', 'UGA', to), 0) + 50}\n" for to in ("KEN", "TZA", "ZMB", "ZWE")
        ),
    )
    maize.scenario("Same", text)
    maize.ok("run", "Same", "--no-workbook")
    assert maize.records("Same", "trade") == pytest.approx(maize.records("B", "trade"))


def test_tariffs_apply_before_the_shocks_of_one_kind(calibrated):
    calibrated.scenario("Late", '[[specific_tariff]]\nto = "KEN"\nset = 3\n[[tariffs]]\nset = 0')
    calibrated.ok("run", "Late", "--no-workbook")
    found = calibrated.records("Late")
    assert found["tariff_revenue",] == pytest.approx(3 * found["imports", "KEN"])


def test_a_scenario_can_end_the_baselines_subsidies(maize):
    maize.write("inputs_excel/Production_Subsidies.csv", "KEN,20%\n")
    maize.write("inputs_excel/Export_Subsidies.csv", "from,to,value\nZMB,ZWE,0.01\n")
    maize.scenario("End", "[[production_subsidy]]\nset = 0\n[[export_subsidy]]\nset = 0")
    maize.ok("all", "--no-workbook")
    before, after = maize.records("Calibration2"), maize.records("End")
    assert before["public_revenue",] < before["tariff_revenue",]
    assert after["public_revenue",] == after["tariff_revenue",]
    assert after["supply_change", "KEN"] < 0
