"""Newton's method for a `Program` in which some activities follow rules.

The unknowns are the prices and the rules' own. Each pair a ⊥ b becomes the equation a + b − √(a² + b² + 2μ²) = 0, in
its own market's units. The method first tries μ = 0. If that stalls, it follows the solution from a large μ down.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from semcli.arrays import Array
from semcli.solvers.linear import couplings
from semcli.solvers.program import Point, Program, UnsolvedError
from semcli.solvers.rules import Free, Response, Rule, Sloped

TOLERANCE, GOOD_ENOUGH = 1e-12, 1e-9
FAINT_DIAGONAL = 1e-10  # keeps the system regular where a price or a level is left open
MOST_STEPS, STEPS_ON_PATH, MOST_STAGES = 60, 30, 80


@dataclass(frozen=True)
class _State:
    unknowns: Array
    levels: Array
    slacks: Array
    responses: list[Response]


class _System:
    """Unknowns run prices, then each rule's own. The Jacobian also has the rules' helpers, after all those."""

    def __init__(self, program: Program, rules: Sequence[Rule]) -> None:
        rest, shared = np.ones(len(program.cost), dtype=bool), np.zeros(len(program.cost), dtype=bool)
        for rule in rules:
            rest[rule.members] = False
        if program.cross is not None:
            shared[np.concatenate(program.cross.nonzero())] = True
        sloped = (program.slope > 0) & ~shared
        plain = Sloped(program, np.flatnonzero(rest & sloped)), Free(program, np.flatnonzero(rest & ~sloped))
        self.program, self.rules = program, [rule for rule in (*rules, *plain) if len(rule.members)]
        self.markets, self.gross = len(program.stock), abs(program.use).T
        self.scale = np.concatenate([program.unit, *(rule.sizes for rule in self.rules)])
        self.own_units = np.concatenate([[], *(rule.units[: len(rule.sizes)] for rule in self.rules)])
        self.helper_units = np.concatenate([[], *(rule.units[len(rule.sizes) :] for rule in self.rules)])
        self.ends = self.markets + np.cumsum([0, *(len(rule.sizes) for rule in self.rules)])
        self.order = len(self.scale) + len(self.helper_units)
        self._lay_out()

    def _lay_out(self) -> None:
        """Map each rule's pattern to rows and columns of the Jacobian, through the markets that its members touch."""
        program, count, helper, rows, columns = self.program, len(self.program.cost), len(self.scale), [], []
        for rule, first in zip(self.rules, self.ends):
            helpers = len(rule.units) - len(rule.sizes)
            place = np.concatenate(
                [rule.members, count + first + np.arange(len(rule.sizes)), count + helper + np.arange(helpers)]
            )
            rows.append(place[rule.pattern[0]])
            columns.append(place[rule.pattern[1]])
            helper += helpers

        def with_identity(matrix: csr_array, sign: float) -> csr_array:
            data, indices = (
                np.append(sign * matrix.data, np.ones(self.order)),
                np.append(matrix.indices, np.arange(self.order)),
            )
            starts = np.append(matrix.indptr, matrix.nnz + 1 + np.arange(self.order))
            return csr_array((data, indices, starts), shape=(count + self.order, self.order))

        self.left, self.right = with_identity(program.use, -1.0), with_identity(program.pay, 1.0)
        self.pattern = np.concatenate(rows), np.concatenate(columns)
        self.column_scale = np.append(self.scale, self.helper_units)
        self.known: Array | None = None

    def start(self, point: Point) -> Array:
        margins = self.program.cost + self.program.pay @ point.prices
        own = (rule.start(point.levels[rule.members], margins[rule.members]) for rule in self.rules)
        return np.concatenate([point.prices, *own])

    def at(self, unknowns: Array, blur: float) -> _State:
        program = self.program
        margins, levels, responses = (
            program.cost + program.pay @ unknowns[: self.markets],
            np.empty(len(program.cost)),
            [],
        )
        for rule, first, last in zip(self.rules, self.ends, self.ends[1:]):
            responses.append(rule.respond(margins[rule.members], unknowns[first:last], blur))
            levels[rule.members] = responses[-1].levels
        return _State(
            unknowns, levels, np.concatenate([program.excess(levels), *(r.slacks for r in responses)]), responses
        )

    def slack_scale(self, state: _State) -> Array:
        return np.append(np.maximum(self.program.size, self.gross @ state.levels / 2), self.own_units)

    def direction(self, state: _State, on_unknowns: Array, on_slacks: Array, residual: Array) -> Array:
        derivatives = np.concatenate([response.derivatives for response in state.responses])
        if self.known is None or derivatives[~self.known].any():  # most extra routes never open
            self.known = (derivatives != 0) | (False if self.known is None else self.known)
            live = np.flatnonzero(self.known)
            rows, columns, weights, pair = couplings(
                self.left, self.right, self.pattern[0][live], self.pattern[1][live]
            )
            everyone = np.arange(self.order)
            cells, self.slot = np.unique(
                np.append(columns * self.order + rows, everyone * (self.order + 1)), return_inverse=True
            )
            self.weights, self.pair, self.rows = weights * self.column_scale[columns], live[pair], rows
            starts = np.searchsorted(cells, np.arange(self.order + 1) * self.order).astype(np.int32)
            self.matrix = csc_array(
                (np.ones(len(cells)), (cells % self.order).astype(np.int32), starts), shape=(self.order,) * 2
            )
        row_scale, padding = np.append(on_slacks, 1 / self.helper_units), np.zeros(len(self.helper_units))
        values = self.weights * derivatives[self.pair] * row_scale[self.rows]
        self.matrix.data = np.bincount(self.slot, np.concatenate([values, on_unknowns, padding]))
        try:
            factors = splu(self.matrix, "COLAMD", 0.1, relax=2, panel_size=4)
        except RuntimeError as error:
            raise UnsolvedError from error
        return factors.solve(np.append(-residual, padding))[: len(self.scale)] * self.scale


