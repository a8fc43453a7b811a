"""Mehrotra's primal-dual interior point method for a `Program`.

z stacks the levels and prices, and w the margins and excesses. Each pair (z, w) is measured in its own market's
units, so the method drives z·w to zero at the same relative pace in a large region and a small one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from semcli.arrays import Array
from semcli.solvers.linear import PriceSystem, Step
from semcli.solvers.program import Point, Program, UnsolvedError

MOST_ITERATIONS = 300
PATIENCE = 12  # iterations without progress
FREE_DIAGONAL = 1e-7  # a free variable has no barrier to keep the system regular
LEAST_DIAGONAL = 1e-12


@dataclass(frozen=True)
class Iterate:
    point: Point
    gap: float  # the mean of z·w
    infeasibility: float
    fading: Array  # mask of the levels that the last step took toward zero faster than their margins


def iterates(program: Program, start: Point, offset: float, evenness: float = 0.0) -> Iterator[Iterate]:
    """Ever better points, from `start` moved `offset` into the interior, until they stall.

    Measuring each market by its own size is quick, but misleads when a shock makes a small one huge. With an
    `evenness` of 1 all markets are measured by the largest, which is slower and is what the theory covers.
    """
    own_size = np.concatenate([program.level_size, program.size])
    worth = program.size * program.unit
    program = replace(program, size=program.size * (worth.max() / worth) ** evenness)
    inflation = np.concatenate([program.level_size, program.size]) / own_size
    count = len(program.cost)
    z_scale = np.concatenate([program.level_size, program.unit])
    w_scale = np.concatenate([program.level_unit, program.size])
    free = np.concatenate([program.free_levels, program.free_prices])
    bounded = (~free).astype(float)
    system = PriceSystem(program)
    to_diagonal = w_scale / z_scale
    floor = np.where(free, FREE_DIAGONAL, LEAST_DIAGONAL)
    pairs = max(bounded.sum(), 1.0)

    def unscaled(z: Array) -> Point:
        values = z * z_scale
        return Point(values[:count], values[count:])

    def conditions(point: Point) -> Array:
        return np.concatenate([program.margins(point), program.excess(point.levels)]) / w_scale

    def direction(step: Step, rhs: Array) -> Array:
        rhs = rhs * w_scale
        return np.concatenate(step(rhs[:count], rhs[count:])) / z_scale

    z = np.concatenate([start.levels, start.prices]) / z_scale
    z, w = _inside(z, conditions(start), free, offset)
    record, stalls, fading = np.inf, 0, np.zeros(count, dtype=bool)
    for _ in range(MOST_ITERATIONS):
        point = unscaled(z)
        residual = w - conditions(point)
        gap = float(z @ w / pairs)
        infeasibility = float(np.abs(residual).max())
        merit = gap + infeasibility * infeasibility
        record, stalls = (merit, 0) if merit < 0.7 * record else (record, stalls + 1)
        if not np.isfinite(gap + infeasibility) or stalls > PATIENCE * (1 + 2 * evenness):
            return
        yield Iterate(point, float((z * inflation) @ w / pairs), infeasibility, fading)
        with np.errstate(all="ignore"):
            over_z, over_w = bounded / np.where(free, 1.0, z), bounded / np.where(free, 1.0, w)
            barrier = w * over_z
            diagonal = (barrier + floor) * to_diagonal
            try:
                step = system.factorise(diagonal[:count], diagonal[count:])
                dz = direction(step, residual - w)
            except UnsolvedError:
                floor = floor * 100
                continue
            dw = -w - barrier * dz
            reach = min(1.0, _reach(dz * over_z, dw * over_w))
            hoped = (z + reach * dz) @ (w + reach * dw) / pairs
            centring = (hoped / gap) ** 3 if gap else 0.0
            # After a short predictor step, its second-order term says little about a full one.
            target = (min(centring, 1.0) * gap - min(1.0, 4 * reach) * dz * dw) * over_z - w
            dz = direction(step, residual + target)
            dw = target - barrier * dz
            reach = min(1.0, _reach(dz * over_z, dw * over_w))
            reach *= 0.995 if reach > 0.9 and gap < 1e-6 else 0.95
            z, w, fading = z + reach * dz, w + reach * dw, (dz * over_z < dw * over_w)[:count]


def _reach(relative_dz: Array, relative_dw: Array) -> float:
    return 1 / max(-relative_dz.min(), -relative_dw.min(), 1e-9)


def _inside(z: Array, w: Array, free: Array, offset: float) -> tuple[Array, Array]:
    """The nearby pair with the larger member at least `offset`, and the product at least its square."""
    larger = np.maximum(np.maximum(z, w), offset)
    smaller = np.maximum(np.minimum(z, w), offset**2 / np.minimum(larger, 1.0))
    return np.where(free, z, np.where(z > w, larger, smaller)), np.where(free, 0.0, np.where(z > w, smaller, larger))
