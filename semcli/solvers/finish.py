"""The finish on the active set, which makes zeros and balances exact.

Guess which levels and prices are positive (the basic ones), solve their conditions as linear equations, and mend the
guess where a sign comes out wrong. A *jump* mends every wrong sign at once, and is quick near the answer. A *pivot*
walks toward the solution only as far as the first wrong sign: slower, but it does not go round in circles.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from semcli.arrays import Array
from semcli.solvers.basis import TINY_DIAGONAL, exact_equations, quick_equations
from semcli.solvers.linear import Step
from semcli.solvers.program import Point, Program, UnsolvedError

TOLERANCE = 1e-11
LEVEL_TOLERANCE = 1e-13  # tighter, since what is cut off a vast flow may end up with a small region
ROUNDING = 1e-4  # TOLERANCE × ROUNDING of the terms in a sum is beyond what doubles can tell
DRIFT = 3e-14  # a larger imbalance is more than rounding
CLEARLY_POSITIVE = 1e-3
GLARING = 1e-4  # a sign this wrong needs no refinement to be sure of

Equations = Callable[[Program, Array], Step]


@dataclass(frozen=True)
class _Trial:
    """The solution for one guess. `wrong` indexes levels, then prices."""

    basic: Array
    point: Point
    slacks: tuple[Array, Array]  # margins and excesses
    wrong: Array
    severity: Array
    error: float  # in the equations; infinite if they were not refined
    imbalance: float = 0.0  # the markets' part of it


def finish(program: Program, start: Point, jumps: int, pivots: int = 0) -> Point | None:
    """The exact solution, if it lies within so many steps of `start`."""
    free = np.concatenate([program.free_levels, program.free_prices])
    guess = free | _likely_basic(program, start)
    try:
        trial = _jump(program, start, guess.copy(), free, jumps)
        trial = trial or (_pivot(program, start, guess, free, pivots) if pivots else None)
        return None if trial is None else _cleaned(program, _polished(program, trial, free).point)
    except UnsolvedError:
        return None


def _polished(program: Program, trial: _Trial, free: Array) -> _Trial:
    """A vast market of fixed quantities, whose price only a small one pins down, feels even the tiny diagonal."""
    if trial.imbalance <= DRIFT:
        return trial
    closer = _attempt(program, trial.point, trial.basic, free, partial(exact_equations, tiny=TINY_DIAGONAL * 1e-5))
    return closer if closer.imbalance < trial.imbalance and closer.severity.max(initial=0) < 1e-8 else trial


def _jump(program: Program, start: Point, basic: Array, free: Array, jumps: int) -> _Trial | None:
    fewest, patience = np.inf, 3
    for _ in range(jumps):
        trial = _attempt(program, start, basic, free, quick_equations, glance=True)
        if (trial.error > TOLERANCE / 10 or trial.imbalance > DRIFT) and trial.severity.max(initial=0) < GLARING:
            trial = _attempt(program, start, basic, free, exact_equations)
        if not len(trial.wrong):
            return trial if trial.error <= TOLERANCE else None
        entering = trial.wrong[trial.wrong < program.optional]
        if np.count_nonzero(program.slope[entering] == 0) > 5 * len(program.stock) + 100:
            break  # flat routes enter a few at a time, so this many are out of reach
        patience -= len(trial.wrong) >= fewest
        fewest = min(fewest, len(trial.wrong))
        if not patience:
            break
        basic[_worth_flipping(program, trial, basic[: len(program.cost)])] ^= True
    return None


def _likely_basic(program: Program, start: Point) -> Array:
    levels = np.zeros(len(program.cost), dtype=bool)
    busy = np.flatnonzero(start.levels > 0)
    part = program.take(busy)
    margins = part.margins(Point(start.levels[busy], start.prices))
    levels[busy] = start.levels[busy] / part.level_size > np.minimum(margins / part.level_unit, CLEARLY_POSITIVE)
    excess = part.excess(start.levels[busy]) / program.size
    return np.concatenate([levels, start.prices / program.unit > np.minimum(excess, CLEARLY_POSITIVE)])


def _worth_flipping(program: Program, trial: _Trial, basic_levels: Array) -> Array:
    """Every wrong sign, but of the flat routes that would enter only the best at both its ends: more make cycles."""
    routes = np.flatnonzero(trial.wrong < program.optional)
    routes = routes[~basic_levels[trial.wrong[routes]] & (program.slope[trial.wrong[routes]] == 0)]
    keep = np.ones(len(trial.wrong), dtype=bool)
    best = np.zeros(len(program.stock))
    ends = [end[trial.wrong[routes]] for end in program.ends]
    for end in ends:
        np.maximum.at(best, end, trial.severity[routes])
    keep[routes] = (trial.severity[routes] >= best[ends[0]]) & (trial.severity[routes] >= best[ends[1]])
    return trial.wrong[keep]


def _pivot(program: Program, start: Point, basic: Array, free: Array, pivots: int) -> _Trial | None:
    count = len(program.cost)
    z_scale = np.concatenate([program.level_size, program.unit])
    w_scale = np.concatenate([program.level_unit, program.size])
    # Distinct distances from zero, so that no two signs change at the same moment.
    nudge = 1e-9 * (1 + np.arange(len(basic)) * 0.6180339887 % 1)
    z = np.concatenate([start.levels, start.prices])
    w = np.concatenate([program.margins(start), program.excess(start.levels)])
    z = np.where(free, z, np.where(basic, np.maximum(z, nudge * z_scale), 0.0))
    w = np.where(basic, 0.0, np.maximum(w, nudge * w_scale))
    stalls = 0
    for _ in range(pivots):
        trial = _attempt(program, Point(z[:count], z[count:]), basic, free, exact_equations)
        to_z, to_w = (
            np.concatenate([trial.point.levels, trial.point.prices]),
            np.where(basic, 0.0, np.concatenate(trial.slacks)),
        )
        if not len(trial.wrong):
            stalls += 1
            if trial.error <= TOLERANCE * (1 if stalls < 4 else 50):
                return trial
            if stalls > 30:
                return None
            z, w = to_z, to_w
            continue
        here, there = np.maximum(z[trial.wrong] + w[trial.wrong], 0), to_z[trial.wrong] + to_w[trial.wrong]
        shares = here / (here - there)
        first = trial.wrong[shares.argmin()]
        z, w = z + shares.min() * (to_z - z), w + shares.min() * (to_w - w)
        z[first] = w[first] = 0.0
        basic[first] ^= True
    return None


def _attempt(
    program: Program, start: Point, basic: Array, free: Array, equations: Equations, glance: bool = False
) -> _Trial:
    """Solve and refine. At a `glance`, a first solution with a glaring sign is enough."""
    count = len(program.cost)
    chosen, priced = np.flatnonzero(basic[:count]), basic[count:]
    part = program.take(chosen)
    step = equations(part, priced)
    point = Point(start.levels[chosen], np.where(priced, start.prices, 0.0))
    error, scales = np.inf, (part.level_unit, part.size)
    for refinement in range(10):
        margins, excess = part.margins(point), part.excess(point.levels) * priced
        before, error = error, max(np.abs(gap / scale).max(initial=0) for gap, scale in zip((margins, excess), scales))
        if not np.isfinite(error):
            raise UnsolvedError
        if error < 1e-15 or (refinement > 1 and error > before / 2 and (refinement > 2 or error < 1e-12)):
            break
        levels, prices = step(-margins, -excess)
        point = Point(point.levels + levels, point.prices + prices)
        if glance and not refinement:
            trial = _judged(program, part, chosen, point, basic, free, np.inf)
            if trial.severity.max(initial=0) >= GLARING:
                return trial
        if refinement < 2:
            scales = _margin_scale(part, point), part.size + part.turnover(point.levels)
    imbalance = float(np.abs(excess / scales[1]).max(initial=0))
    return replace(_judged(program, part, chosen, point, basic, free, error), imbalance=imbalance)


def _judged(
    program: Program, part: Program, chosen: Array, point: Point, basic: Array, free: Array, error: float
) -> _Trial:
    """Price every activity at the solution of the basic ones, and find the wrong signs."""
    count = len(program.cost)
    levels, priced = np.zeros(count), basic[count:]
    levels[chosen] = point.levels
    whole = Point(levels, point.prices)
    margins, excess = program.margins(whole), part.excess(point.levels)
    paying = np.flatnonzero((margins < 0) & ~basic[:count])
    margin_scale, excess_scale = program.unit[program.use.indices[program.use.indptr[paying]]], part.size
    if np.isfinite(error):
        margin_scale = _margin_scale(program.take(paying), Point(levels[paying], point.prices))
        excess_scale = part.size + part.turnover(point.levels)
    index = np.concatenate([chosen, paying, count + np.arange(len(priced))])
    price_signs = np.where(priced, point.prices / program.unit, excess / excess_scale)
    signs = np.concatenate([point.levels / part.level_size, margins[paying] / margin_scale, price_signs])
    wrong = (signs < -np.where(np.arange(len(signs)) < len(chosen), LEVEL_TOLERANCE, TOLERANCE)) & ~free[index]
    return _Trial(basic, whole, (margins, excess), index[wrong], -signs[wrong], error)


def _margin_scale(program: Program, point: Point) -> Array:
    """A price, or less where a smaller margin already moves the activity by its whole size."""
    moving = np.where(program.slope > 0, program.slope * program.level_size, np.inf)
    terms = np.abs(program.cost) + np.abs(program.slope * point.levels)
    if len(terms):
        terms += np.add.reduceat(np.abs(program.pay.data * point.prices[program.pay.indices]), program.pay.indptr[:-1])
    return np.minimum(program.level_unit, moving) + ROUNDING * terms


def _cleaned(program: Program, point: Point) -> Point:
    """Turn what is only rounding into exact zeros."""
    levels, busy = point.levels, np.flatnonzero(point.levels)
    part = program.take(busy)
    # A small activity shares in the rounding of the large markets that it is linked to.
    noise = np.clip(1e-15 * program.size.max(), LEVEL_TOLERANCE * part.level_size, 1e-10 * part.level_size)
    levels[busy[(levels[busy] <= noise) & ~part.free_levels]] = 0.0
    return Point(levels, np.where((point.prices <= 1e-13 * program.unit) & ~program.free_prices, 0.0, point.prices))
