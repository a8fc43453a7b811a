"""The solvers beside their peers. Our time always includes the tie-break and the certificate."""

import sys
from functools import cache

import numpy as np
from scipy.optimize import root

from benchmarks import peers
from benchmarks.markets import FREE_TRADE, calibrated, gsim_study, scenario, spatial_study
from benchmarks.measure import Line, agree, faster, peak_megabytes, slower, timed
from semcli.gsim import ces
from semcli.spatial.calibration.blpp import price_problems
from semcli.spatial.calibration.least_cost_flows import flow_problems
from semcli.spatial.calibration.observation import observe
from semcli.spatial.pyomo.equilibrium import solve_once
from semcli.spatial.solving import equilibrium
from semcli.workflow import steps


@cache
def _baseline(regions, goods):
    return calibrated(spatial_study(regions, goods, method="blpp" if goods == 1 else "pmp"))


def ours(regions, goods=1, shocks=FREE_TRADE, repeats=3):
    """One scenario as `sem run` solves it: the market, its equilibrium, and the seconds."""
    baseline = _baseline(regions, goods)
    year = baseline.state.years[0]
    market = year.market.shocked(scenario(baseline, shocks).shocks, 0, year.result.flows, baseline.records.labels)
    (result, _), seconds = timed(lambda: equilibrium.solve(market, year.result, baseline.records.labels), repeats)
    return market, result, seconds


def beside_piqp(regions, goods=1):
    market, result, seconds = ours(regions, goods)
    supply, theirs = min(
        (peers.equilibrium_by_piqp(market) for _ in range(3 if regions * goods <= 200 else 1)), key=lambda pair: pair[1]
    )
    agree(result.supply, supply)
    return seconds, theirs


def small(_):
    yield faster("One equilibrium, 200 regions, against PIQP", *beside_piqp(200), 5)
    market, result, seconds = ours(200)
    found, theirs = timed(lambda: solve_once(market, result, "highs"), 1)
    agree(result.supply, found.supply)
    yield faster("The same, against Pyomo + HiGHS", seconds, theirs, 150)


def large(_):
    yield faster("One equilibrium, 1,000 regions, against PIQP", *beside_piqp(1000), 100)


def _peak(work, regions, goods):
    code = f"from benchmarks.solving import ours; ours({regions}, {goods}, repeats=1)"
    peak, seconds = timed(lambda: peak_megabytes(sys.executable, "-c", code), 1)
    detail = f"calibration and one scenario, in {seconds:.0f} s"
    return Line(f"{work}, peak memory", detail, peak, 2000, "MB", at_most=True)


def growth(_):
    yield slower("2,000 regions against 200", ours(2000, repeats=2)[2], ours(200)[2], 150)
    yield _peak("2,000 regions", 2000, 1)


def goods(_):
    yield faster("100 regions by 5 goods, against PIQP", *beside_piqp(100, 5), 1)
    yield _peak("200 regions by 10 goods", 200, 10)


def quotas(_):
    _, free, none = ours(200)
    imports = (free.flows[0] * (1 - np.eye(200))).sum(axis=0)
    limits = [{"to": f"R{j}", "limit": imports[j] / 2} for j in np.argsort(-imports)[:50]]
    _, result, seconds = ours(200, shocks=FREE_TRADE | {"quota": limits})
    yield slower(f"50 quotas ({np.count_nonzero(result.rents)} binding) against none, 200 regions", seconds, none, 3)


def calibration(_):
    study = spatial_study(1000)
    first = steps.calibrate1(steps.Inputs(study, {}, ()))
    second, seen = steps.calibrate2(first.checkpoint), observe(study)[0]
    cost, lp = peers.flows_by_highs(flow_problems(seen, "net", "blpp")[0])
    agree(first.checkpoint.records.array("total_trade_cost", "yg"), cost, 1e-7)
    problem = price_problems(
        seen.market, first.checkpoint.state.flows[0], seen.starting_price(), study.settings.calibration
    )[0]
    prices, qp = peers.prices_by_piqp(problem)
    agree(second.checkpoint.records.array("producer_price"), prices)
    yield faster("`calibrate1`, 1,000 regions, against the full LP in HiGHS", first.seconds, lp, 10)
    yield faster("`calibrate2` with its proof, against the full QP in PIQP", second.seconds, qp, 10)
    yield faster("Both steps together", first.seconds + second.seconds, lp + qp, 10)


def gsim(_):
    def run(count):
        baseline = calibrated(gsim_study(200, count))
        return timed(lambda: steps.run(baseline, scenario(baseline, FREE_TRADE)))

    solved, _ = run(1)
    world = solved.checkpoint.state.years[0].world.good(0)
    response, seconds = timed(lambda: ces.solve(world), 9)
    found, theirs = timed(lambda: root(ces.Clearing(world), np.zeros(200), tol=1e-12))
    agree(response.market_price, np.exp(found.x), 1e-8)
    yield faster("GSIM, 200 regions, against `scipy.optimize.root`", seconds, theirs, 10)
    yield slower("GSIM, 100 goods against 10", run(100)[1], run(10)[1], 15)
