"""The curves fitted to `History`, for reading and as curve tables."""

from dataclasses import dataclass

import numpy as np

from semcli.errors import Faults, InputError
from semcli.inputs.study import read_study
from semcli.outputs.tables import Table, Value
from semcli.spatial.calibration.history import NO_INSTRUMENTS, estimate
from semcli.spatial.calibration.observation import SIDES
from semcli.workflow.project import Project


@dataclass(frozen=True)
class Estimates:
    readable: list[Table]
    curves: dict[str, Table]  # by the name of the input table
    warning: str = NO_INSTRUMENTS


def estimates(project: Project) -> Estimates:
    sources, faults = project.sources, Faults(project.sources.faults)
    if "History" not in sources.tables:
        raise InputError(
            f"{sources.place}: the table History is missing. Add it, with the columns year, region, "
            "good, supply, demand, producer_price and consumer_price."
        )
    study = read_study(sources, {"History", "Production_Subsidies"}, project.settings, faults).study
    faults.raise_any()
    labels, readable, curves = study.labels, [], {}
    several = labels.goods != ("",)
    keys = ["region", *["good"] * several]
    columns = ["intercept", *([f"slope_{good}" for good in labels.goods] if several else ["slope"])]
    for side, (name, _) in reversed(SIDES.items()):
        fit = estimate(study, side)
        cells = np.argwhere(~np.isnan(fit.intercept.T)).tolist()
        rows: list[list[Value]] = [
            [labels.regions[i], *[labels.goods[k]] * several, float(fit.intercept[k, i]), *fit.slope[i, k].tolist()]
            for i, k in cells
        ]
        curves[f"{name}_Curves"] = Table("", [*keys, *columns], rows, [""] * (len(keys) + len(columns)), len(keys))
        elasticity = side * fit.elasticity(side)
        rows = [[*row, float(elasticity[k, i]), float(fit.fit[k, i])] for row, (i, k) in zip(rows, cells)]
        title = f"{name}: price = intercept {'+' if side > 0 else '-'} slope * quantity"
        units = [*[""] * len(keys), *["number"] * (len(columns) + 2)]
        readable.append(Table(title, [*keys, *columns, "elasticity at the mean", "R²"], rows, units, len(keys)))
    return Estimates(readable, curves)
