"""Market shares, linked periods and plants. Our time always includes the certificate."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import root

from benchmarks import peers
from benchmarks.commands import copied
from benchmarks.markets import FREE_TRADE, calibrated, scenario, seasonal_study
from benchmarks.measure import SEM, Line, agree, faster, peak_megabytes, process, slower, timed
from semcli.inputs.scenarios import all_scenarios
from semcli.spatial.periods import of_market
from semcli.spatial.solving import equilibrium
from semcli.spatial.solving.by_producer_prices import Balances
from semcli.workflow.project import Project


def _solved(baseline, content, repeats):
    """The market after a scenario, its equilibrium, and the seconds."""
    year, labels = baseline.state.years[0], of_market(baseline.records.labels)
    market = year.market.shocked(scenario(baseline, content).shocks, 0, year.result.flows, labels)
    (result, _), seconds = timed(lambda: equilibrium.solve(market, year.result, labels), repeats)
    return market, result, seconds


def seasonal(regions, periods, method, repeats=3):
    return _solved(calibrated(seasonal_study(regions, periods, method)), FREE_TRADE, repeats)


def _peak(work, *arguments):
    code = f"from benchmarks.whole_markets import seasonal; seasonal(*{arguments}, repeats=1)"
    peak, seconds = timed(lambda: peak_megabytes(sys.executable, "-c", code), 1)
    return Line(f"{work}, peak memory", f"calibration and one scenario, in {seconds:.0f} s", peak, 2000, "MB", True)


def _last_scenario(folder):
    baseline = calibrated(Project(folder).inputs().study)
    return baseline, *_solved(baseline, all_scenarios(folder)[-1], 15)


def shares(studies):
    if studies.shares:
        baseline, market, result, seconds = _last_scenario(studies.shares)
        start, balances = baseline.state.years[0].result, Balances(market)
        prices, sells = (start.producer_price.ravel(), start.consumer_price.ravel()), balances.sells

        def excess(logs):
            price = prices[0].copy()
            price[sells] *= np.exp(logs)
            return balances.at(price, prices[1]).excess[sells]

        with np.errstate(all="ignore"):
            found, theirs = timed(lambda: root(excess, np.zeros(sells.sum()), tol=1e-12), 5)
        agree(result.producer_price.ravel()[sells], prices[0][sells] * np.exp(found.x), 1e-7)
        yield faster("Market shares on a world study, against `scipy.optimize.root`", seconds, theirs, 10)
    yield _peak("Market shares, 2,000 regions", 2000, 1, "shares")


def periods(_):
    for method, routes in (("pmp", "flat routes"), ("shares", "market shares")):
        times = (seasonal(200, count, method)[2] for count in (12, 1))
        yield slower(f"200 regions with {routes}, 12 linked periods against 1", *times, 30)
        yield _peak("The same", 200, 12, method)
    market, result, seconds = seasonal(100, 12, "pmp")
    supply, theirs = min((peers.equilibrium_by_piqp(market) for _ in range(2)), key=lambda pair: pair[1])
    agree(result.supply, supply)
    yield faster("100 regions and 12 linked periods, against PIQP", seconds, theirs, 3)


def processing(studies):
    if studies.shares and studies.processing:
        times = (_last_scenario(folder)[-1] for folder in (studies.processing, studies.shares))
        yield slower("A world study of beans, meal and oil with crushing, against beans alone", *times, 10)
        yield slower("The same for the whole `sem run`", *map(_whole_run, (studies.processing, studies.shares)), 10)


def _whole_run(folder):
    with tempfile.TemporaryDirectory() as scratch:
        study = copied(folder, Path(scratch))
        process(*SEM, "-C", study, "all", "--no-workbook")
        return process(*SEM, "-C", study, "run", all_scenarios(study)[-1].stem, repeats=5)