def solve(program: Program, rules: Sequence[Rule], start: Point, hopeless: Callable[[], object]) -> Point:
    """`hopeless` is asked whether there is no solution, before the slow way is tried."""
    with np.errstate(all="ignore"):
        system = _System(program.resized(start.levels), rules)
        first = system.start(start)
        if (state := _exact(system, first, MOST_STEPS)) is None and hopeless():
            raise UnsolvedError
        state = state or _along_path(system, first)
    return Point(state.levels, state.unknowns[: system.markets])


def _along_path(system: _System, first: Array) -> _State:
    blur, shrink, unknowns, last = 1.0, 0.3, np.maximum(first, 0.1 * system.scale), None
    for _ in range(MOST_STAGES):
        state, error = _descend(system, unknowns, blur, 0.1 * blur, STEPS_ON_PATH if last else 5 * STEPS_ON_PATH, first)
        if error > 0.1 * blur and last and shrink < 0.9:
            shrink = np.sqrt(shrink)
            blur = last * shrink
            continue
        unknowns, last = state.unknowns, blur
        if blur < 3e-3 and (found := _exact(system, unknowns, 15)):
            return found
        if blur < 1e-12:
            break
        blur, shrink = blur * shrink, max(shrink**1.3, 0.1)
    raise UnsolvedError


def _exact(system: _System, unknowns: Array, steps: int) -> _State | None:
    """The solution with exact zeros, if it is within reach."""
    for _ in range(3):
        state, error = _descend(system, unknowns, 0.0, TOLERANCE, steps, unknowns)
        if not error <= GOOD_ENOUGH:
            return None
        unknowns = np.where(
            state.unknowns / system.scale < state.slacks / system.slack_scale(state), 0.0, state.unknowns
        )
        state = state if np.array_equal(unknowns, state.unknowns) else system.at(unknowns, 0.0)
        if np.abs(np.minimum(unknowns / system.scale, state.slacks / system.slack_scale(state))).max() <= GOOD_ENOUGH:
            return state
    return None


def _descend(
    system: _System, unknowns: Array, blur: float, goal: float, steps: int, anchor: Array
) -> tuple[_State, float]:
    """Damped steps toward the point with this blur, which also pulls toward `anchor`. Returns the worst error too."""
    pull = 1e-2 * blur**2

    def residual(state: _State, slack_scale: Array) -> tuple[Array, Array, Array]:
        a = state.unknowns / system.scale
        b = state.slacks / slack_scale + pull * (a - anchor / system.scale)
        root = np.sqrt(a * a + b * b + 2 * blur**2 + 1e-300)
        value = np.where(a + b > 0, 2 * (a * b - blur**2) / (a + b + root), a + b - root)
        return value, 1 - a / root, 1 - b / root

    state, least, stalls = system.at(unknowns, blur), np.inf, 0
    for step in range(steps + 1):
        slack_scale = system.slack_scale(state)
        value, by_unknown, by_slack = residual(state, slack_scale)
        error, merit = float(np.abs(value).max()), value @ value
        least, stalls = (merit, 0) if merit < 0.9 * least else (least, stalls + 1)
        if not error > goal or step == steps or stalls > (1 if error < GOOD_ENOUGH else 12):
            break
        try:
            on_unknowns = by_unknown + by_slack * (pull + FAINT_DIAGONAL)
            direction = system.direction(state, on_unknowns, by_slack / slack_scale, value)
        except UnsolvedError:
            break
        length = 1.0
        while length > 1e-12:
            trial = system.at(np.maximum(state.unknowns + length * direction, 0), blur)
            value = residual(trial, slack_scale)[0]
            if value @ value <= (1 - 1e-4 * length) * merit:
                break
            length /= 2 if length > 0.01 else 8
        else:
            break
        state = trial
    return state, error if np.isfinite(error) else np.inf
