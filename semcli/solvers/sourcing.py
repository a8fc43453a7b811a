"""The rules behind market shares: a nested logit over routes, and the choice among a route's lanes."""

from collections.abc import Sequence

import numpy as np

from semcli.arrays import Array, ratio
from semcli.solvers.program import Program
from semcli.solvers.rules import NOTHING, Response, Rule


class Nests(Rule):
    """A nested logit. With m the members' margins, each nest has

        M = −1/θ  log Σ weight exp(−θ m)                       over its inner members
        A = −1/θh log (weight exp(−θh m) + inner exp(−θh M))   with its one outer member, if any
        total ⊥ A,  and a member's level is total × ∂A/∂m.

    `inner` is the weight of the inner members together. The helpers are M and A.
    """

    def __init__(
        self,
        members: Array,
        unit: Array,
        nest: Array,
        outer: Array,
        weight: Array,
        by_nest: tuple[Array, Array, Array],
    ) -> None:
        """`by_nest` has `inner`, θ and θh, for every value that `nest` could take."""
        nests, first, self.nest = np.unique(nest, return_index=True, return_inverse=True)
        self.members, self.outer, self.log_weight = members, outer, np.log(weight)
        inner, self.theta, self.home_theta = (values[nests] for values in by_nest)
        self.has_inner = np.bincount(self.nest, ~outer, len(nests)) > 0
        self.log_inner = np.log(np.where(self.has_inner, inner, 1.0))
        self.steepness = np.where(outer, self.home_theta[self.nest], self.theta[self.nest])
        self.unknowns, self.units = len(nests), np.tile(unit[first], 3)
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
        totals = np.bincount(self.nest, levels, self.unknowns)
        shares = self.respond(margins, np.ones(len(totals)), 0.0).levels
        np.minimum.at(totals, self.nest, np.where(levels > 0, ratio(20 * levels, shares, np.inf), np.inf))
        return totals

    def sizes(self, response: Response, level_size: Array) -> Array:
        """The least total that would fill a member's market. It is tiny where only a tiny source is left."""
        shares, crowding = response.derivatives[len(level_size) : 2 * len(level_size)], np.zeros(self.unknowns)
        np.maximum.at(crowding, self.nest, shares / level_size)
        return 1 / crowding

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


class Routes(Rule):
    """Routes whose flows are the sums of inner rules, each of which sees the margin of the route's cheapest lane.

    The first members are the ordinary lanes, one for each route. A further lane takes a share σ of its route's flow:

        σ ⊥ its margin − (the ordinary margin − saving)        saving ⊥ 1 − Σ σ

    Shares stay well defined where a flow is next to nothing, which levels would not. The helpers are the margin and the
    flow of each route with further lanes.
    """

    def __init__(self, program: Program, members: Array, route: Array, inner: Sequence[tuple[Rule, Array]]) -> None:
        """`route` is that of each further lane. An inner rule's members are routes, with offsets to their margins."""
        self.members, self.route, self.inner = members, route, inner
        self.routes, unit = len(members) - len(route), program.level_unit[members]
        self.forked, self.fork = np.unique(route, return_inverse=True)
        forks, inner_helpers = len(self.forked), [rule.units[rule.unknowns :] for rule, _ in inner]
        counts = [*(rule.unknowns for rule, _ in inner), len(route), forks, *map(len, inner_helpers), forks, forks]
        places = np.split(len(members) + np.arange(sum(counts)), np.cumsum(counts)[:-1])
        (share, saving), (margin, flow) = places[len(inner) : len(inner) + 2], places[-2:]
        self.splits, self.unknowns = np.cumsum(counts[: len(inner) + 1]), sum(counts[: len(inner) + 2])
        self.saving_unit = unit[self.forked]
        slack_units = *(rule.units[: rule.unknowns] for rule, _ in inner), unit[route], np.ones(forks)
        self.units = np.concatenate(
            [*slack_units, *inner_helpers, self.saving_unit, program.level_size[members[self.forked]]]
        )
        as_row, as_column, further = np.arange(self.routes), np.arange(self.routes), self.routes + np.arange(len(route))
        as_row[self.forked], as_column[self.forked] = flow, margin
        pairs = []
        for (rule, _), own, helpers in zip(inner, places, places[len(inner) + 2 :]):
            rows, columns = (np.concatenate([ends[rule.members], own, helpers]) for ends in (as_row, as_column))
            pairs.append((rows[rule.pattern[0]], columns[rule.pattern[1]]))
        pairs += [(further, flow[self.fork]), (further, share), (self.forked, flow), (route, share)]
        rising = [(share, further), (margin, self.forked)]
        falling = [
            (share, margin[self.fork]),
            (saving[self.fork], share),
            (margin, saving),
            (margin, margin),
            (flow, flow),
        ]
        self.signs = np.repeat([1.0, -1.0], [sum(len(rows) for rows, _ in own) for own in (rising, falling)])
        pairs += rising + falling
        self.pattern = np.concatenate([pair[0] for pair in pairs]), np.concatenate([pair[1] for pair in pairs])

    def _cheapest(self, margins: Array, savings: Array) -> Array:
        cheapest = margins[: self.routes].copy()
        cheapest[self.forked] -= savings
        return cheapest

    def start(self, levels: Array, margins: Array) -> Array:
        further, savings = slice(self.routes, None), np.zeros(len(self.forked))
        np.maximum.at(savings, self.fork, margins[self.route] - margins[further])
        flows, cheapest = (
            levels[: self.routes] + np.bincount(self.route, levels[further], self.routes),
            self._cheapest(margins, savings),
        )
        shares = np.where(
            levels[further] > 0,
            ratio(levels[further], flows[self.route]),
            0.5 * (margins[further] < margins[self.route]),
        )
        for rule, offset in self.inner:
            if not rule.unknowns:
                flows[rule.members] -= rule.respond(cheapest[rule.members] + offset, NOTHING, 0.0).levels
        own = (
            rule.start(np.maximum(flows[rule.members], 0), cheapest[rule.members] + offset)
            for rule, offset in self.inner
        )
        return np.concatenate([*own, shares, savings])

    def respond(self, margins: Array, own: Array, blur: float) -> Response:
        *inner_own, shares, savings = np.split(own, self.splits)
        cheapest, flows, responses = self._cheapest(margins, savings), np.zeros(self.routes), []
        for (rule, offset), unknowns in zip(self.inner, inner_own):
            responses.append(rule.respond(cheapest[rule.members] + offset, unknowns, blur))
            flows[rule.members] += responses[-1].levels
        ordinary, shared = 1 - np.bincount(self.fork, shares, len(self.forked)), flows[self.route]
        flows[self.forked] *= ordinary
        derivatives = *(r.derivatives for r in responses), shares, shared, ordinary, -shared, self.signs
        slacks = *(r.slacks for r in responses), margins[self.routes :] - cheapest[self.route], ordinary
        return Response(
            np.append(flows, shares * shared), np.concatenate(derivatives), np.concatenate(slacks), tuple(responses)
        )

    def sizes(self, response: Response, level_size: Array) -> Array:
        inner = (rule.sizes(own, level_size[rule.members]) for (rule, _), own in zip(self.inner, response.inner))
        flows = response.levels[: self.routes] + np.bincount(self.route, response.levels[self.routes :], self.routes)
        filling = np.minimum(ratio(level_size[self.routes :], np.abs(flows[self.route]), 1.0), 1.0)
        return np.concatenate([*inner, filling, self.saving_unit])
