"""Among equally good flows, those closest to the baseline in least squares.

Given one solution, the others are the levels that use only activities which break even, keep every margin as it is
and keep every priced market balanced.
"""

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, hstack, vstack
from scipy.sparse.csgraph import connected_components

from semcli.arrays import Array, positive_sizes
from semcli.solvers.linear import blocks_of
from semcli.solvers.nearest_flows import Balances, nearest_flows, plain_arcs
from semcli.solvers.program import Point, Program, singles
from semcli.solvers.shared_routes import SharedRoutes

BREAK_EVEN = 1e-9  # a margin below this share of the price is a tie


def closest_levels(
    program: Program,
    point: Point,
    route: Array,
    baseline: Array,
    loose: Array,
    network: int,
    anchors: Array | None = None,
) -> tuple[Array, bool]:
    """The levels whose routes' totals are closest to `baseline`, and whether these totals were unique anyway.

    `route` says which route each of the first activities belongs to. Markets in `loose` may hold any excess, and the
    others keep theirs. The first `network` markets are the ends of routes, and the rest are limits. Other
    activities count too where `anchors`, which runs over those after the routes, gives them a baseline.
    """
    tied = np.flatnonzero((program.margins(point) <= BREAK_EVEN * program.level_unit) | (point.levels > 0))
    movable, held = _without_effect_on_margins(program.take(tied))
    tied, held = tied[movable], held[movable]
    spare = program.excess(point.levels)
    spare = np.where(loose & (spare > 1e-11 * program.size), spare, 0.0)
    # Where a route's cost rises with its total, only the split among its lanes can move: that frees a quota at most.
    split = (tied < len(route)) & (program.slope[tied] > 0)
    if split.any():
        split[split] = np.bincount(route[tied[split]])[route[tied[split]]] > 1
    if split.any() and program.cross is not None:  # a cartel's routes share a slope, so their totals can move too
        one, other = program.cross[: len(route), : len(route)].nonzero()
        split &= ~np.isin(tied, np.concatenate([one, other])[np.tile(route[one] != route[other], 2)])
    cyclic, flat = split.copy(), program.take(tied[~split])
    plain = plain_arcs(flat.use, network).all()
    cyclic[~split] = (
        _on_cycles(flat, point.levels[tied[~split]], loose, spare, network) if plain else _without_twigs(flat, loose)
    )
    if not cyclic[~split].any():
        return point.levels, True
    tied, held = tied[cyclic], held[cyclic]
    part, now = program.take(tied), point.levels[tied]
    routes = route[tied[tied < len(route)]]
    levels = point.levels.copy()
    shared = np.flatnonzero(np.bincount(routes)[routes] > 1) if (np.diff(routes) <= 0).any() else routes[:0]
    # The lanes of one route do not count themselves. One more level, which a row ties to their sum, does.
    totals, row = np.unique(routes[shared], return_inverse=True)
    sums = csr_array((np.ones(len(shared)), (shared, row)), shape=(len(tied), len(totals)))
    use = (
        block_array([[part.use, held, sums], [None, None, -eye_array(len(totals))]], format="csr")
        if len(totals) or held.nnz
        else part.use
    )
    others = np.full(len(tied) - len(routes), np.nan) if anchors is None else anchors[tied[len(routes) :] - len(route)]
    stays = np.setdiff1d(np.flatnonzero(point.levels[: len(route)]), tied, assume_unique=True)
    if np.isin(route[stays], routes).any():  # a lane that cannot move still counts in its route's total
        baseline = baseline - np.bincount(route[stays], point.levels[stays], len(baseline))
    target = np.concatenate([baseline[routes], others, baseline[totals]])
    counts, target = ~np.isnan(target), np.nan_to_num(target)
    counts[shared] = False
    now = np.concatenate([now, sums.T @ now])
    # A route that is all but idle now may end up with much, so its row is measured by the route's ends.
    size = np.concatenate([part.size, np.zeros(held.shape[1]), sums.T @ part.level_size])
    problem, now = _balances(use, now, counts, np.ones(len(now)), np.where(loose, spare, np.nan), size, network)
    target = np.pad(target, (0, len(now) - len(target)))
    ties = SharedRoutes(problem, shared, row, len(tied) + np.arange(len(totals)))
    best = now if np.array_equal(now[problem.counts], target[problem.counts]) else ties.nearest(target, now)
    levels[tied] = best[: len(tied)]
    return levels, bool(use.indices.max() >= network or not plain) and _is_only_point(ties, best)


def _without_effect_on_margins(part: Program) -> tuple[Array, csr_array]:
    """The activities that can move while H y stays, and the combinations of them that must be held for that."""
    movable = part.slope == 0
    rows, columns, values, count = [], [], [], 0
    for members, matrices in blocks_of(part.slope, part.cross):
        root = np.sqrt(np.abs(part.slope[members]))
        root = np.where(root > 0, root, np.maximum(root.max(axis=1, keepdims=True), 1e-150))
        _, singular, basis = np.linalg.svd(matrices / root[:, :, None] / root[:, None, :])
        rank = (singular > 1e-9 * singular[:, :1]).sum(axis=1)
        movable[members] = (rank < members.shape[1])[:, None]
        for block in np.flatnonzero(rank < members.shape[1]):
            for direction in basis[block, : rank[block]] * root[block]:
                rows += members[block].tolist()
                columns += [count] * len(direction)
                values += (direction / np.abs(direction).max()).tolist()
                count += 1
    return np.flatnonzero(movable), csr_array((values, (rows, columns)), shape=(len(movable), count))


