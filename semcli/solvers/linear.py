"""The linear algebra of a Newton step.

H is block-diagonal, so the levels can be eliminated at little cost. What is left has one row for each market,
whatever the number of routes:  (useᵀ (H + D)⁻¹ pay + E) Δp = r.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from semcli.arrays import Array
from semcli.solvers.program import Program, UnsolvedError, row_entries

Solve = Callable[[Array], Array]
Step = Callable[[Array, Array], tuple[Array, Array]]

ALWAYS_DENSE = 150  # rows
DENSE_FILL = 0.12  # past this share of filled cells, LAPACK beats SuperLU


def couplings(program: Program, left: Array, right: Array) -> tuple[Array, Array, Array, Array]:
    """Triplets of the outer products use[left[e]]ᵀ pay[right[e]], and the e that each came from."""
    first, pair = row_entries(program.use, left)
    second, which = row_entries(program.pay, right[pair])
    first = first[which]
    weights = program.use.data[first] * program.pay.data[second]
    return program.use.indices[first].astype(np.intp), program.pay.indices[second].astype(np.intp), weights, pair[which]


def blocks_of(slope: Array, cross: csr_array | None) -> list[tuple[Array, Array]]:
    """The blocks of H that join several activities, stacked by size: (members, matrices)."""
    if cross is None:
        return []
    block = connected_components(cross, directed=False)[1]
    width = np.bincount(block)[block]
    stacks = []
    for size in np.unique(width[width > 1]):
        members = np.flatnonzero(width == size)
        members = members[np.argsort(block[members], kind="stable")].reshape(-1, size)
        rows, columns = np.repeat(members, size, axis=1).ravel(), np.tile(members, size).ravel()
        matrices = np.asarray(cross[rows, columns]).reshape(-1, size, size)
        stacks.append((members, matrices + slope[members][:, :, None] * np.eye(size)))
    return stacks


def _dense(cells: Array, values: Array, order: int) -> Solve:
    factors, pivots, info = dgetrf(np.bincount(cells, values, order**2).reshape(order, order).T, overwrite_a=True)
    if info:
        raise UnsolvedError
    return lambda rhs: dgetrs(factors, pivots, rhs)[0]


def factorise(rows: Array, columns: Array, values: Array, order: int) -> Solve:
    """LU with pivoting of a matrix given as triplets, whose repeats add up."""
    if order <= ALWAYS_DENSE or len(values) > DENSE_FILL * order**2:
        return _dense(columns * order + rows, values, order)
    matrix = csc_array((values, (rows, columns)), shape=(order, order))
    try:
        return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, panel_size=4, relax=2).solve
    except RuntimeError as error:
        raise UnsolvedError from error


class PriceSystem:
    """The Newton system of one program, laid out once and factorised for each new pair of diagonals."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.blocks = blocks_of(program.slope, program.cross)
        alone = np.ones(len(program.cost), dtype=bool)
        for members, _ in self.blocks:
            alone[members] = False
        self.alone = np.flatnonzero(alone)
        left = [self.alone, *(np.repeat(m, m.shape[1], axis=1).ravel() for m, _ in self.blocks)]
        right = [self.alone, *(np.tile(m, m.shape[1]).ravel() for m, _ in self.blocks)]
        rows, columns, self.weights, self.pair = couplings(program, np.concatenate(left), np.concatenate(right))
        self.order = len(program.stock)
        self.rows = np.concatenate([rows, np.arange(self.order)])
        self.columns = np.concatenate([columns, np.arange(self.order)])
        self.cells = self.columns * self.order + self.rows
        self.dense = self.order <= ALWAYS_DENSE or len(rows) > DENSE_FILL * self.order**2
        self.position: Array | None = None

    def factorise(self, on_levels: Array, on_prices: Array) -> Step:
        """A solver of  (H + D) Δy + pay Δp = f,  −useᵀ Δy + E Δp = g,  with the diagonals D and E as given."""
        program = self.program
        reciprocal = 1 / (program.slope + on_levels)
        try:
            inverses = [np.linalg.inv(h + on_levels[m][:, :, None] * np.eye(m.shape[1])) for m, h in self.blocks]
        except np.linalg.LinAlgError as error:
            raise UnsolvedError from error
        entries = np.concatenate([reciprocal[self.alone], *(inverse.ravel() for inverse in inverses)])
        values = np.concatenate([self.weights * entries[self.pair], on_prices])
        solve = _dense(self.cells, values, self.order) if self.dense else self._sparse(values)

        def divide(vector: Array) -> Array:
            result = reciprocal * vector
            for (members, _), inverse in zip(self.blocks, inverses):
                result[members] = np.einsum("bij,bj->bi", inverse, vector[members])
            return result

        def step(f: Array, g: Array) -> tuple[Array, Array]:
            prices = solve(g + program.users @ divide(f))
            return divide(f - program.pay @ prices), prices

        return step

    def _sparse(self, values: Array) -> Solve:
        """The first call finds an ordering that keeps the factors sparse, and later calls reuse it."""
        shape = (self.order, self.order)
        options = {"diag_pivot_thresh": 0.0, "panel_size": 4, "relax": 2, "options": {"SymmetricMode": True}}
        try:
            if self.position is None:
                factors = splu(csc_array((values, (self.rows, self.columns)), shape=shape), "MMD_AT_PLUS_A", **options)
                self.dense = factors.nnz > DENSE_FILL * self.order**2
                if not self.dense:
                    self._reorder(factors.perm_c.astype(np.intp))
                return factors.solve
            self.matrix.data = np.bincount(self.slot, values)
            factors = splu(self.matrix, "NATURAL", **options)
        except RuntimeError as error:
            raise UnsolvedError from error
        return lambda rhs: factors.solve(rhs[self.origin])[self.position]

    def _reorder(self, position: Array) -> None:
        self.position, self.origin = position, np.argsort(position)
        cells, self.slot = np.unique(position[self.columns] * self.order + position[self.rows], return_inverse=True)
        starts = np.searchsorted(cells, np.arange(self.order + 1) * self.order).astype(np.int32)
        rows = (cells % self.order).astype(np.int32)
        self.matrix = csc_array((np.ones(len(cells)), rows, starts), shape=(self.order, self.order))
