import numpy as np
import pycountry
import pytest

from semcli import countries
from semcli.inputs.importers.distances import kilometres


def test_every_iso_code_has_its_names_a_continent_and_a_position_by_its_outline():
    outlines = countries.outlines()
    for iso in pycountry.countries:
        found = countries.country(iso.alpha_3)
        assert {countries.country(name) for name in (iso.alpha_2, iso.numeric, iso.name, found.name)} == {found}
        assert found.continent
        assert (np.abs(found.position) <= (90, 180)).all()
        if iso.alpha_3 in outlines:
            points = np.concatenate(outlines[iso.alpha_3])[:, ::-1]
            assert (points.min(axis=0) - 1 <= found.position).all(), iso.name
            assert (points.max(axis=0) + 1 >= found.position).all(), iso.name
    assert all(len(np.unique(ring, axis=0)) > 2 for rings in outlines.values() for ring in rings)
    assert {"HUN", "SRB", "MMR", "MNE", "JAM", "KWT", "XKX"} <= set(outlines)
    kuwait_city = np.array([[29.4, 48.0]])
    assert kilometres(np.array([countries.country("KWT").position]), kuwait_city) < 100


@pytest.mark.parametrize(
    ("name", "code"),
    [
        *(("Turkey", "TUR"), ("Türkiye", "TUR"), ("Korea, Rep.", "KOR"), ("Korea, Dem. People's Rep.", "PRK")),
        *(("Ouganda", "UGA"), ("EL", "GRC"), ("UK", "GBR"), ("NA", "NAM"), ("Niger", "NER"), ("Nigeria", "NGA")),
        *(("Congo, Dem. Rep.", "COD"), ("Congo", "COG"), ("Kosovo", "XKX"), ("Serbia and Montenegro", "SCG")),
        *(("Sudan (former)", "SDN"), ("Ethiopia PDR", "ETH"), ("Belgium-Luxembourg", "BLX")),
        *(("Nigera", None), ("Korea", None), ("Africa", None), ("World", None)),
    ],
)
def test_names_are_matched_and_likeness_is_not(name, code):
    assert getattr(countries.country(name), "code", None) == code


def test_a_scenario_may_call_a_country_by_any_name(calibrated):
    calibrated.scenario("Code", '[[ban]]\nfrom = "UGA"')
    calibrated.scenario("Name", '[[ban]]\nfrom = "Ouganda"')
    calibrated.ok("run", "Code", "Name")
    assert calibrated.records("Code", "trade") == calibrated.records("Name", "trade")
