"""The spatial model at the seam: its steps, and how its results are laid out."""

from dataclasses import replace

import numpy as np

from semcli.arrays import Array, ratio
from semcli.model.seam import Diagram, Model, Panel, Presentation, Problem, Step
from semcli.model.study import Study
from semcli.spatial import steps
from semcli.spatial.accounts import RARE_PARTS, WELFARE_PARTS
from semcli.spatial.calibration import requirements
from semcli.spatial.states import AfterStep1, Solved
from semcli.spatial.straight_curves import Curves
from semcli.spatial.wording import suspect_inputs

MARKET = ("supply", "consumer_price", "producer_price", "demand", "exports", "imports", "public_purchases", "unsold")
WELFARE = (*WELFARE_PARTS, "welfare")
PLANTS = ("net_processing", "net_release", "hub_loss")
BALANCE = ("supply", "imports", *PLANTS, "demand", "exports", "public_purchases", "unsold")

PRESENTATION = Presentation(
    name="Spatial equilibrium",
    results={
        "Market": (
            Panel("Market variables: baseline", MARKET, baseline=True),
            Panel("Market variables: scenario", MARKET),
            Panel("Variation in market variables", tuple(f"{name}_percent" for name in MARKET)),
        ),
        "Balance": (
            Panel("Balance: baseline", BALANCE, baseline=True, needs=PLANTS),
            Panel("Balance: scenario", BALANCE, needs=PLANTS),
        ),
        "Trade": (
            Panel("Trade: baseline", ("trade",), baseline=True),
            Panel("Trade: scenario", ("trade",)),
            Panel("Variation in trade", ("trade_percent",)),
            Panel("Trade created and diverted, by importer", ("trade_created", "trade_diverted")),
        ),
        "Welfare": (
            Panel("Welfare variables: baseline", WELFARE, baseline=True),
            Panel("Welfare variables: scenario", WELFARE),
            Panel("Variation in welfare variables", (*(f"{name}_change" for name in WELFARE), "welfare_percent")),
            Panel("Cost of switching sources, which is inside the consumer price", ("switching_cost",)),
        ),
    },
    calibration={
        "Market": (
            Panel("Quantities", ("observed_supply", "supply", "observed_demand", "demand")),
            Panel("Prices", ("observed_producer_price", "producer_price", "observed_consumer_price", "consumer_price")),
        ),
        "Balance": (Panel("Balance", BALANCE, needs=PLANTS),),
        "Routes": (
            Panel(
                "Flows and costs",
                ("observed_trade", "trade", "observed_transport_cost", "transport_cost", "cost_adjustment"),
            ),
        ),
        "Curves": tuple(
            Panel(
                f"{side.title()} curves",
                tuple(f"{side}_{part}" for part in ("intercept", "slope", "elasticity", "fit")),
            )
            for side in ("demand", "supply")
        ),
    },
    welfare_parts=tuple(f"{name}_change" for name in WELFARE_PARTS),
    rare_parts=tuple(f"{name}_change" for name in RARE_PARTS),
)


def check(study: Study) -> list[str]:
    requirements.check(study)
    return suspect_inputs.warnings(study)


def diagrams(solved: Solved, after: bool) -> Diagram:
    """Each curve with the other goods' quantities held, over prices around both equilibria."""

    def quantities(curves: Curves, prices: Array) -> Array:
        rise = curves.side * (prices - curves.price[..., None])
        straight = curves.quantity[..., None] + ratio(rise, (curves.own_slope * ~curves.fixed)[..., None])
        if (bend := curves.bend) is None:
            return straight
        alone = replace(bend, cross=None)
        shape = alone.at(np.moveaxis(prices, -1, 0)) * ratio(curves.quantity, alone.at(curves.price), 1.0)
        return np.where(bend.cells[..., None], np.moveaxis(shape, 0, -1), straight)

    years = []
    for year in solved.years:
        now = (year.market.supply, year.market.demand)
        around = np.array([np.where(c.present, c.price, np.nan) for c in (*now, *year.earlier)])
        low, high = np.nan_to_num(np.fmin.reduce(around)), np.nan_to_num(np.fmax.reduce(around))
        reach = np.maximum(high - low, 0.1 * high)
        prices = np.linspace(np.maximum(low - reach, 0.5 * low * year.market.demand.bent), high + reach, 25, axis=-1)
        supply, demand = now if after else year.earlier
        years.append((prices, quantities(supply, prices), quantities(demand, prices), supply.price, demand.price))
    shape = len(solved.labels.years), len(solved.labels.goods)
    return Diagram(*(np.reshape(parts, shape + parts[0].shape[1:]) for parts in zip(*years)))


def problem(step: Step, state: AfterStep1 | Solved, as_conditions: bool) -> Problem:
    from semcli.spatial.exports import problem_of

    return problem_of(step, state, as_conditions)


MODEL = Model(
    presentation=PRESENTATION,
    states={"calibrate1": AfterStep1, "calibrate2": Solved, "run": Solved},
    wanted_tables=requirements.wanted_tables,
    check=check,
    check_scenario=steps.check_scenario,
    calibrate1=steps.calibrate1,
    calibrate2=steps.calibrate2,
    run=steps.run,
    diagrams=diagrams,
    problem=problem,
)
