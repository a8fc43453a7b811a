"""The prices nearest to a target that meet linear conditions, found by the engine through the dual problem."""

import numpy as np
from scipy.sparse import csr_array, vstack

from semcli.arrays import Array
from semcli.solvers import engine
from semcli.solvers.program import Point, Program, singles


def nearest_prices(
    rows: csr_array,
    constant: Array,
    equal: Array,
    target: Array,
    unit: float,
    signed: bool = False,
    weight: Array | None = None,
    softness: Array | None = None,
    start: Array | None = None,
) -> Array:
    """Minimise Σ weight (p − target)² subject to  rows p + constant ≥ 0,  an equation where `equal`.

    p ≥ 0 unless `signed`. A row with a positive `softness` may be broken, at a cost of violation² / softness.
    `start` is a close answer from another method, which then needs only the finish.
    """
    prices = len(target)
    weight = np.ones(prices) if weight is None else weight
    softness = np.zeros(len(constant)) if softness is None else softness
    anchored = np.flatnonzero(weight > 0)
    use = vstack([rows, singles(anchored, 1.0, prices)], format="csr")
    program = Program(
        use=use,
        pay=use,
        cost=np.concatenate([constant, -target[anchored]]),
        slope=np.concatenate([softness, 1 / weight[anchored]]),
        stock=np.zeros(prices),
        size=np.full(prices, unit),
        unit=np.full(prices, unit),
        free_levels=np.concatenate([equal, np.ones(len(anchored), dtype=bool)]),
        free_prices=np.full(prices, signed),
        optional=len(constant),
    )
    guess = target if start is None else start
    margins = rows @ guess + constant
    tight = np.where(margins < 1e-6 * unit, unit, 0.0) if start is not None else 0.0
    levels = np.where(softness > 0, np.maximum(-margins, 0) / np.maximum(softness, 1e-300), tight)
    levels = np.concatenate([levels, (weight * (target - guess))[anchored]])
    return engine.solve(program, Point(levels, guess), warm=True).prices
