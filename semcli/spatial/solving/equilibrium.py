"""Solve a market by the method that suits it. Every answer passes the same certificate."""

from semcli.errors import NoEquilibriumError
from semcli.model.labels import Labels
from semcli.model.seam import certified
from semcli.solvers.program import UnsolvedError
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.solving import by_newton, by_producer_prices, flat_routes, no_equilibrium
from semcli.spatial.solving.certificate import worst_violation


def solve(
    market: Market, baseline: Equilibrium, labels: Labels, solver: str | None = None, warm: bool = True
) -> tuple[Equilibrium, float]:
    """The equilibrium closest to `baseline`, and its residual. If `warm`, its active set is tried first."""
    try:
        if no_equilibrium.endless_trade(market, labels):
            raise UnsolvedError
        if market.shares is None:
            result = flat_routes.solve(market, baseline, labels, solver, warm)
        else:
            result = by_producer_prices.solve(market, baseline) or by_newton.solve(market, baseline, labels)
    except UnsolvedError as error:
        if reason := no_equilibrium.cause(market, labels):
            raise NoEquilibriumError(f"There is no equilibrium: {reason}.") from error
        raise no_equilibrium.gave_up("an equilibrium", solver, error, market.shares is None) from error
    return result, certified(*worst_violation(market, result, labels))
