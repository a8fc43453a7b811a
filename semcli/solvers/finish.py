"""The finish on the active set, which makes zeros and balances exact.

Guess which levels and prices are positive (the basic ones), solve their conditions as linear equations, and mend the
guess where a sign comes out wrong. A *jump* mends every wrong sign at once, and is quick near the answer. A *pivot*
walks toward the solution only as far as the first wrong sign: slower, but it does not go round in circles.
"""

from dataclasses import dataclass

import numpy as np

from semcli.arrays import Array
from semcli.solvers.linear import Step, couplings, factorise
from semcli.solvers.program import Point, Program, UnsolvedError, row_entries

TOLERANCE = 1e-11
ROUNDING = 1e-4  # TOLERANCE × ROUNDING of the terms in a sum is beyond what doubles can tell
CLEARLY_POSITIVE = 1e-3
TINY_DIAGONAL = 1e-9  # ties make the equations singular; refinement removes the bias that this adds


@dataclass(frozen=True)
class _Trial:
    """The solution for one guess. `wrong` indexes levels, then prices."""

    basic: Array
    point: Point
    slacks: Array  # margins, then excesses
    wrong: Array
    severity: Array
    error: float


def finish(program: Program, start: Point, jumps: int, pivots: int = 0) -> Point | None:
    """The exact solution, if it lies within so many steps of `start`."""
    free = np.concatenate([program.free_levels, program.free_prices])
    guess = free | _likely_basic(program, start)
    try:
        trial = _jump(program, start, guess.copy(), free, jumps)
        trial = trial or (_pivot(program, start, guess, free, pivots) if pivots else None)
        if trial is not None and trial.error > 1e-13:
            # A vast market of fixed quantities, whose price only a small one pins down, feels even the tiny diagonal.
            closer = _attempt(program, trial.point, trial.basic, free, TINY_DIAGONAL * 1e-5)
            trial = closer if closer.error < trial.error and closer.severity.max(initial=0) < 1e-8 else trial
    except UnsolvedError:
        return None
    return None if trial is None else _cleaned(program, trial.point)


def _jump(program: Program, start: Point, basic: Array, free: Array, jumps: int) -> _Trial | None:
    fewest, patience = np.inf, 3
    for _ in range(jumps):
        trial = _attempt(program, start, basic, free, TINY_DIAGONAL)
        if not len(trial.wrong):
            return trial if trial.error <= TOLERANCE else None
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
        trial = _attempt(program, Point(z[:count], z[count:]), basic, free, TINY_DIAGONAL)
        to_z, to_w = np.concatenate([trial.point.levels, trial.point.prices]), np.where(basic, 0.0, trial.slacks)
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


def _attempt(program: Program, start: Point, basic: Array, free: Array, tiny: float) -> _Trial:
    count = len(program.cost)
    chosen, priced = np.flatnonzero(basic[:count]), basic[count:]
    part = program.take(chosen)
    step = _equations(part, priced, tiny)
    point = Point(start.levels[chosen], np.where(priced, start.prices, 0.0))
    error, margin_scale, excess_scale = np.inf, part.level_unit, part.size
    for refinement in range(10):
        margins, excess = part.margins(point), part.excess(point.levels) * priced
        before = error
        error = max(np.abs(margins / margin_scale).max(initial=0), np.abs(excess / excess_scale).max(initial=0))
        if error < 1e-15 or (refinement > 2 and error > before / 2):
            break
        levels, prices = step(-margins, -excess)
        point = Point(point.levels + levels, point.prices + prices)
        if refinement < 2:
            margin_scale, excess_scale = _margin_scale(part, point), part.size + part.turnover(point.levels)
    if not np.isfinite(error):
        raise UnsolvedError

    levels = np.zeros(count)
    levels[chosen] = point.levels
    whole = Point(levels, point.prices)
    margins, excess = program.margins(whole), part.excess(point.levels)
    paying = np.flatnonzero((margins < 0) & ~basic[:count])
    index = np.concatenate([chosen, paying, count + np.arange(len(priced))])
    signs = np.concatenate(
        [
            point.levels / part.level_size,
            margins[paying] / _margin_scale(program.take(paying), Point(levels[paying], point.prices)),
            np.where(priced, point.prices / program.unit, excess / excess_scale),
        ]
    )
    wrong = (signs < -TOLERANCE) & ~free[index]
    return _Trial(basic, whole, np.concatenate([margins, excess]), index[wrong], -signs[wrong], error)


