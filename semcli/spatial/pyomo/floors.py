"""Price floors."""

from collections.abc import Iterator
from typing import Any

from semcli.arrays import Array
from semcli.spatial.market import Equilibrium
from semcli.spatial.pyomo.symbols import Symbols, nonnegative


def _floored(s: Symbols) -> Array:
    return s.market.supply.present & (s.market.floor > 0)


def declare(s: Symbols) -> None:
    s.m.purchases = nonnegative(s.nodes(_floored(s)))
    for key, cell in s.nodes(_floored(s)).items():
        s.unshipped[cell].append(-s.m.purchases[key])


def conditions(s: Symbols) -> None:
    above = {key: s.m.prodprice3[key] - float(s.market.floor[cell]) for key, cell in s.nodes(_floored(s)).items()}
    s.m.Eq_FLOOR = s.pair(s.m.purchases, above)


def costs(s: Symbols, last: Equilibrium) -> Iterator[Any]:
    for key, cell in s.nodes(_floored(s)).items():
        yield -float(s.market.floor[cell]) * s.m.purchases[key]


def put(s: Symbols, result: Equilibrium) -> None:
    s.put(s.m.purchases, s.nodes(_floored(s)), result.purchases)


def read(s: Symbols) -> dict[str, Any]:
    return {"purchases": s.by_region(_floored(s), lambda key: s.level(s.m.purchases[key]))}
