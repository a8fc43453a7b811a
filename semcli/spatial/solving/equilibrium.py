"""Solve a market: by the engine or through Pyomo, then the same tie-break and the same certificate."""

from semcli.errors import NoEquilibriumError
from semcli.model.labels import Labels
from semcli.model.seam import certified
from semcli.solvers import guards
from semcli.solvers.program import UnsolvedError
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.solving import no_equilibrium
from semcli.spatial.solving.certificate import worst_violation
from semcli.spatial.solving.price_level import at_baseline_level
from semcli.spatial.solving.statement import state
from semcli.spatial.solving.tie_break import break_ties


def solve(
    market: Market, baseline: Equilibrium, labels: Labels, solver: str | None = None, warm: bool = True
) -> tuple[Equilibrium, float]:
    """The equilibrium closest to `baseline`, and its residual. If `warm`, its active set is tried first."""
    try:
        if no_equilibrium.endless_trade(market, labels):
            raise UnsolvedError
        statement = state(market)
        if solver is None:
            start = statement.point(baseline)
            point = guards.solve(statement.program, start, warm, lambda: no_equilibrium.cause(market, labels))
        else:
            from semcli.spatial.solving.by_pyomo import solve_sequence

            point = solve_sequence(statement, baseline, solver)
        result = break_ties(statement, at_baseline_level(statement, point, baseline), baseline)
    except UnsolvedError as error:
        if reason := no_equilibrium.cause(market, labels):
            raise NoEquilibriumError(f"There is no equilibrium: {reason}.") from error
        raise no_equilibrium.gave_up("an equilibrium", solver, error) from error
    return result, certified(*worst_violation(market, result, labels))
