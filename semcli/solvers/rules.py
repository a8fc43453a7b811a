"""Activities whose levels follow from their margins by a rule, as Newton's method needs them.

A rule may have unknowns of its own, each complementary to a slack, and helpers, which only keep its derivatives sparse.
`pattern` says where derivatives can be. Its rows run over the members' levels, the slacks and the helpers' equations.
Its columns run over the members' margins, the own unknowns and the helpers.
"""

from dataclasses import dataclass

import numpy as np

from semcli.arrays import Array, ratio
from semcli.solvers.program import Program

NOTHING = np.zeros(0)


@dataclass(frozen=True)
class Response:
    levels: Array
    derivatives: Array  # in the order of the pattern
    slacks: Array


class Rule:
    members: Array
    pattern: tuple[Array, Array]
    sizes = NOTHING  # the typical size of each own unknown
    units = NOTHING  # that of each slack, and then of each helper

    def start(self, levels: Array, margins: Array) -> Array:
        """The own unknowns, from the members' earlier levels."""
        return NOTHING

    def respond(self, margins: Array, own: Array, blur: float) -> Response:
        """`margins` leave out the slopes. A `blur` above zero rounds off the kinks."""
        raise NotImplementedError


class Sloped(Rule):
    """level = max(0, −margin) / slope."""

    def __init__(self, program: Program, members: Array) -> None:
        self.members, self.slope = members, program.slope[members]
        self.pattern = np.arange(len(members)), np.arange(len(members))
        self.worth = program.level_size[members] * program.level_unit[members]

    def respond(self, margins: Array, own: Array, blur: float) -> Response:
        if not blur:
            return Response(np.maximum(-margins, 0) / self.slope, (margins <= 0) / -self.slope, NOTHING)
        product = blur**2 * self.worth
        root = np.sqrt(margins**2 + 4 * self.slope * product)
        levels = np.where(margins > 0, 2 * product / (root + np.abs(margins)), (root - margins) / (2 * self.slope))
        return Response(levels, -levels / root, NOTHING)


class Free(Rule):
    """Activities that are flat, or that share slopes with others: each level is an unknown."""

    def __init__(self, program: Program, members: Array) -> None:
        self.members, self.part = members, program.take(members)
        self.sizes, self.units = program.level_size[members], program.level_unit[members]
        each, own = np.arange(len(members)), len(members) + np.arange(len(members))
        rows, columns, values = [each, own, own], [own, each, own], [np.ones(2 * len(each)), self.part.slope]
        if self.part.cross is not None:
            cross = self.part.cross.tocoo()
            rows, columns, values = [*rows, own[cross.row]], [*columns, own[cross.col]], [*values, cross.data]
        self.pattern, self.derivatives = (np.concatenate(rows), np.concatenate(columns)), np.concatenate(values)

    def start(self, levels: Array, margins: Array) -> Array:
        return levels

    def respond(self, margins: Array, own: Array, blur: float) -> Response:
        slacks = margins + self.part.slope * own
        return Response(own, self.derivatives, slacks if self.part.cross is None else slacks + self.part.cross @ own)


class Nests(Rule):
    """A nested logit. With m the members' margins, each nest has

        M = −1/θ  log Σ weight exp(−θ m)                       over its inner members
        A = −1/θh log (weight exp(−θh m) + inner exp(−θh M))   with its one outer member, if any
        total ⊥ A,  and a member's level is total × ∂A/∂m.

    `inner` is the weight of the inner members together. The helpers are M and A.
    """

    def __init__(
        self,
        program: Program,
        members: Array,
        nest: Array,
        outer: Array,
        weight: Array,
        by_nest: tuple[Array, Array, Array],
    ) -> None:
        """`by_nest` has `inner`, θ and θh, for every value that `nest` could take."""
        nests, self.nest = np.unique(nest, return_inverse=True)
        self.members, self.outer, self.log_weight = members, outer, np.log(weight)
        inner, self.theta, self.home_theta = (values[nests] for values in by_nest)
        self.has_inner = np.bincount(self.nest, ~outer, len(nests)) > 0
        self.log_inner = np.log(np.where(self.has_inner, inner, 1.0))
        self.steepness = np.where(outer, self.home_theta[self.nest], self.theta[self.nest])
        self.sizes, unit = np.zeros(len(nests)), np.zeros(len(nests))
        np.maximum.at(self.sizes, self.nest, program.level_size[members])
        unit[self.nest] = program.level_unit[members]
        self.units = np.tile(unit, 3)
        each = np.arange(len(members))
        total, inner_price, price = len(members) + np.arange(3 * len(nests)).reshape(3, -1)
        pairs = [
            (each, each),
            (each, total[self.nest]),
            (each, inner_price[self.nest]),
            (each, price[self.nest]),
            (np.where(outer, price[self.nest], inner_price[self.nest]), each),
            (price, inner_price),
            (total, price),
            (inner_price, inner_price),
            (price, price),
        ]
        self.pattern = np.concatenate([pair[0] for pair in pairs]), np.concatenate([pair[1] for pair in pairs])

    def start(self, levels: Array, margins: Array) -> Array:
        """Where a large source is lost, the small ones must not start out with all its trade."""
        totals = np.bincount(self.nest, levels, len(self.sizes))
        shares = self.respond(margins, np.ones(len(totals)), 0.0).levels
        np.minimum.at(totals, self.nest, np.where(levels > 0, ratio(20 * levels, shares, np.inf), np.inf))
        return totals

    def respond(self, margins: Array, own: Array, blur: float) -> Response:
        nest, outer, count = self.nest, self.outer, len(own)
        appeal = self.log_weight - self.steepness * margins
        top, home = np.full(count, -1e300), np.full(count, -np.inf)
        inner_appeal = np.where(outer, -np.inf, appeal)
        np.maximum.at(top, nest, inner_appeal)
        home[nest[outer]] = appeal[outer]
        within = np.exp(inner_appeal - top[nest])
        sums = np.where(self.has_inner, np.bincount(nest, within, count), 1.0)
        away = self.log_inner + self.home_theta / self.theta * (top + np.log(sums))
        both = np.logaddexp(home, away)
        home_share, away_share = np.exp(home - both), np.exp(away - both)
        within = np.where(outer, home_share[nest], within / sums[nest])
        shares = np.where(outer, within, within * away_share[nest])
        levels, home_theta = own[nest] * shares, self.home_theta[nest]
        derivatives = (
            -self.steepness * levels,
            shares,
            (self.steepness - home_theta) * levels,
            home_theta * levels,
            within,
            away_share,
            np.ones(count),
            np.full(2 * count, -1.0),
        )
        return Response(levels, np.concatenate(derivatives), -both / self.home_theta)
