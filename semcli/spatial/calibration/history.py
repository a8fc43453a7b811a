"""Curves estimated from several years of prices and quantities (the paper's eqs. 52 to 55)."""

from dataclasses import dataclass

import numpy as np

from semcli.arrays import Array, ratio
from semcli.errors import Faults
from semcli.model.study import Study
from semcli.spatial.straight_curves import SUPPLY, Curves

NO_INSTRUMENTS = (
    "The curves come from regressions of prices on quantities with no instruments, as in the paper. Prices and "
    "quantities are set together, so the slopes may be biased."
)


@dataclass(frozen=True)
class Estimate:
    """Arrays run good, region, with NaN where a region has no such side."""

    intercept: Array
    slope: Array  # region, good, other good
    deviation: Array  # first by the years of the history
    fit: Array  # R²
    quantity: Array  # the mean

    def elasticity(self, side: int) -> Array:
        known, quantity = ~np.isnan(self.intercept), np.nan_to_num(self.quantity)
        curves = Curves(side, np.nan_to_num(self.intercept), self.slope, known, ~known, quantity, quantity)
        return curves.through(quantity, quantity).elasticity()


def estimate(study: Study, side: int) -> Estimate:
    name, price_name = ("supply", "producer_price") if side == SUPPLY else ("demand", "consumer_price")
    quantity, price = study.tables[f"History.{name}"], study.tables[f"History.{price_name}"]
    if side == SUPPLY:
        price = price * (1 + study.by_region("Production_Subsidies", 0.0).mean(axis=0))
    _, goods, regions = quantity.shape
    intercept, fit, mean = np.full((3, goods, regions), np.nan)
    slope, deviation, faults = np.zeros((regions, goods, goods)), np.full(quantity.shape, np.nan), Faults()
    for region in range(regions):
        known = ~np.isnan(quantity[:, :, region] + price[:, :, region])
        own = np.flatnonzero(known.any(axis=0))
        if not len(own):
            continue
        years = np.flatnonzero(known[:, own].all(axis=1))
        q, p = quantity[:, :, region][np.ix_(years, own)], price[:, :, region][np.ix_(years, own)]
        if len(years) <= len(own) or np.linalg.matrix_rank(ratio(q - q.mean(axis=0), q.max(axis=0)), 1e-9) < len(own):
            faults.append(
                f"{study.place('History')}: too few years to identify the {name} slopes of "
                f"{study.labels.regions[region]}. With {len(own)} goods it takes {len(own) + 1} complete years in "
                f"which the quantities move independently, and it has {len(years)} complete years. Add years."
            )
            continue
        dq, dp = q - q.mean(axis=0), p - p.mean(axis=0)
        matrix = semidefinite_fit(dq, side * dp)
        errors = dp - side * dq @ matrix
        slope[region][np.ix_(own, own)] = matrix
        mean[own, region], intercept[own, region] = q.mean(axis=0), p.mean(axis=0) - side * matrix @ q.mean(axis=0)
        deviation[:, :, region][np.ix_(years, own)] = errors
        fit[own, region] = 1 - ratio((errors**2).sum(axis=0), (dp**2).sum(axis=0))
    faults.raise_any()
    return Estimate(intercept, slope, deviation, fit, mean)


def semidefinite_part(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return (vectors * np.maximum(values, 0)) @ vectors.T


def semidefinite_fit(q: Array, p: Array) -> Array:
    """The symmetric positive semidefinite S that minimises |p − q S|².

    In the eigenbasis of qᵀq, scaled by its fourth root, the problem is the nearest semidefinite matrix to the free
    symmetric fit in a weighted norm. Accelerated projected gradient steps find it.
    """
    spread, basis = np.linalg.eigh(q.T @ q)
    moments = basis.T @ q.T @ p @ basis
    sums, root = np.add.outer(spread, spread), np.outer(spread, spread) ** 0.25
    free = (moments + moments.T) / sums * root
    weights = sums / root**2
    weights /= weights.max()
    momentum = (1 - np.sqrt(weights.min())) / (1 + np.sqrt(weights.min()))
    current = ahead = semidefinite_part(free)
    for _ in range(200_000):
        previous, current = current, semidefinite_part(ahead - weights * (ahead - free))
        if np.abs(current - ahead).max() <= 1e-14 * np.abs(free).max():
            break
        ahead = current + momentum * (current - previous)
    slope = basis @ (current / root) @ basis.T
    return (slope + slope.T) / 2
