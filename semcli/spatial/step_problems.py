"""The optimisation problems of the two calibration steps, as data. Our own methods and Pyomo both take them."""

from dataclasses import dataclass

from semcli.arrays import Array


@dataclass(frozen=True)
class FlowProblem:
    """One good's LP. With `net`, each region keeps supply − demand. Otherwise it keeps both, or has a `capacity`."""

    cost: Array
    routes: Array  # mask
    supply: Array
    demand: Array
    net: bool
    capacity: bool


@dataclass(frozen=True)
class PriceProblem:
    """One good's QP. On a route, the cost that breaks even is (pD − specific − gain × pS) / freight."""

    price_weight: float
    cost_weight: float
    gain: Array
    freight: Array
    specific: Array
    cost: Array
    price: Array
    sellers: Array
    routes: Array  # those into a region that buys: the others constrain nothing
    used: Array
