"""The linear equations of one guess at the active set, factorised in a quick way or an exact one.

Ties make these equations singular, so both add a tiny diagonal. Refinement removes the bias that it brings.
"""

import numpy as np

from semcli.arrays import Array
from semcli.solvers.linear import PriceSystem, Step, couplings, factorise
from semcli.solvers.program import Program, row_entries

QUICK_DIAGONAL, TINY_DIAGONAL = 1e-7, 1e-9


def quick_equations(part: Program, priced: Array) -> Step:
    """Eliminate every activity, as the interior point does. Dividing by a flat one's diagonal costs half the digits."""
    on_levels = np.where(part.slope > 0, 1e-10 * part.slope, QUICK_DIAGONAL * part.level_unit / part.level_size)
    step = PriceSystem(part).factorise(on_levels, np.where(priced, QUICK_DIAGONAL, 1e40) * part.size / part.unit)

    def held(f: Array, g: Array) -> tuple[Array, Array]:
        levels, prices = step(f, g)
        return levels, prices * priced

    return held


def exact_equations(part: Program, priced: Array, tiny: float = TINY_DIAGONAL) -> Step:
    """Eliminate only the activities with a slope of their own. The others keep a row."""
    markets, unit, size = len(priced), part.unit, part.size
    sloped = part.slope > 0
    if part.cross is not None:
        cross = part.cross.tocoo()
        sloped[cross.row] = sloped[cross.col] = False
    gone, kept = np.flatnonzero(sloped), np.flatnonzero(~sloped)
    reciprocal = np.zeros(len(sloped))
    reciprocal[gone] = 1 / part.slope[gone]
    rows, columns, weights, pair = couplings(part.use, part.pay, gone, gone)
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
    solve = factorise(rows, columns, values * column_scale[columns] / row_scale[rows], len(row_scale), dominant=False)

    def step(f: Array, g: Array) -> tuple[Array, Array]:
        rhs = np.concatenate([(g + part.users @ (reciprocal * f)) * priced, f[kept]])
        solution = solve(rhs / row_scale) * column_scale
        prices = solution[:markets] * priced
        levels = reciprocal * (f - part.pay @ prices)
        levels[kept] = solution[markets:]
        return levels, prices

    return step
