"""Choosing the few routes that are worth working on."""

import numpy as np

from semcli.arrays import Array
from semcli.solvers.program import Program


def promising(program: Program, margins: Array, candidates: Array, each: int) -> Array:
    """Of the `candidates`, about `each` for every market: those with the lowest margins.

    One cheap exporter would be the best source of every importer, until its price rose. So each end ranks its routes
    by how they compare with the best that the other end has.
    """
    markets = len(program.stock)
    if len(candidates) <= each * markets // 2:
        return candidates
    ends = [end[candidates] for end in program.ends]
    margins = margins[candidates]
    chosen = np.zeros(len(candidates), dtype=bool)
    for own, other in (ends, ends[::-1]):
        ranks = margins - 0.7 * np.minimum(_least(margins, other, markets), 0)[other]
        for _ in range(each):
            best = np.flatnonzero(ranks <= _least(ranks, own, markets)[own])
            # Where many routes tie, a fixed shuffle spreads the choice over their other ends.
            best = best[np.argsort(best * 0.6180339887 % 1)]
            best = best[np.unique(own[best], return_index=True)[1]]
            chosen[best] = True
            ranks[best] = np.inf
    return candidates[chosen]


def _least(values: Array, group: Array, groups: int) -> Array:
    least = np.full(groups, 1e300)
    np.minimum.at(least, group, values)
    return least