def _margin_scale(program: Program, point: Point) -> Array:
    """A price, or less where a smaller margin already moves the activity by its whole size."""
    moving = np.where(program.slope > 0, program.slope * program.level_size, np.inf)
    terms = np.abs(program.cost) + np.abs(program.slope * point.levels)
    if len(terms):
        terms += np.add.reduceat(np.abs(program.pay.data * point.prices[program.pay.indices]), program.pay.indptr[:-1])
    return np.minimum(program.level_unit, moving) + ROUNDING * terms


def _equations(part: Program, priced: Array, tiny: float) -> Step:
    """Factorise the basic equations. An activity with a slope of its own is eliminated; the others keep a row."""
    markets, unit, size = len(priced), part.unit, part.size
    sloped = part.slope > 0
    if part.cross is not None:
        cross = part.cross.tocoo()
        sloped[cross.row] = sloped[cross.col] = False
    gone, kept = np.flatnonzero(sloped), np.flatnonzero(~sloped)
    reciprocal = np.zeros(len(sloped))
    reciprocal[gone] = 1 / part.slope[gone]
    rows, columns, weights, pair = couplings(part, gone, gone)
    weights = weights * reciprocal[gone][pair] * (priced[rows] & priced[columns])
    own = np.bincount(rows, weights * (rows == columns), markets)
    entries, owner = row_entries(part.use, kept)
    market, place = part.use.indices[entries].astype(np.intp), markets + np.arange(len(kept))
    kept_unit, kept_size = part.level_unit[kept], part.level_size[kept]
    on_levels = np.where(part.slope[kept] > 0, 1e-12 * part.slope[kept], TINY_DIAGONAL * kept_unit / kept_size)
    everyone = np.arange(markets)
    triplets = [
        (rows, columns, weights),
        (everyone, everyone, np.where(priced, tiny * size / unit + 1e-13 * np.abs(own), size / unit)),
        (market, place[owner], -part.use.data[entries] * priced[market]),
        (place[owner], market, part.pay.data[entries] * priced[market]),
        (place, place, part.slope[kept] + on_levels),
    ]
    if part.cross is not None:
        triplets.append((place[np.searchsorted(kept, cross.row)], place[np.searchsorted(kept, cross.col)], cross.data))
    rows, columns, values = (np.concatenate(parts) for parts in zip(*triplets))
    row_scale = np.concatenate([np.maximum(size, own * unit), kept_unit])
    column_scale = np.concatenate([unit, kept_size])
    solve = factorise(rows, columns, values * column_scale[columns] / row_scale[rows], len(row_scale))

    def step(f: Array, g: Array) -> tuple[Array, Array]:
        rhs = np.concatenate([(g + part.users @ (reciprocal * f)) * priced, f[kept]])
        solution = solve(rhs / row_scale) * column_scale
        prices = solution[:markets] * priced
        levels = reciprocal * (f - part.pay @ prices)
        levels[kept] = solution[markets:]
        return levels, prices

    return step


def _cleaned(program: Program, point: Point) -> Point:
    """Turn what is only rounding into exact zeros."""
    levels, busy = point.levels, np.flatnonzero(point.levels)
    part = program.take(busy)
    levels[busy[(levels[busy] <= TOLERANCE * part.level_size) & ~part.free_levels]] = 0.0
    return Point(levels, np.where((point.prices <= 1e-13 * program.unit) & ~program.free_prices, 0.0, point.prices))
