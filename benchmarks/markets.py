"""Seeded studies of any size. Regions lie on a plane, sizes are lognormal, and prices rise to the east with noise."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from semcli.inputs.scenarios import read_scenario
from semcli.inputs.settings import settings_from
from semcli.model.labels import Labels
from semcli.model.settings import CalibrationSettings, ModelSettings, Settings
from semcli.model.study import Row, Study
from semcli.outputs.delimited import csv_chunks
from semcli.workflow import steps

FREE_TRADE = {"tariffs": [{"set": 0}]}


def spatial_study(regions, goods=1, **calibration):
    """About ten partners for each region, and specific duties, so that the equilibrium is also a QP for the peers."""
    rng = np.random.default_rng(regions)
    shape, between = (1, goods, regions), 1 - np.eye(regions)
    place, size = rng.random((regions, 2)), rng.lognormal(12, 1.5, shape)
    distance = np.hypot(*(np.subtract.outer(axis, axis) for axis in place.T))
    flows = np.minimum(size[..., None], size[..., None, :]) * rng.random((*shape, regions)) / 4
    flows *= rng.random(flows.shape) < 10 / regions
    flows[..., range(regions), range(regions)] = size
    price = 180 + 40 * place[:, 0] + rng.normal(0, 10, shape)
    tables = {
        "Net_Trade": flows.round(),
        "Transport_costs": np.broadcast_to((10 + 50 * distance).round(4) * between, flows.shape),
        "TariffsSD": np.broadcast_to((rng.uniform(0, 30, between.shape) * between).round(2), flows.shape),
        "Prodprice": price,
        "Demand_Elasticities": rng.uniform(0.1, 1, shape),
        "Supply_Elasticities": rng.uniform(0.3, 1.5, shape),
    }
    for name, sign, total in (("Supply", 1, flows.round().sum(axis=3)), ("Demand", -1, flows.round().sum(axis=2))) * (
        goods > 1
    ):
        root = np.sqrt(price / (total * tables.pop(f"{name}_Elasticities")))[0].T
        noise = rng.uniform(-0.3, 0.3, (regions, goods, goods)) / goods
        slope = (np.eye(goods) + noise + noise.transpose(0, 2, 1)) * (root[:, :, None] * root[:, None, :])
        tables[f"{name}_Curves.slope"] = slope.transpose(1, 0, 2)[None]
        tables[f"{name}_Curves.intercept"] = price - sign * np.einsum("nkl,ln->kn", slope, total[0])
    return Study(_labels(regions, goods), Settings(calibration=CalibrationSettings(**calibration)), tables)


def seasonal_study(regions, periods, method):
    """The same trade in each period, with a drifting price, and a store in every region."""
    study, rng = spatial_study(regions), np.random.default_rng(periods)
    tables = {name: np.repeat(values, periods, axis=0) for name, values in study.tables.items()}
    tables["Prodprice"] = tables["Prodprice"] + rng.normal(0, 5, (periods, 1, 1))
    stocks = 0.2 * np.diagonal(study.tables["Net_Trade"][0, 0])
    rows = tuple(
        Row("Stocks", {"region": region}, {"stock": stock, "opening": stock, "cost": 2.0, "elasticity": 2.0})
        for region, stock in zip(study.labels.regions, stocks.tolist())
    )
    content = {"calibration": {"method": method}}
    labels = replace(study.labels, years=tuple(map(str, range(1, periods + 1))), linked=periods > 1)
    return Study(labels, settings_from(content, "settings"), tables, rows={"Stocks": rows})


def gsim_study(regions, goods=1):
    rng = np.random.default_rng(regions)
    shape = (1, goods, regions)
    size = rng.lognormal(5, 1.5, shape)
    flows = size[..., None] * size[..., None, :] * (rng.random((*shape, regions)) + 20 * np.eye(regions))
    tables = {
        "Net_Trade": flows,
        "TariffsAV": rng.uniform(0, 0.3, flows.shape) * (1 - np.eye(regions)),
        "Demand_Elasticities": rng.uniform(0.5, 2, shape),
        "Supply_Elasticities": rng.uniform(0.5, 5, shape),
        "Substitution_Elasticities": rng.uniform(2, 8, shape),
    }
    return Study(_labels(regions, goods), Settings(model=ModelSettings(kind="gsim")), tables)


def _labels(regions, goods):
    return Labels(tuple(f"R{i}" for i in range(regions)), tuple(f"g{k}" for k in range(goods)) if goods > 1 else ("",))


def calibrated(study):
    return steps.calibrate2(steps.calibrate1(steps.Inputs(study, {}, ())).checkpoint).checkpoint


def scenario(baseline, content):
    return read_scenario(content, Path(), baseline.records.labels, baseline.settings, "Benchmark").scenario


def write_study(study, folder):
    """A study of one good as CSV files, with the scenario FreeTrade."""
    regions = study.labels.regions
    for part in ("inputs_excel", "scenarios"):
        (folder / part).mkdir(parents=True)
    for name, values in study.tables.items():
        header = ["", *regions] if values.ndim == 4 else ["region", "value"]
        rows = ([region, *np.atleast_1d(row).tolist()] for region, row in zip(regions, values[0, 0]))
        (folder / "inputs_excel" / f"{name}.csv").write_bytes(b"".join([*csv_chunks([header]), *csv_chunks(rows)]))
    (folder / "scenarios" / "FreeTrade.toml").write_text("[[tariffs]]\nset = 0\n")
    return folder
