"""The nearest flows where a route has several lanes, and only their total counts.

Lanes make the least squares slow, and stall it when the target can be met exactly. So first merge each route's lanes
and drop the quotas that tell them apart. If the totals found can be split so as to meet those quotas, they are the
answer to the whole problem too.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack

from semcli.arrays import Array
from semcli.solvers.nearest_flows import Balances, balanced_if_easy, nearest_flows


@dataclass(frozen=True)
class SharedRoutes:
    """The problem's last markets tie each of the levels in `totals` to the sum of its lanes."""

    problem: Balances
    lanes: Array
    owner: Array  # each lane's place in `totals`
    totals: Array

    def nearest(self, target: Array, feasible: Array) -> Array:
        found = self._split(self._merged(target, feasible)) if len(self.totals) else None
        return nearest_flows(self.problem, target, feasible) if found is None else found

    @cached_property
    def _use(self) -> csr_array:
        return self.problem.use[:, : -len(self.totals)]

    @cached_property
    def _first_lanes(self) -> Array:
        return self.lanes[np.unique(self.owner, return_index=True)[1]]

    @cached_property
    def _dropped(self) -> Array:
        """A mask of the markets that two lanes of one route do not use alike."""
        return abs(self._use[self.lanes] - self._use[self._first_lanes[self.owner]]).sum(axis=0) > 0

    def _merged(self, target: Array, feasible: Array) -> Array:
        """Every level but the lanes and the dropped quotas' spare room, which are NaN."""
        problem, kept = self.problem, np.flatnonzero(~self._dropped)
        source = np.arange(len(target))
        source[self.totals] = self._first_lanes
        use = self._use[source][:, kept]
        chosen = np.setdiff1d(np.flatnonzero(np.diff(use.indptr)), self.lanes)
        give, counts = problem.give[chosen], problem.counts[chosen]
        merged = Balances(use[chosen], problem.stock[kept], problem.size[kept], problem.network, give, counts)
        levels = np.full(len(target), np.nan)
        levels[chosen] = nearest_flows(merged, target[chosen], feasible[chosen])
        return levels

    def _split(self, merged: Array) -> Array | None:
        dropped, levels = np.flatnonzero(self._dropped), np.nan_to_num(merged)
        totals, open_ = levels[self.totals], np.isnan(merged)
        open_[self.lanes] = totals[self.owner] > 0
        busy, chosen = np.flatnonzero(totals), np.flatnonzero(open_)
        sums, quotas = self.problem.use[chosen][:, self._use.shape[1] + busy], self._use[:, dropped]
        size = np.concatenate([totals[busy], self.problem.size[dropped]])
        stock = np.concatenate([totals[busy], self.problem.stock[dropped] - quotas.T @ levels])
        give = np.where(np.diff(sums.indptr), sums @ totals[busy], size.max(initial=0))
        use = hstack([sums, quotas[chosen]], format="csr")
        split = Balances(use, stock, size, len(busy), give, np.ones(len(chosen), dtype=bool))
        if (found := balanced_if_easy(split, give, sums @ totals[busy] / 2)) is None:
            return None
        levels[chosen] = np.maximum(found, 0)
        return levels
