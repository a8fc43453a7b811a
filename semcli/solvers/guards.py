"""The engine for programs that may have markets which nothing can fill, or demands which cannot be met."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import vstack

from semcli.arrays import Array
from semcli.solvers import engine
from semcli.solvers.finish import TOLERANCE, finish
from semcli.solvers.program import Point, Program, UnsolvedError, singles

RESCUE_PRICES = (1e2, 1e5, 1e8)  # in typical prices


def solve(whole: Program, start: Point, warm: bool, hopeless: Callable[[], object]) -> Point:
    """`hopeless` says whether a demand that is still unmet could not be met at any price."""
    program, alive = _without_dead_ends(whole)
    start = start if alive is None else Point(start.levels[alive], start.prices)
    count = len(program.cost)
    for rescue_price in RESCUE_PRICES:
        rescued = _with_rescue(program, rescue_price)
        point = engine.solve(rescued, Point(np.pad(start.levels, (0, len(rescued.cost) - count)), start.prices), warm)
        if not point.levels[count:].any():
            return _with_dead_ends(whole, alive, Point(point.levels[:count], point.prices))
        if hopeless():
            break
    raise UnsolvedError


def finished(whole: Program, near: Point) -> Point | None:
    """The solution beside `near`. Where there is a continuum of them, an interior point would drift to its middle."""
    program, alive = _without_dead_ends(whole)
    near = near if alive is None else Point(near.levels[alive], near.prices)
    point = near if program.error(near) <= TOLERANCE else finish(program, near, jumps=8, pivots=200)
    return point and _with_dead_ends(whole, alive, point)


def _with_dead_ends(whole: Program, alive: Array | None, point: Point) -> Point:
    if alive is None:
        return point
    levels = np.zeros(len(whole.cost))
    levels[alive] = point.levels
    return Point(levels, point.prices)


def _without_dead_ends(program: Program) -> tuple[Program, Array | None]:
    """Drop the activities that draw on a market which nothing can fill, and return the index of the others.

    Such a market (a fixed supply of zero, a quota of zero) has no highest price, which an interior point would chase.
    """
    alive = None
    while True:
        filled = np.bincount(program.use.indices, program.use.data < 0, len(program.stock)) > 0
        dead = (program.stock == 0) & ~filled
        if not dead.any():
            return program, alive
        program = replace(program, stock=np.where(dead, program.size, program.stock))
        if len(doomed := program.touching(dead)):
            kept = np.delete(np.arange(len(program.cost)), doomed)
            program, alive = program.take(kept), kept if alive is None else alive[kept]


def _with_rescue(program: Program, price: float) -> Program:
    """Let each fixed demand be met from outside at a very high price, so that any few routes have a solution."""
    needy = np.flatnonzero(program.stock < 0)
    if not len(needy):
        return program
    rows, total = singles(needy, -1.0, len(program.stock)), len(program.cost) + len(needy)
    cross = None if program.cross is None else program.cross.copy()
    if cross is not None:
        cross.resize((total, total))
    return replace(
        program,
        use=vstack([program.use, rows], format="csr"),
        pay=vstack([program.pay, rows], format="csr"),
        cost=np.concatenate([program.cost, price * program.unit[needy]]),
        slope=np.pad(program.slope, (0, len(needy))),
        free_levels=np.pad(program.free_levels, (0, len(needy))),
        cross=cross,
    )
