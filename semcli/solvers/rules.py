"""Activities whose levels follow from their margins by a rule, as Newton's method needs them.

A rule may have unknowns of its own, each complementary to a slack, and helpers, which only keep its derivatives sparse.
`pattern` says where derivatives can be. Its rows run over the members' levels, the slacks and the helpers' equations.
Its columns run over the members' margins, the own unknowns and the helpers.
"""

from dataclasses import dataclass

import numpy as np

from semcli.arrays import Array
from semcli.solvers.program import Program

NOTHING = np.zeros(0)


@dataclass(frozen=True)
class Response:
    levels: Array
    derivatives: Array  # in the order of the pattern
    slacks: Array
    inner: tuple["Response", ...] = ()  # of the rules that this one is made of


class Rule:
    members: Array
    pattern: tuple[Array, Array]
    unknowns = 0
    units = NOTHING  # that of each slack, and then of each helper

    def start(self, levels: Array, margins: Array) -> Array:
        """The own unknowns, from the members' earlier levels."""
        return NOTHING

    def respond(self, margins: Array, own: Array, blur: float) -> Response:
        """`margins` leave out the slopes. A `blur` above zero rounds off the kinks."""
        raise NotImplementedError

    def sizes(self, response: Response, level_size: Array) -> Array:
        """The size at which each own unknown starts to matter, given the members' sizes."""
        return level_size[: self.unknowns]

    def fields(self, response: Response) -> dict[str, Array]:
        """What a solution holds beyond its levels and prices."""
        return {}


class Sloped(Rule):
    """level = max(0, −margin) / slope."""

    def __init__(self, members: Array, slope: Array, worth: Array) -> None:
        """`worth` is each one's typical level times its typical price."""
        self.members, self.slope, self.worth = members, slope, worth
        self.pattern = np.arange(len(members)), np.arange(len(members))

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
        self.unknowns, self.units = len(members), program.level_unit[members]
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
