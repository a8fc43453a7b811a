"""Large systems in which goods or periods touch only through curves and plants.

Those links fill the factors. Left out, they leave one small system for each good and period, and GMRES puts them back
in a few rounds. Where it does not, as with stocks that have no slope, the whole system is factorised after all.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, gmres

from semcli.arrays import Array

Solve = Callable[[Array], Array]

MOST_ROUNDS, TOLERANCE = 50, 1e-5


class WeakLinks:
    """Serves one series of similar systems, and remembers once the links have proved too strong."""

    too_strong = False

    def solver(self, links: csr_array, without: Solve, whole: Callable[[], Solve]) -> Solve:
        """`without` solves the system without the `links`, and `whole` factorises it with them."""
        operator = LinearOperator(links.shape, lambda x: x + without(links @ x), dtype=float)
        exact: list[Solve] = []

        def solve(rhs: Array) -> Array:
            if not exact:
                found, unfinished = gmres(operator, without(rhs), rtol=TOLERANCE, restart=MOST_ROUNDS, maxiter=1)
                if not unfinished and np.isfinite(found).all():
                    return without(rhs - links @ found)  # which meets the stiff rows of the routes exactly
                self.too_strong = True
                exact.append(whole())
            return exact[0](rhs)

        return solve
