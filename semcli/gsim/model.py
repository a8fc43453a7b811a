"""GSIM at the seam: its steps, and how its results are laid out."""

import numpy as np

from semcli.errors import InputError
from semcli.gsim import steps
from semcli.model.seam import Diagram, Model, Panel, Presentation, Problem, Step

PRICES = ("market_price_percent", "producer_price_percent", "consumer_price_percent")
VOLUMES = ("supply", "demand", "exports", "imports")
SUMMARY = ("consumer_price_percent", "supply_percent", "producer_price_percent", "market_price_percent")

PRESENTATION = Presentation(
    name="Differentiated goods (GSIM)",
    results={
        "Market": (
            Panel("Market clearing: variation in prices and quantities", (*PRICES, "supply_percent", "demand_percent")),
            Panel("Volumes at baseline world prices: baseline", VOLUMES, baseline=True),
            Panel("Volumes at baseline world prices: scenario", VOLUMES),
            Panel("Employment", ("employment_change", "downstream_employment_change")),
        ),
        "Trade": (
            Panel("Trade at world prices: baseline", ("trade_value",), baseline=True),
            Panel("Trade at world prices: scenario", ("trade_value",)),
            Panel("Trade at world prices: change in values", ("trade_value_change",)),
            Panel("Variation in trade volumes", ("trade_percent",)),
            Panel("Trade creation: the effect of a route's own tariff", ("own_trade_effect",)),
            Panel("Trade diversion: the effect of its rivals' tariffs", ("cross_trade_effect",)),
        ),
        "Welfare": (Panel("Summary of effects", (*steps.WELFARE_PARTS, "welfare_change", *SUMMARY)),),
    },
    calibration={
        "Market": (Panel("Volumes and elasticities", (*VOLUMES, "demand_elasticity", "supply_elasticity")),),
        "Shares": (Panel("Import shares", ("import_share",)), Panel("Export shares", ("export_share",))),
        "Elasticities": (
            Panel("Own price elasticities", ("own_price_elasticity",)),
            Panel("Cross price elasticities", ("cross_price_elasticity",)),
        ),
    },
    welfare_parts=steps.WELFARE_PARTS,
)


def diagrams(state: steps.State, after: bool) -> Diagram:
    """The supply of a region's own variety and its demand for all varieties, against price indices."""
    years = []
    for year in state.years:
        earlier = year.earlier or (year.world, year.prices)
        world, (producer, consumer) = (year.world, year.prices) if after else earlier
        around = np.maximum(np.concatenate([year.prices, earlier[1]]), 0.01)
        prices = np.linspace(0.85 * around.min(axis=0), 1.15 * around.max(axis=0), 25, axis=-1)
        sides = []
        for size, elasticity in (
            (world.trade.sum(axis=2) * world.policy.supply_scale, world.supply_elasticity[..., None]),
            (world.trade.sum(axis=1) * world.policy.demand_scale, -world.demand_elasticity[..., None]),
        ):
            sides.append(
                size[..., None] * (prices**elasticity if state.form == "ces" else 1 + elasticity * (prices - 1))
            )
        years.append((prices, *sides, producer, consumer))
    return Diagram(*(np.stack(parts) for parts in zip(*years)))


def problem(step: Step, state: steps.State, as_conditions: bool) -> Problem:
    raise InputError("GSIM has no optimisation problem to export. Export its records to .csv, .xlsx or .gdx instead.")


MODEL = Model(
    presentation=PRESENTATION,
    states={"calibrate1": steps.AfterStep1, "calibrate2": steps.State, "run": steps.State},
    wanted_tables=steps.wanted_tables,
    check=steps.check,
    check_scenario=steps.check_scenario,
    calibrate1=steps.calibrate1,
    calibrate2=steps.calibrate2,
    run=steps.run,
    diagrams=diagrams,
    problem=problem,
    takes_solver=False,
)
