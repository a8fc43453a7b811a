"""Least squares over balanced flows:  min Σ (y − t)² / W  subject to  useᵀ y = stock,  y ≥ 0.

Newton's method on the dual, with an exact line search. With multipliers λ, y = max(u, 0) where u = t − W use λ.
Only u is kept, and moved by increments: the multipliers can be as large as the largest flow, and recomputing from
them would drown a flow of 1 t in their rounding.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from semcli.arrays import Array
from semcli.solvers.linear import couplings, factorise
from semcli.solvers.program import UnsolvedError

NOISE, EXACT, GOOD_ENOUGH = 2e-14, 2e-13, 1e-9  # imbalances, relative to a market's size
SPECK = 1e-8  # a flow below this share of its smaller end may be only rounding
# W of a level that the objective does not care about, relative to the others'. A larger one needs fewer rounds, but
# Newton's method then stalls among thousands of tied lanes.
INDIFFERENCE = 1e3
FAINT_PULL = 1e-5  # this moves the levels that count by about FAINT_PULL / INDIFFERENCE
MOST_STEPS, FEW_STEPS = 1000, 40


@dataclass(frozen=True)
class Balances:
    """The first `network` markets are nodes. Most activities are arcs, which move goods from one node to another."""

    use: csr_array
    stock: Array
    size: Array
    network: int
    give: Array  # W
    counts: Array  # mask of the levels in the objective

    @cached_property
    def level_size(self) -> Array:
        return np.minimum.reduceat(self.size[self.use.indices], self.use.indptr[:-1])

    @cached_property
    def arcs(self) -> tuple[Array, Array]:
        """The node that each activity draws on and the one it adds to; `network` stands for the outside."""
        ends, cells = np.full((2, self.use.shape[0]), self.network), self.use.tocoo()
        inside = cells.col < self.network
        ends[(cells.data[inside] < 0).astype(int), cells.row[inside]] = cells.col[inside]
        return ends[0], ends[1]

    @cached_property
    def leaks(self) -> tuple[Array, Array]:
        """The entries of activities that lose or transform goods, as activity and node. They link to the outside."""
        cells = self.use.tocoo()
        leaking = ~plain_arcs(self.use, self.network)[cells.row] & (cells.col < self.network)
        return cells.row[leaking], cells.col[leaking]


def plain_arcs(use: csr_array, network: int) -> Array:
    """Which activities touch one node at most, or take from one what they add to another."""
    owner, inside = np.repeat(np.arange(use.shape[0]), np.diff(use.indptr)), use.indices < network
    nodes, net = (np.bincount(owner, weights, use.shape[0]) for weights in (inside, use.data * inside))
    return (nodes <= 1) | ((nodes == 2) & (net == 0))


def nearest_flows(problem: Balances, target: Array, feasible: Array) -> Array:
    """A level that does not count is tied loosely to where it stood, and the tie moves along until it pulls no more."""
    give = np.where(problem.counts, problem.give, INDIFFERENCE * problem.give)
    anchor = np.where(problem.counts, target, feasible)
    if anchor.min(initial=0) >= 0 and (np.abs(problem.use.T @ anchor - problem.stock) <= EXACT * problem.size).all():
        return anchor  # mending the rounding of vast markets would only spill it into small ones
    unclipped = _balanced(problem, give, anchor)
    for _ in range(50):
        moved = np.where(problem.counts, 0.0, np.maximum(unclipped, 0) - anchor)
        pull = (np.abs(moved) / np.maximum(problem.level_size, anchor)).max()
        if pull <= 1e-9:
            break
        anchor = anchor + moved
        if pull > FAINT_PULL:
            unclipped = _balanced(problem, give, unclipped + moved)
        elif (polished := balanced_if_easy(problem, give, unclipped + moved)) is not None:
            unclipped = polished
        else:
            break  # flows that hover about zero can stall the method at this scale
    observed = problem.counts & (target > 0) & (unclipped > 1e-3 * target)  # real data has 0.1 t between giants
    if (specks := (unclipped > 0) & (unclipped < SPECK * problem.level_size) & ~observed).any():
        idle = specks | (unclipped <= 0)
        # If nothing balances without the specks, they are real.
        if (polished := balanced_if_easy(problem, give * ~idle, np.where(idle, -1.0, unclipped))) is not None:
            unclipped = polished
    return np.maximum(unclipped, 0)


def balanced_if_easy(problem: Balances, give: Array, unclipped: Array) -> Array | None:
    """The solution before clipping, if a few steps reach it with hardly any imbalance."""
    try:
        return _balanced(problem, give, unclipped, 1e-11, FEW_STEPS)
    except UnsolvedError:
        return None


def _balanced(
    problem: Balances, give: Array, unclipped: Array, good_enough: float = GOOD_ENOUGH, steps: int = MOST_STEPS
) -> Array:
    use, users, gross = problem.use, problem.use.T, abs(problem.use).T
    best, least, stalls = unclipped, np.inf, 0
    for _ in range(steps):
        flows = np.maximum(unclipped, 0)
        # Goods in transit can make a small market large.
        surplus, size = users @ flows - problem.stock, np.maximum(problem.size, gross @ flows)
        error = np.abs(surplus / size).max()
        stalls = 0 if error < least / 2 else stalls + 1
        if error < least:
            best, least = unclipped, error
        if error <= EXACT or (least <= good_enough and stalls > 5):
            break
        surplus[np.abs(surplus) <= NOISE * size] = 0.0
        active, before = unclipped >= 0, unclipped
        island, capital = _islands(problem, active)
        if (shift := _island_shift(problem, give, unclipped, surplus, island, capital)).any():
            unclipped = _step(unclipped, give, use @ shift, shift @ surplus)
            surplus += users @ (np.maximum(unclipped, 0) - np.maximum(before, 0))
            active = unclipped >= 0
            capital = _islands(problem, active)[1]
        direction = _newton(problem, give * active, surplus, capital[capital >= 0])
        # Never beyond Newton's own step: rounding in a repeated row would promise a gain that is not there.
        unclipped = _step(unclipped, give, use @ direction, direction @ surplus, longest=1.0)
        if np.array_equal(unclipped, before):
            break
    if not least <= good_enough:
        raise UnsolvedError
    return best


def _islands(problem: Balances, active: Array) -> tuple[Array, Array]:
    """The groups of nodes that flows in use join, and the largest node of each; −1 for the outside's group."""
    nodes = problem.network + 1
    leaking = problem.leaks[1][active[problem.leaks[0]]]
    tails, heads = (
        np.append(problem.arcs[0][active], leaking),
        np.append(problem.arcs[1][active], 0 * leaking + nodes - 1),
    )
    graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
    count, island = connected_components(graph, directed=False)
    order = np.lexsort((problem.size[: problem.network], island[:-1]))
    last = order[np.diff(island[order], append=-1) != 0]
    capital = np.full(count, -1)
    capital[island[last]] = last
    capital[island[-1]] = -1
    return island, capital


