"""The structured engine: an interior point on a few routes, priced against all, then the exact finish."""

import numpy as np

from semcli.arrays import Array
from semcli.solvers.finish import finish
from semcli.solvers.interior import iterates
from semcli.solvers.pricing import promising
from semcli.solvers.program import Point, Program, UnsolvedError

WARM_JUMPS = 14
MOST_ROUNDS = 80
EVENNESS = (0.0, 0.5, 1.0)  # of each try; see `iterates`
FIRST_LOOK = 0.01  # the share of the starting gap at which prices are good enough to show which routes are missing
FIRST_FINISH = 1e-9


def solve(program: Program, start: Point, warm: bool = False) -> Point:
    """The exact solution. `start` gives rough prices and likely routes; if `warm`, its active set is tried first."""
    # With more flat routes in use than markets they form cycles, and any shock upsets that active set entirely.
    flat = np.count_nonzero(((start.levels > 0) & (program.slope == 0))[: program.optional])
    if warm and flat <= 1.2 * len(program.stock) and (found := finish(program, start, WARM_JUMPS)):
        return found
    working = np.ones(len(program.cost), dtype=bool)
    working[: program.optional] = (start.levels != 0)[: program.optional] | program.free_levels[: program.optional]
    working[promising(program, program.margins(start), np.flatnonzero(~working), each=3)] = True
    for evenness in EVENNESS:
        if found := _rounds(program, start, working, evenness):
            return found
    raise UnsolvedError


def _rounds(program: Program, point: Point, working: Array, evenness: float) -> Point | None:
    """Solve on the `working` routes, and start again with more of them whenever others would pay."""
    offset = 1.0 if evenness else 0.3
    for _ in range(MOST_ROUNDS):
        chosen = np.flatnonzero(working)
        part = program.take(chosen)
        inner = Point(point.levels[chosen], point.prices)
        look, entering = FIRST_LOOK * offset**2, np.zeros(0, dtype=int)
        for iterate in iterates(part.resized(inner.levels), inner, offset, evenness):
            inner = iterate.point
            if iterate.gap > look or (iterate.infeasibility > 10 * np.sqrt(look) and iterate.gap > 1e-6 * look):
                continue
            look = iterate.gap / 100
            point = _spread(inner, chosen, len(working))
            entering, shortfall = _paying(program, point, working, np.sqrt(iterate.gap))
            if len(entering) or iterate.gap < 1e-24:
                break
            if iterate.gap < FIRST_FINISH and (found := finish(program.resized(point.levels), point, jumps=4)):
                return found
            if iterate.gap < 1e-14:
                break
        if not len(entering):
            point = _spread(inner, chosen, len(working))
            if not np.isfinite(inner.prices).all() or not np.isfinite(inner.levels).all():
                return None
            if look > 1e-7 and evenness < 1:
                return None  # it stalled far from the answer
            return finish(program.resized(point.levels), point, jumps=6, pivots=200 + len(program.stock))
        working[entering] = True
        offset = float(np.clip(np.sqrt(shortfall) / 3, 0.003, 0.3))
    return None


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
