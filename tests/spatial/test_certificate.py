from dataclasses import replace

import numpy as np
import pytest

from semcli import NoEquilibriumError, open_study
from semcli.spatial.solving import flat_routes
from semcli.spatial.solving.certificate import worst_violation
from semcli.workflow.examples import FOLDER


def solved(name):
    state = open_study(FOLDER / "agrodep-policies").calibrate().run(name)._checkpoint.state
    return state.years[0].market, state.years[0].result, state.labels


@pytest.mark.parametrize("field", ["flows", "supply", "demand", "producer_price", "consumer_price", "rents"])
@pytest.mark.parametrize("factor", [1 + 1e-5, 1 - 1e-5, np.nan])
@pytest.mark.parametrize("scenario", ["ImportQuota", "TariffQuotaBinding"])
def test_a_spoiled_solution_is_rejected(scenario, field, factor):
    market, result, labels = solved(scenario)
    assert worst_violation(market, result, labels)[0] < 1e-10
    spoiled = getattr(result, field).copy()
    spoiled.flat[0] *= factor
    assert worst_violation(market, replace(result, **{field: spoiled}), labels)[0] > 1e-7


def test_balanced_flows_on_routes_that_do_not_pay_are_rejected():
    market, result, labels = solved("SlackQuota")
    flows = result.flows.copy()
    flows[0, :2, :2] += [[-100, 100], [100, -100]]
    residual, where = worst_violation(market, replace(result, flows=flows), labels)
    assert residual > 1e-7
    assert "eq. 5" in where


@pytest.mark.parametrize("scenario", ["ExportBan", "ImportQuota", "PriceFloor"])
def test_an_answer_that_ignores_the_policy_is_rejected(scenario):
    market, result, labels = solved(scenario)
    free = solved("SlackQuota")[1]
    assert worst_violation(market, replace(free, rents=0 * result.rents, in_quota=result.in_quota), labels)[0] > 1e-3


def test_no_result_leaves_a_step_uncertified(monkeypatch):
    baseline, settle = open_study(FOLDER / "agrodep").calibrate(), flat_routes.break_ties
    monkeypatch.setattr(flat_routes, "break_ties", lambda *a: replace(found := settle(*a), supply=found.supply * 1.001))
    with pytest.raises(NoEquilibriumError, match="breaks"):
        baseline.run("A")
