"""The three steps of GSIM, with their records."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from semcli.arrays import Array, abroad, constant, diagonal, ratio
from semcli.errors import Faults, InputError, NoEquilibriumError, counted
from semcli.gsim import ces, sheets
from semcli.gsim.policies import CES_INSTRUMENTS, SHEET_INSTRUMENTS
from semcli.gsim.world import Policy, Response, World
from semcli.model.labels import Labels
from semcli.model.records import Records, blocks_from, changes, difference
from semcli.model.seam import RESIDUAL_LIMIT, Outcome
from semcli.model.settings import CalibrationSettings, Settings
from semcli.model.shocks import Scenario, apply_shocks
from semcli.model.study import Study

ELASTICITIES = ("Demand_Elasticities", "Supply_Elasticities", "Substitution_Elasticities")
OPTIONAL = (
    "TariffsAV",
    "Export_Subsidies",
    "Production_Subsidies",
    "Production",
    "Consumption",
    "Employment",
    "Regions",
)
WELFARE_PARTS = (
    "producer_surplus_change",
    "consumer_surplus_change",
    "tariff_revenue_change",
    "subsidy_savings",
    "undertaking_rent",
)
LEVELS = (
    *("trade", "trade_value", "exports", "imports", "local_sales", "supply", "demand"),
    *("market_price", "producer_price", "consumer_price", "tariff_revenue"),
)


@dataclass(frozen=True)
class Form:
    solve: Callable[[World], Response]
    accounts: Callable[[World, Response], dict[str, Array]]
    residual: Callable[[World, Response], Array]


FORMS = {
    "ces": Form(ces.solve, ces.accounts, ces.residual),
    "linear": Form(partial(sheets.solve, compound=False), sheets.accounts, partial(sheets.residual, compound=False)),
    "compound": Form(partial(sheets.solve, compound=True), sheets.accounts, partial(sheets.residual, compound=True)),
}


@dataclass(frozen=True)
class Year:
    world: World
    jobs: dict[str, Array]  # by variable: jobs over labour's share
    so_far: dict[str, Array]  # the changes since the baseline, which a stacked scenario measures from
    prices: Array  # producer and consumer price indices
    earlier: tuple[World, Array] | None = None  # the world and prices before the last shocks


@dataclass(frozen=True)
class AfterStep1:
    study: Study


@dataclass(frozen=True)
class State:
    labels: Labels
    form: str
    years: tuple[Year, ...]


def wanted_tables(settings: Settings, given: Collection[str]) -> tuple[set[str], list[str]]:
    needed = ["Net_Trade", *ELASTICITIES, *["TariffsAV"] * bool(settings.model.tariffs)]
    return {*needed, *OPTIONAL}, [name for name in needed if name not in given]


def check(study: Study) -> list[str]:
    (trade, warnings), faults = study.trade(), Faults()
    if study.settings.model.tariffs in ("specific", "both"):
        faults.append('sem.toml: GSIM has ad valorem tariffs only. Remove the setting tariffs, and give "TariffsAV".')
    if study.settings.calibration != CalibrationSettings():
        warnings.append("The settings under [calibration] are for the spatial model. GSIM takes the flows as they are.")
    for table in ELASTICITIES:
        trading = trade.any(axis=-1 if table == "Supply_Elasticities" else -2)
        if (lacking := (trading & np.isnan(study.by_region(table))).any(axis=0)).any():
            faults.append(
                f"{study.place(table)}: no value for {study.labels.where(lacking)}, which trades. Add a row for each."
            )
    for jobs, share in (("jobs", "labour_share"), ("downstream_jobs", "downstream_labour_share")):
        shares = study.by_region(f"Employment.{share}")
        if (bad := ((study.by_region(f"Employment.{jobs}") > 0) & ~((shares > 0) & (shares <= 1))).any(axis=0)).any():
            faults.append(
                f"{study.place('Employment')}: {share} of {study.labels.where(bad)} must be above 0 and at most 1."
            )
    faults.raise_any()
    if not diagonal(trade).any():
        warnings.append(
            "There are no home sales, so the results leave out domestic producers. "
            "Fill the diagonal, or add Production."
        )
    return warnings


def calibrate1(study: Study, solver: str | None) -> Outcome:
    trade = study.trade()[0]
    records = Records(study.labels, tuple(blocks_from([_flows(year) for year in trade])))
    note = f"All flows stay as observed, on {counted(np.count_nonzero(abroad(trade)), 'route')} between regions."
    return Outcome(AfterStep1(study), records, 0.0, (note,))


def baseline(study: Study) -> State:
    years = []
    for year, trade in enumerate(study.trade()[0]):
        ones = np.ones(trade.shape[:2])
        tariff, export_subsidy = (study.by_route(name, 0.0)[year] for name in ("TariffsAV", "Export_Subsidies"))
        subsidy = study.by_region("Production_Subsidies", 0.0)[year]
        policy = Policy(tariff, export_subsidy, constant(0.0, trade.shape), subsidy, ones, ones)
        em, ex, es = (np.abs(study.by_region(name, 0.0)[year]) for name in ELASTICITIES)
        jobs = {
            f"{kind}employment_change": ratio(
                *(study.by_region(f"Employment.{kind}{c}", 0.0)[year] for c in ("jobs", "labour_share"))
            )
            for kind in ("", "downstream_")
            if f"Employment.{kind}jobs" in study.tables
        }
        years.append(Year(World(trade, em, ex, es, policy, policy), jobs, {}, np.stack([ones, ones])))
    return State(study.labels, study.settings.model.form, tuple(years))


def calibrate2(start: AfterStep1, solver: str | None) -> Outcome:
    state, found = baseline(start.study), []
    for year in state.years:
        solved, world = _solve(year, state.form, state.labels), year.world
        if not np.allclose(solved["trade"], world.trade, rtol=1e-9, atol=0):
            raise NoEquilibriumError(
                "The model does not return its own baseline. Look for extreme values with `sem check`."
            )
        shares = ("import_share", "export_share", "own_price_elasticity", "cross_price_elasticity")
        found.append(
            {name: solved[name] for name in (*LEVELS, "residual")}
            | {name: getattr(world, name) for name in (*shares, "demand_elasticity", "supply_elasticity")}
            | {"advalorem_tariff": world.baseline.tariff}
        )
    records = Records(state.labels, tuple(blocks_from(found)))
    return Outcome(
        state,
        records,
        float(records.array("residual", "y").max()),
        ("Solved afresh, the model returns this baseline.",),
    )


def run(state: State, before: Records, scenario: Scenario, solver: str | None) -> Outcome:
    years, found, warnings = [], [], []
    for number, old in enumerate(state.years):
        year = replace(old, world=_shocked(old.world, state.form, scenario, number))
        solved = _solve(year, state.form, state.labels)
        so_far = {name: values for name, values in solved.items() if name not in (*LEVELS, "residual")}
        prices = np.stack([solved["producer_price"], solved["consumer_price"]])
        years.append(replace(year, so_far=so_far, prices=prices, earlier=(old.world, old.prices)))
        found.append(solved | {name: difference(so_far.get(name, 0 * was), was) for name, was in old.so_far.items()})
        if (negative := solved["trade"] < 0).any() or (prices <= 0).any():
            what = f"negative flows from {state.labels.where(negative)}" if negative.any() else "prices below zero"
            warning = (
                f'The shock is too large for the {state.form} form: it gives {what}. Set form = "ces" in sem.toml.'
            )
            warnings.append(state.labels.dated(number, warning))
    records = Records(state.labels, tuple(blocks_from(found)))
    records = records.plus(changes(records, before, LEVELS))
    return Outcome(
        replace(state, years=tuple(years)), records, float(records.array("residual", "y").max()), (), tuple(warnings)
    )


def check_scenario(study: Study, scenario: Scenario) -> None:
    state = baseline(study)
    for number, year in enumerate(state.years):
        _shocked(year.world, state.form, scenario, number)


def _shocked(world: World, form: str, scenario: Scenario, year: int) -> World:
    if scenario.uncalibrated:
        raise InputError(
            f'{scenario.name}: GSIM takes its data as they are, so there is no start = "uncalibrated". Remove it.'
        )
    instruments = CES_INSTRUMENTS if form == "ces" else SHEET_INSTRUMENTS
    return apply_shocks(world, scenario.shocks, year, instruments, f'GSIM with form = "{form}"')


def _flows(trade: Array) -> dict[str, Array]:
    between = abroad(trade)
    return {
        "trade": trade,
        "exports": between.sum(axis=-1),
        "imports": between.sum(axis=-2),
        "local_sales": diagonal(trade),
    }


def _solve(year: Year, form_name: str, labels: Labels) -> dict[str, Array]:
    """Every good by itself: levels, and changes since the baseline."""
    form, goods, worst = FORMS[form_name], [], 0.0
    for good in range(len(labels.goods)):
        world = year.world.good(good)
        response = form.solve(world)
        gaps = np.nan_to_num(np.abs(form.residual(world, response)), nan=np.inf)
        if gaps.max() > RESIDUAL_LIMIT:
            uncleared = (np.arange(len(labels.goods)) == good)[:, None] & (gaps > RESIDUAL_LIMIT)
            raise NoEquilibriumError(
                f"No prices were found that clear the market of {labels.where(uncleared)}. With elasticities at or "
                "near 0, supply and demand may never meet. Raise them, or ease the shock."
            )
        found = _accounts(world, response, form)
        for name, index in (("employment_change", response.supply), ("downstream_employment_change", response.demand)):
            if name in year.jobs:
                found[name] = (
                    year.jobs[name][good] * (index - 1) * (world.sells if index is response.supply else world.buys)
                )
        goods.append(found)
        worst = max(worst, float(gaps.max()))
    solved = {name: np.stack([found[name] for found in goods]) for name in goods[0]}
    if not year.world.policy.undertaking.any():
        del solved["undertaking_rent"]
    return solved | {"residual": np.array(worst)}


def _accounts(world: World, response: Response, form: Form) -> dict[str, Array]:
    before, after, found = world.baseline, world.policy, form.accounts(world, response)
    value = found.pop("border_value")
    invoiced = value * (1 + after.undertaking)
    revenue = (invoiced * after.tariff).sum(axis=0)
    found["subsidy_savings"] += (world.trade * before.export_subsidy - value * after.export_subsidy).sum(axis=1)
    found["undertaking_rent"] = (value * after.undertaking).sum(axis=1)
    revenue_change = difference(revenue, (world.trade * before.tariff).sum(axis=0))
    found["welfare_change"] = sum(found.values(), revenue_change)
    tariff_hat = world.tariff_wedge - 1
    diverted = world.cross_price_elasticity * tariff_hat
    levels = _flows(world.trade * response.volume) | {
        "trade_value": invoiced,
        "supply": world.trade.sum(axis=1) * response.supply,
        "demand": world.trade.sum(axis=0) * response.demand,
        "market_price": response.market_price,
        "producer_price": response.producer_price,
        "consumer_price": response.consumer_price,
        "tariff_revenue": revenue,
    }
    effects = {
        "own_trade_effect": world.trade * world.own_price_elasticity * tariff_hat,  # eq. 17
        "cross_trade_effect": world.trade * (diverted.sum(axis=0) - diverted),  # eq. 18
    }
    return levels | found | effects
