"""Newton's method for a `Program` in which some activities follow rules.

The unknowns are the prices and the rules' own. Each pair a ⊥ b becomes the equation a + b − √(a² + b² + 2μ²) = 0, in
its own market's units. The method first tries μ = 0. If that stalls, it follows the solution from a large μ down,
and last of all it brings the shock on by degrees.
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
from semcli.solvers.weak_links import Solve, WeakLinks

TOLERANCE, GOOD_ENOUGH = 1e-12, 1e-9
LINKED_FROM = 4000  # rows, for the links between goods or periods to be worth leaving out
FAINT_DIAGONAL = 1e-10  # keeps the system regular where a price or a level is left open
MOST_STEPS, STEPS_ON_PATH, MOST_STAGES, MOST_DEGREES = 60, 30, 80, 1000


@dataclass(frozen=True)
class _State:
    unknowns: Array
    levels: Array
    slacks: Array
    responses: list[Response]


class _System:
    """Unknowns run prices, then each rule's own. The Jacobian also has the rules' helpers, after all those."""

    def __init__(self, program: Program, rules: Sequence[Rule], barred: Array) -> None:
        rest, shared = np.ones(len(program.cost), dtype=bool), np.zeros(len(program.cost), dtype=bool)
        rest[np.concatenate([barred, *(rule.members for rule in rules)])] = False
        if program.cross is not None:
            shared[np.concatenate(program.cross.nonzero())] = True
        sloped = (program.slope > 0) & ~shared
        worth, alone = program.level_size * program.level_unit, np.flatnonzero(rest & sloped)
        plain = Sloped(alone, program.slope[alone], worth[alone]), Free(program, np.flatnonzero(rest & ~sloped))
        self.program, self.rules = program, [rule for rule in (*rules, *plain) if len(rule.members)]
        self.markets, self.gross = len(program.stock), abs(program.use).T
        self.own_units = np.concatenate([[], *(rule.units[: rule.unknowns] for rule in self.rules)])
        self.helper_units = np.concatenate([[], *(rule.units[rule.unknowns :] for rule in self.rules)])
        self.ends = self.markets + np.cumsum([0, *(rule.unknowns for rule in self.rules)])
        self.order = self.ends[-1] + len(self.helper_units)
        self.relief: Array | float = 0.0  # added to the slacks
        self._lay_out()

    def _lay_out(self) -> None:
        """Map each rule's pattern to rows and columns of the Jacobian, through the markets that its members touch."""
        program, count, helper, rows, columns = self.program, len(self.program.cost), self.ends[-1], [], []
        for rule, first in zip(self.rules, self.ends):
            helpers = len(rule.units) - rule.unknowns
            place = np.concatenate(
                [rule.members, count + first + np.arange(rule.unknowns), count + helper + np.arange(helpers)]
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
        self.known = np.zeros(len(self.pattern[0]), dtype=bool)
        self.places: dict[str, Array] = {}
        self.weak = WeakLinks()

    def start(self, point: Point) -> Array:
        margins = self.program.cost + self.program.pay @ point.prices
        own = (rule.start(point.levels[rule.members], margins[rule.members]) for rule in self.rules)
        return np.concatenate([point.prices, *own])

    def at(self, unknowns: Array, blur: float) -> _State:
        program = self.program
        margins, levels, responses = (
            program.cost + program.pay @ unknowns[: self.markets],
            np.zeros(len(program.cost)),
            [],
        )
        for rule, first, last in zip(self.rules, self.ends, self.ends[1:]):
            responses.append(rule.respond(margins[rule.members], unknowns[first:last], blur))
            levels[rule.members] = responses[-1].levels
        slacks = np.concatenate([program.excess(levels), *(r.slacks for r in responses)])
        return _State(unknowns, levels, slacks + self.relief, responses)

    def scales(self, state: _State) -> tuple[Array, Array]:
        """What the unknowns and the slacks are measured by. A shock can make a small market large."""
        use, size = self.program.use, np.maximum(self.program.size, self.gross @ np.abs(state.levels) / 2)
        level_size = np.minimum.reduceat(size[use.indices], use.indptr[:-1])
        own = (rule.sizes(response, level_size[rule.members]) for rule, response in zip(self.rules, state.responses))
        return np.concatenate([self.program.unit, *own]), np.append(size, self.own_units)

    def factorise(self, state: _State, scale: Array, on_unknowns: Array, on_slacks: Array) -> Callable[[Array], Array]:
        """From a residual to Newton's step."""
        derivatives = np.concatenate([response.derivatives for response in state.responses])
        if derivatives[~self.known].any():  # most extra routes never open, and are left out until they do
            self.known |= derivatives != 0
            live = np.flatnonzero(self.known)
            self.rows, self.columns, self.weights, pair = couplings(
                self.left, self.right, *(part[live] for part in self.pattern)
            )
            self.pair = live[pair]
            between = (self.rows != self.columns) & (np.maximum(self.rows, self.columns) < self.markets)
            no_route = self.pattern[0][self.pair] >= self.program.optional
            self.links = np.flatnonzero(between & no_route & (self.order >= LINKED_FROM))
        row_scale, padding = np.append(on_slacks, 1 / self.helper_units), np.zeros(len(self.helper_units))
        values = (
            self.weights
            * derivatives[self.pair]
            * row_scale[self.rows]
            * np.append(scale, self.helper_units)[self.columns]
        )
        values, each = np.concatenate([values, on_unknowns, padding]), np.arange(self.order)
        rows, columns = np.append(self.rows, each), np.append(self.columns, each)

        def whole() -> Solve:
            return self._factors("whole", values, rows, columns)

        if len(self.links) and not self.weak.too_strong:
            links = csr_array((values[self.links], (rows[self.links], columns[self.links])), (self.order,) * 2)
            apart = self._factors("apart", *(np.delete(part, self.links) for part in (values, rows, columns)))
            solve = self.weak.solver(links, apart, whole)
        else:
            solve = whole()
        return lambda residual: solve(np.append(-residual, padding))[: len(residual)] * scale

    def _factors(self, kind: str, values: Array, rows: Array, columns: Array) -> Solve:
        """The first call for a kind of matrix finds an order that keeps the factors sparse."""
        place, ordering = (
            (self.places[kind], "NATURAL") if kind in self.places else (np.arange(self.order), "MMD_AT_PLUS_A")
        )
        try:
            matrix = csc_array((values, (place[rows], place[columns])), shape=(self.order,) * 2)
            factors = splu(matrix, ordering, 1e-3, relax=1, panel_size=2, options={"SymmetricMode": True})
        except RuntimeError as error:
            raise UnsolvedError from error
        self.places.setdefault(kind, factors.perm_c)
        origin = np.argsort(place)
        return lambda rhs: factors.solve(rhs[origin])[place]


def solve(
    program: Program, rules: Sequence[Rule], barred: Array, start: Point, hopeless: Callable[[], object]
) -> tuple[Point, dict[str, Array]]:
    """The solution, and the rules' own fields.

    The `barred` activities stay at zero. `hopeless` says if there is no solution, before the slow way is tried.
    """
    with np.errstate(all="ignore"):
        system = _System(program.resized(start.levels), rules, barred)
        first = system.start(start)
        if (state := _exact(system, first, MOST_STEPS)) is None and hopeless():
            raise UnsolvedError
        state = state or _along_path(system, first) or _by_degrees(system, first)
        if state is None:
            raise UnsolvedError
    fields = {
        name: value for rule, own in zip(system.rules, state.responses) for name, value in rule.fields(own).items()
    }
    return Point(np.maximum(state.levels, 0), state.unknowns[: system.markets]), fields


def _along_path(system: _System, first: Array) -> _State | None:
    blur, shrink, last = 0.5, 0.3, None
    unknowns = np.maximum(first, 0.1 * system.scales(system.at(first, 0.0))[0])
    for _ in range(MOST_STAGES):
        state, error = _descend(system, unknowns, blur, 0.1 * blur, STEPS_ON_PATH if last else 5 * STEPS_ON_PATH, first)
        if error > 0.1 * blur and last and shrink < 0.9:
            shrink = np.sqrt(shrink)
            blur = last * shrink
            continue
        unknowns, last = state.unknowns, blur
        if blur < 0.01 and (found := _exact(system, unknowns, 15)):
            return found
        if blur < 1e-12:
            break
        blur, shrink = blur * shrink, max(shrink**1.3, 0.1)
    return None


def _by_degrees(system: _System, first: Array) -> _State | None:
    """Make the start a solution by adding to its slacks, and take that relief away step by step.

    This is the slowest way. It is for prices that must rise many thousandfold, as when a rigid demand loses its supply.
    """
    slacks = system.at(first, 0.0).slacks
    relief = np.where(first > 0, -slacks, np.maximum(-slacks, 0))
    unknowns, trend, left, stride = first, np.zeros(len(first)), 1.0, 0.01
    for _ in range(MOST_DEGREES):
        stride = min(stride, left)
        system.relief = (left - stride) * relief
        guess = np.maximum(unknowns + stride * trend, 0.1 * unknowns)
        state, error = _descend(system, guess, 0.0, 1e-7, 12, guess)
        if error <= 1e-7:
            unknowns, trend, left, stride = (
                state.unknowns,
                (state.unknowns - unknowns) / stride,
                left - stride,
                2 * stride,
            )
        else:
            stride /= 4
        if not left or stride < 1e-14:
            break
    system.relief = 0.0
    return _exact(system, unknowns, MOST_STEPS)


def _exact(system: _System, unknowns: Array, steps: int) -> _State | None:
    """The solution with exact zeros, if it is within reach."""
    for _ in range(3):
        state, error = _descend(system, unknowns, 0.0, TOLERANCE, steps, unknowns)
        if not error <= GOOD_ENOUGH:
            return None
        scale, slack_scale = system.scales(state)
        unknowns = np.where(state.unknowns / scale < state.slacks / slack_scale, 0.0, state.unknowns)
        state = state if np.array_equal(unknowns, state.unknowns) else system.at(unknowns, 0.0)
        if np.abs(np.minimum(unknowns / scale, state.slacks / slack_scale)).max() <= GOOD_ENOUGH:
            return state
    return None


def _descend(
    system: _System, unknowns: Array, blur: float, goal: float, steps: int, anchor: Array
) -> tuple[_State, float]:
    """Damped steps toward the point with this blur, which also pulls prices toward `anchor`. With the worst error."""
    pull = 1e-2 * blur**2 * (np.arange(len(unknowns)) < system.markets)

    def residual(state: _State) -> tuple[Array, Array, Array]:
        a = state.unknowns / scale
        b = state.slacks / slack_scale + pull * (a - anchor / scale)
        root = np.sqrt(a * a + b * b + 2 * blur**2 + 1e-300)
        value = np.where(a + b > 0, 2 * (a * b - blur**2) / (a + b + root), a + b - root)
        return value, 1 - a / root, 1 - b / root

    state, least, stalls = system.at(unknowns, blur), np.inf, 0
    towards, last_merit = None, np.inf
    for step in range(steps + 1):
        if not (blur and step):  # a blurred point depends on the scales, so they must stand still
            scale, slack_scale = system.scales(state)
        value, by_unknown, by_slack = residual(state)
        error, merit = float(np.abs(value).max()), value @ value
        least, stalls = (merit, 0) if merit < 0.9 * least else (least, stalls + 1)
        if not error > goal or step == steps or stalls > (1 if error < GOOD_ENOUGH else 12):
            break
        try:
            if towards is None or merit > min(1e-8, 1e-6 * last_merit):  # close to the answer, the last factors will do
                on_unknowns = by_unknown + by_slack * (pull + FAINT_DIAGONAL)
                towards = system.factorise(state, scale, on_unknowns, by_slack / slack_scale)
            direction = towards(value)
        except UnsolvedError:
            break
        length, last_merit = 1.0, merit
        while length > 1e-12:
            trial = system.at(np.maximum(state.unknowns + length * direction, 0), blur)
            value = residual(trial)[0]
            if value @ value <= (1 - 1e-4 * length) * merit:
                break
            length /= 2 if length > 0.01 else 8
        else:
            break
        state = trial
    return state, error if np.isfinite(error) else np.inf
