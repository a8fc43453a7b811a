"""The least-squares methods beside scipy's general one."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.sparse import csr_array

from semcli.solvers.nearest_flows import Balances, nearest_flows
from semcli.solvers.program import incidence
from semcli.solvers.projection import nearest_prices


@pytest.mark.parametrize("quota", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_nearest_flows(seed, quota):
    rng = np.random.default_rng(seed)
    use = incidence(np.repeat(np.arange(4), 4), 1.0, 4 + np.tile(np.arange(4), 4), 8).toarray()
    use = np.column_stack([use, rng.random(16) < 0.5]) if quota else use
    feasible, target = rng.random(16) + 0.01, 3 * rng.random(16) * (rng.random(16) < 0.5)
    problem = Balances(
        csr_array(use), use.T @ feasible, np.abs(use).T @ feasible, 8, np.ones(16), np.ones(16, dtype=bool)
    )
    balanced = {"type": "eq", "fun": lambda y: use.T[1:] @ (y - feasible)}
    best = minimize(
        lambda y: (y - target) @ (y - target), feasible, bounds=[(0, None)] * 16, constraints=balanced, tol=1e-13
    )
    assert nearest_flows(problem, target, feasible) == pytest.approx(best.x, abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_nearest_prices(seed):
    rng = np.random.default_rng(seed)
    rows, inside, target, equal = rng.normal(size=(12, 5)), rng.random(5), rng.normal(size=5), np.arange(12) < 2
    constant = rng.random(12) * ~equal - rows @ inside
    conditions = [
        {"type": "eq", "fun": lambda p: (rows @ p + constant)[equal]},
        {"type": "ineq", "fun": lambda p: (rows @ p + constant)[~equal]},
    ]
    best = minimize(
        lambda p: (p - target) @ (p - target), inside, bounds=[(0, None)] * 5, constraints=conditions, tol=1e-13
    )
    assert nearest_prices(csr_array(rows), constant, equal, target, 1.0) == pytest.approx(best.x, abs=1e-5)
