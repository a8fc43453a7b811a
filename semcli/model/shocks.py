"""The shocks that a scenario can state, and one shock with its labels resolved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np

from semcli.arrays import Array
from semcli.errors import Faults, InputError, figure, listing

CHANGES = ("set", "add", "scale", "table")


@dataclass(frozen=True)
class Kind:
    selects: Literal["routes", "regions", "quotas"]
    words: str
    changes: tuple[str, ...] = CHANGES  # exactly one of these is needed
    options: tuple[str, ...] = ()
    rate: bool = False  # a fraction of the price: 0.1 is 10%
    never_negative: bool = False
    holds: Literal["quantity", "price", "number"] = "quantity"  # what a table by region has, if not rates


# Within one file, shocks apply in this order.
KINDS = {
    "tariffs": Kind("routes", "all tariffs", rate=True),
    "advalorem_tariff": Kind("routes", "the ad valorem tariff", rate=True),
    "specific_tariff": Kind("routes", "the specific tariff"),
    "transport": Kind("routes", "the transport cost"),
    "export_tax": Kind("routes", "the export tax", rate=True),
    "export_subsidy": Kind("routes", "the export subsidy", rate=True),
    "undertaking": Kind("routes", "the price undertaking", rate=True),
    "production_subsidy": Kind("regions", "the production subsidy", rate=True),
    "consumption_tax": Kind("regions", "the consumption tax", rate=True),
    "price_floor": Kind("regions", "the price floor", never_negative=True, holds="price"),
    "supply_elasticity": Kind("regions", "the supply elasticity", ("set", "scale"), never_negative=True),
    "demand_elasticity": Kind("regions", "the demand elasticity", ("set", "scale")),
    "substitution_elasticity": Kind("regions", "the substitution elasticity", ("set", "scale"), never_negative=True),
    "supply": Kind("regions", "supply at every price", ("scale",)),
    "demand": Kind("regions", "demand at every price", ("scale",)),
    "market_power": Kind("regions", "the sellers' conduct", options=("cartel",), never_negative=True, holds="number"),
    "processing_cost": Kind("regions", "the cost of processing", options=("process",), holds="price"),
    "processing_capacity": Kind("regions", "the processing capacity", options=("process",), never_negative=True),
    "hub_cost": Kind("regions", "the hub's cost", holds="price"),
    "hub_capacity": Kind("regions", "the hub's capacity", never_negative=True),
    "storage_cost": Kind("regions", "the cost of storage", holds="price"),
    "storage_capacity": Kind("regions", "the storage capacity", never_negative=True),
    "opening_stock": Kind("regions", "the opening stock", never_negative=True),
    "ban": Kind("routes", "trade", ()),
    "quota_limit": Kind("quotas", "the limit", ("set", "add", "scale"), never_negative=True),
    "end_quota": Kind("quotas", "the quota", ()),
    "quota": Kind("routes", "trade", ("limit",), ("rent_to", "name")),
    "tariff_quota": Kind("routes", "trade", ("limit",), ("advalorem", "specific", "rent_to", "name")),
}


@dataclass(frozen=True)
class Selection:
    """Masks over the labels. A shock on regions uses `origins`."""

    goods: Array
    origins: Array
    destinations: Array
    local: bool = False
    via: Array | None = None  # a mask by origin and destination

    def regions(self) -> Array:
        return self.goods[:, None] & self.origins

    def routes(self) -> Array:
        pairs = self.origins[:, None] & self.destinations
        if self.via is not None:
            pairs &= self.via
        if not self.local:
            np.fill_diagonal(pairs, False)
        return self.goods[:, None, None] & pairs


@dataclass(frozen=True)
class Shock:
    kind: str
    place: str  # the file and entry, for messages
    words: str
    selection: Selection
    years: Array
    change: str = ""
    value: Array | float = 0.0  # an array runs year, good, region[, partner], and NaN leaves a cell as it is
    names_routes: bool = False  # both ends were named, so the user means these very routes
    names_years: bool = False
    advalorem: float = 0.0
    specific: float = 0.0
    rent_to: str = "importer"
    name: str = ""  # of a quota, or of a cartel
    of_baseline: bool = False  # a quota's limit is a share of the baseline's flows
    processes: tuple[str, ...] = ()
    period: int = 0  # among linked ones, for a shock that acts on each by itself

    def selected(self, existing: Array) -> Array:
        """The mask of what this shock acts on, among the routes or regions that exist."""
        chosen = self.selection.routes() if existing.ndim == 3 else self.selection.regions()
        chosen = chosen & existing & ~np.isnan(self.value)
        if not chosen.any():
            hint = "open route (local sales need local = true)" if existing.ndim == 3 else "region that has such data"
            raise InputError(f"{self.place}: selects no {hint}. Check its labels, or remove it.")
        return chosen

    def changed(self, values: Array | float) -> Array | float:
        """`values` with this shock's number set, added or multiplied, wherever they are."""
        change = {"add": np.add, "scale": np.multiply}.get(self.change, lambda _, new: new)
        return change(values, self.value)

    def applied(self, values: Array, existing: Array) -> Array:
        """`values` after this shock."""
        return np.where(self.selected(existing), self.changed(values), values)

    def applied_to_rate(self, rates: Array, existing: Array) -> Array:
        rates = self.applied(rates, existing)
        if rates.min() <= -1:
            raise InputError(
                f"{self.place}: makes a rate of {figure(100 * rates.min())}%, and a rate must stay above -100%. "
                "Rates are fractions: 0.1 is 10%."
            )
        return rates


@dataclass(frozen=True)
class Scenario:
    name: str
    description: str = ""
    shocks: tuple[Shock, ...] = ()
    uncalibrated: bool = False
    warnings: tuple[str, ...] = ()
    known_from: int = 0  # the period in which the shocks come as a surprise


State = TypeVar("State")
Instrument = Callable[[State, Shock], State]


def apply_shocks(
    state: State, shocks: tuple[Shock, ...], year: int, instruments: Mapping[str, Instrument], model: str
) -> State:
    """One year's `state` after the shocks, each through the model's instrument of that name."""
    faults = Faults()
    for shock in shocks:
        if shock.kind not in instruments:
            faults.append(
                f"{shock.place}: {model} cannot express this shock. Remove it, or use one of "
                f"{listing(list(instruments), 20)}."
            )
        elif shock.years[year]:
            value = shock.value[year] if isinstance(shock.value, np.ndarray) else shock.value
            with faults.gathering():
                state = instruments[shock.kind](state, replace(shock, value=value))
    faults.raise_any()
    return state
