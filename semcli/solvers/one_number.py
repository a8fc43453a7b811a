"""Searching a range for one number, where the function may have kinks, flat stretches, jumps and gaps (NaN)."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from semcli.arrays import Array

FIRST_POINTS, MOST_SPLITS = 33, 60
FINEST = 1e-8  # of the range
NOISE = 1e-9  # of the function's spread


class Search:
    def __init__(self, function: Callable[[float], float], low: float, high: float) -> None:
        self.function, self.low, self.high, self.known = function, low, high, dict[float, float]()
        for x in np.linspace(low, high, FIRST_POINTS).tolist():
            self.at(x)

    def at(self, x: float) -> float:
        if x not in self.known:
            self.known[x] = self.function(x)
        return self.known[x]

    @property
    def points(self) -> tuple[Array, Array]:
        xs = sorted(self.known)
        return np.array(xs), np.array([self.known[x] for x in xs])

    @property
    def spread(self) -> float:
        values = self.points[1]
        return float(np.nanmax(values) - np.nanmin(values) + 1e-3 * np.nanmax(np.abs(values)))

    def best(self, sign: int) -> tuple[float, float]:
        """The stretch on which sign × the function is highest. Its two ends are one unless it is flat."""
        for _ in range(MOST_SPLITS):  # a narrow peak may hide wherever the function moves fast
            xs, values = self.points
            steps = np.nan_to_num(np.abs(np.diff(values)))
            steps *= np.diff(xs) > 1e-5 * (self.high - self.low)
            if steps.max() <= self.spread / 16:
                break
            self.at(float(xs[steps.argmax() : steps.argmax() + 2].mean()))
        for rounds in range(60):
            xs, values = self.points
            heights, noise = np.nan_to_num(sign * values, nan=-np.inf), NOISE * self.spread
            left, right = np.append(-np.inf, heights[:-1]), np.append(heights[1:], -np.inf)
            peaks = np.flatnonzero(
                (heights + noise >= np.maximum(left, right)) & (heights - noise > np.minimum(left, right))
            )
            peaks = peaks[np.argsort(-heights[peaks], kind="stable")[: 6 if rounds < 8 else 2]]
            gaps = {gap for peak in peaks for gap in (peak - 1, peak) if 0 <= gap < len(xs) - 1}
            if not (gaps := {gap for gap in gaps if xs[gap + 1] - xs[gap] > FINEST * (self.high - self.low)}):
                break
            for gap in gaps:
                self.at(float(xs[gap : gap + 2].mean()))
        xs, values = self.points
        heights = np.nan_to_num(sign * values, nan=-np.inf)
        first = last = top = int(heights.argmax())
        level = heights >= heights[top] - NOISE * self.spread
        while first > 0 and level[first - 1]:
            first -= 1
        while last < len(xs) - 1 and level[last + 1]:
            last += 1
        flat = xs[last] - xs[first] > 2e-3 * (self.high - self.low)
        return (float(xs[first]), float(xs[last])) if flat else (float(xs[top]), float(xs[top]))

    def roots(self, target: float) -> list[float]:
        """Where the function crosses or touches the target, one number for each place. A jump over it is no root."""
        from scipy.optimize import brentq

        xs, values = self.points
        close, found = 1e-7 * (self.spread + abs(target) * 1e-3), []
        gaps = np.where(np.abs(values - target) <= NOISE * self.spread, 0.0, values - target)
        for index in np.flatnonzero(gaps[:-1] * gaps[1:] < 0).tolist():
            with suppress(ValueError, RuntimeError):
                x = brentq(lambda x: self.at(x) - target, xs[index], xs[index + 1], xtol=1e-13 * (self.high - self.low))
                found += [x] * bool(abs(self.at(x) - target) <= close)
        for index in np.flatnonzero(
            (gaps == 0) & (np.append(1, gaps[:-1]) != 0)
        ).tolist():  # where a flat stretch begins
            outside, inside = xs[max(index - 1, 0)], xs[index]
            while inside - outside > FINEST * (self.high - self.low):
                middle = float(inside + outside) / 2
                outside, inside = (
                    (outside, middle) if abs(self.at(middle) - target) <= NOISE * self.spread else (middle, inside)
                )
            found.append(float(inside))
        return sorted(found)