def _island_shift(
    problem: Balances, give: Array, unclipped: Array, surplus: Array, island: Array, capital: Array
) -> Array:
    """An island that is out of balance as a whole moves its multipliers together, until its first way out opens."""
    total = np.bincount(island[:-1], surplus[: problem.network], len(capital))
    total[(capital < 0) | (np.abs(total) <= 0.5 * EXACT * problem.size[capital])] = 0.0
    distance = np.full(len(capital), np.inf)
    tail, head = (island[end] for end in problem.arcs)
    for own, sign in ((tail, -1), (head, 1)):
        way = np.flatnonzero((sign * total[own] > 0) & (tail != head) & (give > 0))
        np.minimum.at(distance, own[way], (np.abs(total[own[way]]) - unclipped[way]) / give[way])
    shift = np.sign(total) * np.where(np.isfinite(distance), distance, 0.0)
    return np.pad(shift[island[:-1]], (0, len(surplus) - problem.network))


def _newton(problem: Balances, give: Array, surplus: Array, held: Array) -> Array:
    """Each island's largest node is held, and takes up the island's rounding."""
    use, markets, active = problem.use, len(surplus), np.flatnonzero(give)
    rows, columns, weights, pair = couplings(use, use, active, active)
    moves = np.ones(markets, dtype=bool)
    moves[held] = False
    values = weights * give[active][pair] * (moves[rows] & moves[columns])
    own = np.bincount(rows, values * (rows == columns), markets)
    # A quota's row may repeat what others say, to within rounding. That rounding should land on the largest markets.
    tiny = own * (1e-14 + 1e-9 * problem.size / problem.size.max())
    tiny = np.where(own > 0, tiny, np.where(moves, 1e-9 * problem.give.min(initial=1), 1))
    everyone = np.arange(markets)
    solve = factorise(
        np.append(rows, everyone), np.append(columns, everyone), np.append(values, tiny), markets, dominant=True
    )
    return solve(surplus * moves) * moves


def _step(unclipped: Array, give: Array, change: Array, gain: float, longest: float = np.inf) -> Array:
    """Go along a direction to the dual's highest point. Its slope starts at `gain`, and bends where a flow meets 0."""
    if not gain > 0:
        return unclipped
    speed, active = give * change, unclipped > 0
    bends = np.flatnonzero(np.where(active, speed > 0, speed < 0))
    at = unclipped[bends] / speed[bends]
    bends, at = bends[np.argsort(at)], np.sort(at)
    weight = speed * change
    leaving, entering = weight[bends] * active[bends], weight[bends] * ~active[bends]
    staying = weight[active & (speed <= 0)].sum()
    curvature = staying + np.append(np.cumsum(leaving[::-1])[::-1], 0) + np.append(0, np.cumsum(entering))
    starts = np.append(0, at)
    slope = gain - np.append(0, np.cumsum(curvature[:-1] * np.diff(starts)))
    piece = np.flatnonzero(slope > 1e-12 * gain)[-1]
    length = starts[piece] + (slope[piece] / curvature[piece] if curvature[piece] > 0 else 0.0)
    return unclipped - min(length, longest, starts[piece + 1] if piece + 1 < len(starts) else np.inf) * speed
