"""The structured engine: an interior point on a few routes, priced against all, then the exact finish."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from semcli.arrays import Array
from semcli.solvers.finish import TOLERANCE, finish
from semcli.solvers.interior import Iterate, iterates
from semcli.solvers.pricing import promising
from semcli.solvers.program import Point, Program, UnsolvedError
from semcli.solvers.ties import BREAK_EVEN

WARM_JUMPS = 14
FEW_PIVOTS = 20
MOST_ROUNDS = 80
EVENNESS = (0.0, 0.5, 1.0)  # of each try; see `iterates`
FIRST_LOOK = 0.01  # the share of the starting gap at which prices are good enough to show which routes are missing
FIRST_FINISH, TREND_TELLS, LAST_FINISH = 1e-9, 1e-14, 1e-22  # gaps


def solve(program: Program, start: Point, warm: bool = False) -> Point:
    """The exact solution. `start` gives rough prices and likely routes; if `warm`, its active set is tried first."""
    for found in _tries(program, start, warm):
        if found:
            return found
    raise UnsolvedError


def _tries(program: Program, start: Point, warm: bool) -> Iterator[Point | None]:
    """Each way to the solution, the quickest first."""
    # With more flat routes in use than markets they form cycles, and any shock upsets that active set entirely.
    flat = np.count_nonzero(((start.levels > 0) & (program.slope == 0))[: program.optional])
    if warm and flat <= 1.2 * len(program.stock):
        yield finish(program, start, WARM_JUMPS)
    working = np.ones(len(program.cost), dtype=bool)
    working[: program.optional] = (start.levels != 0)[: program.optional] | program.free_levels[: program.optional]
    working[promising(program, program.margins(start), np.flatnonzero(~working), each=3)] = True
    near = []
    for evenness in EVENNESS:
        for point, last in _candidates(program, start, working, evenness):
            yield finish(program.resized(point.levels), point, 6 if last else 4, FEW_PIVOTS if last else 0)
            if last:
                near.append(point)
    for point in near:
        yield _coarse_finish(program, point)
    for point in near:
        yield finish(program.resized(point.levels), point, 0, pivots=200 + len(program.stock))


def _candidates(program: Program, point: Point, working: Array, evenness: float) -> Iterator[tuple[Point, bool]]:
    """Ever better points that are worth finishing, and whether each is where the interior point ended.

    It works on the `working` routes, and starts again with more of them whenever others would pay.
    """
    offset = 1.0 if evenness else 0.3
    for _ in range(MOST_ROUNDS):
        chosen = np.flatnonzero(working)
        inner = Point(point.levels[chosen], point.prices)
        look, entering, iterate = FIRST_LOOK * offset**2, np.zeros(0, dtype=int), None
        for iterate in iterates(program.take(chosen).resized(inner.levels), inner, offset, evenness):
            if iterate.gap > look or (iterate.infeasibility > 10 * np.sqrt(look) and iterate.gap > 1e-6 * look):
                continue
            look = iterate.gap / 100
            point = _spread(iterate.point, chosen, len(working))
            entering, shortfall = _paying(program, point, working, np.sqrt(iterate.gap))
            if len(entering) or iterate.gap < LAST_FINISH:
                break
            if iterate.gap < FIRST_FINISH:
                yield _spread(_trimmed(iterate), chosen, len(working)), False
        if not len(entering):
            if iterate and (look <= 1e-7 or evenness == 1):  # otherwise it stalled far from the answer
                yield _spread(iterate.point, chosen, len(working)), True
            return
        working[entering] = True
        offset = float(np.clip(np.sqrt(shortfall) / 3, 0.003, 0.3))


def _trimmed(iterate: Iterate) -> Point:
    """A shock to a small region leaves thousands of once tied routes with margins of a billionth of the price.

    Their levels stay far above such margins long after their trend has shown that they are going to zero.
    """
    if iterate.gap >= TREND_TELLS:
        return iterate.point
    return Point(np.where(iterate.fading, 0.0, iterate.point.levels), iterate.point.prices)


def _coarse_finish(program: Program, point: Point) -> Point | None:
    """Where margins are too small to tell apart, ask no more precision of them than the tie-break does."""
    losing = program.margins(point) > BREAK_EVEN * program.level_unit
    losing &= (program.slope == 0) & (np.arange(len(losing)) < program.optional)
    coarse = replace(program.resized(point.levels), unit=program.unit * BREAK_EVEN / TOLERANCE)
    return finish(coarse, Point(np.where(losing, 0.0, point.levels), point.prices), jumps=12)


def _spread(inner: Point, chosen: Array, count: int) -> Point:
    levels = np.zeros(count)
    levels[chosen] = inner.levels
    return Point(levels, inner.prices)


def _paying(program: Program, point: Point, working: Array, noise: float) -> tuple[Array, float]:
    """The routes to bring in, and by how much the best of them would pay."""
    margins = program.margins(point) / program.level_unit
    margins[working] = np.inf
    shortfall = -margins.min(initial=np.inf)
    if shortfall <= max(1e-12, 0.1 * noise):
        return np.zeros(0, dtype=int), 0.0
    near = np.flatnonzero(margins < min(2 * shortfall, 0.02))
    return promising(program, margins, near, each=3), shortfall
