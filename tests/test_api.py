import io

import pandas as pd
import pytest

import semcli


def test_the_records_are_those_of_the_command(solved):
    records = semcli.open_study(solved.path).calibrate().run("ScenarioA").records
    printed = pd.read_csv(
        io.StringIO(solved.ok("show", "A", "--csv").stdout),
        keep_default_na=False,
        na_values={"value": ""},
        float_precision="round_trip",
    )
    pd.testing.assert_frame_equal(records, printed, check_exact=True)


@pytest.mark.parametrize("index_col", [None, 0])
def test_a_study_from_frames_and_a_scenario_from_a_dict(maize, index_col):
    tables = {path.stem: pd.read_csv(path, index_col=index_col) for path in (maize / "inputs_excel").iterdir()}
    before = maize.snapshot()
    result = (
        semcli.Study.from_tables(tables).calibrate().run({"transport": [{"from": "UGA", "add": 50}]}, name="Freight")
    )
    assert result.name == "Freight"
    assert result.records.query("variable == 'supply' and region == 'ZWE'").value.item() == pytest.approx(
        359_766, abs=1
    )
    assert maize.snapshot() == before


def test_errors_carry_the_commands_messages(maize):
    maize.edit("inputs_excel/Prodprice.csv", "KEN", "KNE")
    with pytest.raises(semcli.InputError) as raised:
        semcli.open_study(maize.path)
    assert str(raised.value) in maize.fails(raised.value.exit_code, "calibrate1").stderr
    with pytest.raises(semcli.InputError, match="Did you mean 'Prodprice'"):
        semcli.Study.from_tables({"Prodprices": pd.Series([1.0])})


def test_the_api_and_the_commands_share_checkpoints(maize):
    semcli.open_study(maize.path).calibrate().save(maize / "checkpoints/Calibration2.pkl")
    maize.ok("run", "A")
    stacked = semcli.open_checkpoint(maize / "checkpoints/ScenarioA.pkl").run("B")
    stacked.write_workbook(maize / "both.xlsx")
    assert "on top of ScenarioA" in pd.read_excel(maize / "both.xlsx").to_string()
