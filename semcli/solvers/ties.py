"""Among equally good flows, those closest to the baseline in least squares.

Given one solution, the others are the levels that use only activities which break even, keep every margin as it is
and keep every priced market balanced.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack
from scipy.sparse.csgraph import connected_components

from semcli.arrays import Array, positive_sizes
from semcli.solvers import engine
from semcli.solvers.linear import blocks_of
from semcli.solvers.program import Point, Program, same_route, singles

BREAK_EVEN = 1e-9  # a margin below this share of the price is a tie


def closest_levels(
    program: Program, point: Point, route: Array, baseline: Array, loose: Array, network: int
) -> tuple[Array, bool]:
    """The levels whose routes' totals are closest to `baseline`, and whether these totals were unique anyway.

    `route` says which route each of the first activities belongs to. Markets in `loose` may hold any excess, and the
    others keep theirs. The first `network` markets are the ends of routes, and the rest are quotas.
    """
    tied = np.flatnonzero((program.margins(point) <= BREAK_EVEN * program.level_unit) | (point.levels > 0))
    movable, held = _without_effect_on_margins(program.take(tied))
    tied, held = tied[movable], held[movable]
    spare = program.excess(point.levels)
    spare = np.where(loose & (spare > 1e-11 * program.size), spare, 0.0)
    cyclic = _on_cycles(program.take(tied), point.levels[tied], loose, spare, network)
    if not cyclic.any():
        return point.levels, True
    tied, held = tied[cyclic], held[cyclic]
    part, now = program.take(tied), point.levels[tied]
    routes = route[tied[tied < len(route)]]
    face = _face(part, now, held, loose, spare, routes)
    target = np.concatenate([baseline[routes], np.zeros(len(tied) - len(routes))])
    best = now if face.cross is None and np.array_equal(now * face.slope, target) else _project(face, target, now)
    levels = point.levels.copy()
    levels[tied] = best
    plain_network = face.cross is None and not held.nnz and part.use.indices.max() < network
    return levels, not plain_network and _is_only_point(face, best)


def _without_effect_on_margins(part: Program) -> tuple[Array, csr_array]:
    """The activities that can move while H y stays, and the combinations of them that must be held for that."""
    movable = part.slope == 0
    rows, columns, values, count = [], [], [], 0
    for members, matrices in blocks_of(part.slope, part.cross):
        root = np.sqrt(np.maximum(np.abs(part.slope[members]), 1e-300))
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


def _on_cycles(part: Program, levels: Array, loose: Array, spare: Array, network: int) -> Array:
    """Which activities might move, quotas aside: goods can only be sent round a cycle, and no flow falls below zero.

    One more node, the outside, closes the cycles that pass through a flat curve or a market's excess.
    """
    count = len(levels)
    if not count:
        return np.zeros(0, dtype=bool)
    first, second = part.ends
    second = np.where(first == second, network, second)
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


def _face(part: Program, now: Array, held: csr_array, loose: Array, spare: Array, routes: Array) -> Program:
    """The least-squares problem on the markets that the tied activities touch, less its target."""
    use = hstack([part.use, held], format="csr") if held.nnz else part.use
    extra = use.shape[1] - len(loose)
    loose, spare = np.pad(loose, (0, extra)), np.pad(spare, (0, extra))
    touched = np.flatnonzero(np.bincount(use.indices, minlength=len(loose)))
    use = use[:, touched]
    size = positive_sizes(np.maximum(abs(use).T @ now, np.pad(part.size, (0, extra))[touched] * 1e-3))
    cross = None
    if (np.diff(routes) <= 0).any():
        cross = same_route(routes, np.ones(len(routes)))
        cross.resize((len(now), len(now)))
    return Program(
        use=use,
        pay=use,
        cost=np.zeros(len(now)),
        slope=(np.arange(len(now)) < len(routes)).astype(float),
        cross=cross if cross is not None and cross.nnz else None,
        stock=use.T @ now + spare[touched],
        size=size,
        unit=np.full(len(touched), max(now.max(), size.min())),
        free_levels=np.zeros(len(now), dtype=bool),
        free_prices=~loose[touched],
        optional=len(routes),
    )


def _project(face: Program, target: Array, feasible: Array) -> Array:
    program = replace(face, cost=-target)
    start = Point(np.maximum(feasible, np.minimum(target, face.level_size)), np.zeros(len(face.stock)))
    return engine.solve(program, start, warm=True).levels


def _is_only_point(face: Program, levels: Array) -> bool:
    """Pull the totals one way and then the opposite way: only a single point yields to neither."""
    totals = face.margins(Point(levels, np.zeros(len(face.stock))))
    pull = face.level_size * np.random.default_rng(0).uniform(-0.1, 0.1, len(levels))
    pull = face.margins(Point(pull, np.zeros(len(face.stock))))
    for sign in (1, -1):
        moved = face.margins(Point(_project(face, totals + sign * pull, levels), np.zeros(len(face.stock))))
        if (np.abs(moved - totals) > 1e-7 * face.level_size).any():
            return False
    return True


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
    quotas = program.use[tied][:, network:]
    touched = np.unique(quotas.indices)
    use = hstack([singles(row, 1.0, len(routes)), quotas[:, touched]], format="csr")
    loose = np.pad(point.prices[network:][touched] <= BREAK_EVEN * program.unit[network:][touched], (len(routes), 0))
    spare = np.pad(np.maximum(program.excess(point.levels)[network:][touched], 0), (len(routes), 0))
    split = Program(
        use=use,
        pay=use,
        cost=np.where(tied < ordinary, 2.0, 0.0),
        slope=1 / total,
        stock=use.T @ now + spare * loose,
        size=np.concatenate([totals[routes], program.size[network:][touched]]),
        unit=np.ones(use.shape[1]),
        free_levels=np.zeros(len(tied), dtype=bool),
        free_prices=~loose,
    )
    levels = point.levels.copy()
    levels[tied] = engine.solve(split, Point(now, np.zeros(use.shape[1])), warm=True).levels
    return levels