def _without_twigs(part: Program, loose: Array) -> Array:
    """Which activities might move: one that is alone in a market which must stay balanced cannot."""
    inside, owner = np.ones(len(part.cost), dtype=bool), np.repeat(np.arange(len(part.cost)), np.diff(part.use.indptr))
    while True:
        degree = np.bincount(part.use.indices, inside[owner], len(loose))
        twigs = owner[inside[owner] & ((degree == 1) & ~loose)[part.use.indices]]
        if not len(twigs):
            return inside
        inside[twigs] = False


def _on_cycles(part: Program, levels: Array, loose: Array, spare: Array, network: int) -> Array:
    """Which activities might move, quotas aside: goods can only be sent round a cycle, and no flow falls below zero.

    One more node, the outside, closes the cycles that pass through a flat curve or a market's excess.
    """
    count = len(levels)
    if not count:
        return np.zeros(0, dtype=bool)
    first, second = part.ends
    second = np.where((first == second) | (second >= network), network, second)
    draws = part.use.data[part.use.indptr[:-1]] > 0
    open_ended = np.flatnonzero(loose[:network])
    tail = np.concatenate([np.where(draws, first, second), open_ended])
    head = np.concatenate([np.where(draws, second, first), np.full(len(open_ended), network)])
    reversible = np.concatenate([levels > 0, spare[open_ended] > 0])
    arcs = np.concatenate([tail, head[reversible]]), np.concatenate([head, tail[reversible]])
    graph = csr_array((np.ones(len(arcs[0])), arcs), shape=(network + 1, network + 1))
    component = connected_components(graph, connection="strong")[1]
    inside = component[tail] == component[head]
    nodes = np.bincount(component)
    has_cycle = np.bincount(component[tail[inside]], minlength=len(nodes)) >= nodes
    inside &= has_cycle[component[tail]]
    while inside.any():
        degree = np.bincount(np.concatenate([tail[inside], head[inside]]), minlength=network + 1)
        twigs = inside & ((degree[tail] == 1) | (degree[head] == 1))
        if not twigs.any():
            break
        inside &= ~twigs
    return inside[:count]


def _balances(
    use: csr_array, now: Array, counts: Array, give: Array, spare: Array, size: Array, network: int
) -> tuple[Balances, Array]:
    """The balances that `now` meets, on the markets that it touches, and `now` with a level for each loose market.

    `spare` is a loose market's excess, and NaN for the others. It may stop short of the last markets.
    """
    extra = use.shape[1] - len(spare)
    touched = np.flatnonzero(np.bincount(use.indices, minlength=use.shape[1]))
    spare, size = np.pad(spare, (0, extra), constant_values=np.nan)[touched], size[touched]
    loose = np.flatnonzero(~np.isnan(spare))
    use = vstack([use[:, touched], singles(loose, 1.0, len(touched))], format="csr")
    now = np.concatenate([now, spare[loose]])
    size = positive_sizes(np.maximum(abs(use).T @ now, 1e-3 * size))
    give, counts = np.pad(give, (0, len(loose)), constant_values=give.max()), np.pad(counts, (0, len(loose)))
    return Balances(use, use.T @ now, size, int(np.searchsorted(touched, network)), give, counts), now


def _is_only_point(ties: SharedRoutes, levels: Array) -> bool:
    """Pull the totals one way and then the opposite way: only a single point yields to neither."""
    problem = ties.problem
    pull = problem.level_size * np.random.default_rng(0).uniform(-0.1, 0.1, len(levels))
    moves = (ties.nearest(levels + sign * pull, levels) - levels for sign in (1, -1))
    return not any((np.abs(move) > 1e-6 * problem.level_size)[problem.counts].any() for move in moves)


def fullest_lanes(program: Program, point: Point, route: Array, ordinary: int, network: int) -> Array:
    """Split each route's total among its lanes: as little as can be on the ordinary one, and in proportion.

    Only lanes that break even can take part, and a quota with a rent stays filled.
    """
    lanes = len(route)
    totals = np.bincount(route, point.levels[:lanes])
    margins = (program.margins(point) / program.level_unit)[:lanes]
    tied = np.flatnonzero(((margins <= BREAK_EVEN) | (point.levels[:lanes] > 0)) & (totals[route] > 0))
    tied = tied[np.bincount(route[tied], minlength=len(totals))[route[tied]] > 1]
    if not len(tied):
        return point.levels
    now, total = point.levels[tied], totals[route[tied]]
    routes, row = np.unique(route[tied], return_inverse=True)
    use = hstack([singles(row, 1.0, len(routes)), program.use[tied][:, network:]], format="csr")
    loose = (point.prices <= BREAK_EVEN * program.unit)[network:]
    spare = np.concatenate(
        [np.full(len(routes), np.nan), np.where(loose, np.maximum(program.excess(point.levels)[network:], 0), np.nan)]
    )
    size = np.concatenate([totals[routes], program.size[network:]])
    problem, now = _balances(use, now, np.ones(len(tied), dtype=bool), total / total.max(), spare, size, len(routes))
    target = np.pad(np.where(tied < ordinary, -2 * total, 0.0), (0, len(now) - len(tied)))
    levels = point.levels.copy()
    levels[tied] = nearest_flows(problem, target, now)[: len(tied)]
    return levels
