"""The same problems, whole, in general solvers. Each function returns its answer and the seconds in the solver."""

import time

import highspy
import numpy as np
import piqp
from scipy import sparse


def _piqp(hessian, cost, equations, rhs, rows, upper, tolerance):
    solver, count = piqp.SparseSolver(), len(cost)
    solver.settings.eps_abs = solver.settings.eps_rel = tolerance
    matrices = [sparse.csc_matrix(matrix) for matrix in (hessian, equations, rows)]
    started = time.perf_counter()
    solver.setup(
        matrices[0],
        cost,
        matrices[1],
        rhs,
        matrices[2],
        np.full(len(upper), -np.inf),
        upper,
        np.zeros(count),
        np.full(count, np.inf),
    )
    status = solver.solve()
    seconds = time.perf_counter() - started
    if status != piqp.PIQP_SOLVED:
        raise RuntimeError(f"PIQP ended with {status}")
    return solver.result.x, seconds


def equilibrium_by_piqp(market):
    """Quasi-welfare over every route, in units that make a typical region and price 1. Returns each supply."""
    goods, regions = market.shape
    nodes, quantity, price = goods * regions, market.supply.quantity.mean(), market.typical_price().mean()
    by_good = np.arange(nodes).reshape(regions, goods).T.ravel()
    slopes = [
        sparse.block_diag(list(c.slope), format="csr")[by_good][:, by_good] for c in (market.supply, market.demand)
    ]
    hessian = sparse.block_diag([sparse.csr_array((nodes * regions,) * 2), *slopes]) * quantity / price
    cost = np.concatenate(
        [(market.cost + market.specific).ravel(), market.supply.intercept.ravel(), -market.demand.intercept.ravel()]
    )
    out, ones = sparse.kron(sparse.eye(nodes), np.ones((1, regions))), sparse.eye(nodes)
    into = sparse.kron(sparse.eye(goods), sparse.kron(np.ones((1, regions)), sparse.eye(regions)))
    rows, held = sparse.block_array([[out, -ones, None], [-into, None, ones]]), np.zeros(2 * nodes)
    if (plants := market.plants) is not None:
        node = plants.cell + nodes * (plants.amount < 0)
        rows = sparse.hstack(
            [rows, sparse.coo_array((-plants.amount, (node, plants.plant)), (2 * nodes, len(plants.kind)))]
        )
        hessian = sparse.block_diag([hessian, sparse.diags(plants.slope * quantity / price)])
        cost, held[:nodes] = np.append(cost, plants.cost + plants.adjustment), plants.opening.ravel() / quantity
    rows = rows.tocsc()
    rows.eliminate_zeros()
    x, seconds = _piqp(hessian, cost / price, np.zeros((0, len(cost))), np.zeros(0), rows, held, 1e-8)
    return x[nodes * regions :][:nodes].reshape(goods, regions) * quantity, seconds


def flows_by_highs(problem):
    """Step 1 over every route. Returns the least cost."""
    exporter, importer = np.nonzero(problem.routes)
    highs, count, unit = highspy.Highs(), len(exporter), problem.supply.mean()
    highs.silent()
    net, nothing = (problem.supply - problem.demand) / unit, np.zeros(0, dtype=np.int32)
    highs.addRows(len(net), net, net, 0, nothing, nothing, np.zeros(0))
    rows, starts = np.column_stack([exporter, importer]).astype(np.int32).ravel(), np.arange(count, dtype=np.int32) * 2
    highs.addCols(
        count,
        problem.cost[problem.routes],
        np.zeros(count),
        np.full(count, np.inf),
        2 * count,
        starts,
        rows,
        np.tile([1.0, -1.0], count),
    )
    started = time.perf_counter()
    highs.run()
    return highs.getObjectiveValue() * unit, time.perf_counter() - started


def prices_by_piqp(problem):
    """Step 2 over every route's cost, with specific duties. Returns the producer prices."""
    regions, unit = len(problem.price), problem.price.mean()
    between = ~np.eye(regions, dtype=bool).ravel()
    costs = sparse.eye(regions**2, format="csc")[:, between]
    each = np.ones((regions, 1)), sparse.eye(regions)
    chain = sparse.hstack([costs, sparse.kron(*each[::-1]), -sparse.kron(*each)], format="csr")
    chain.eliminate_zeros()
    weights = np.concatenate(
        [np.full(costs.shape[1], problem.cost_weight), np.full(regions, problem.price_weight), np.zeros(regions)]
    )
    observed = np.concatenate([problem.cost.ravel()[between], problem.price, np.zeros(regions)]) / unit
    used, duty = problem.used.ravel(), problem.specific.ravel() / unit
    x, seconds = _piqp(
        sparse.diags(weights), -weights * observed, chain[used], -duty[used], -chain[~used], duty[~used], 1e-8
    )
    return x[-2 * regions : -regions] * unit, seconds
