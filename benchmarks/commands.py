"""Whole commands, sweeps and reading. Those on a world study need `--world`."""

import shutil
import sys
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.markets import scenario, spatial_study, write_study
from benchmarks.measure import SEM, Line, agree, faster, peak_megabytes, process, slower, timed
from semcli import countries
from semcli.inputs.importers import sea_lanes
from semcli.spatial.solving import equilibrium
from semcli.workflow import steps
from semcli.workflow.batch import headline
from semcli.workflow.examples import FOLDER
from semcli.workflow.project import Project

SMOOTH = '[calibration]\nmethod = "pmp"\nroute_elasticity = 5\nentry_margin = 0.1\n'
HARVESTS = "[[supply]]\nscale = { uniform = [0.9, 1.1], separate = true }\n"


def copied(source, target):
    """Without the permissions, in case the source is read-only."""
    for path in (path for path in source.rglob("*") if path.is_file()):
        (copy := target / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    return target


def startup(_):
    with tempfile.TemporaryDirectory() as scratch:
        study = copied(FOLDER / "agrodep", Path(scratch, "study"))
        process(*SEM, "-C", study, "all")
        pairs = [
            (process(*SEM, "-C", study, "run", "A"), process(sys.executable, "-c", "import scipy.linalg, xlsxwriter"))
            for _ in range(15)
        ]
        yield slower(
            "The whole `sem run`, five countries, against importing scipy.linalg and xlsxwriter",
            *map(min, zip(*pairs)),
            2,
        )


def whole(_):
    with tempfile.TemporaryDirectory() as scratch:
        study = write_study(spatial_study(500), Path(scratch))
        process(*SEM, "-C", study, "all", "--no-workbook")
        seconds = process(*SEM, "-C", study, "run", "FreeTrade", "--no-workbook", repeats=5)
        year = Project(study).load("FreeTrade").state.years[0]
        supply, theirs = peers.equilibrium_by_piqp(year.market)
        agree(year.result.supply, supply)
        yield faster("The whole `sem run --no-workbook`, 500 regions, against PIQP's solve", seconds, theirs, 5)


def world(studies):
    if studies.world is None:
        return
    with tempfile.TemporaryDirectory() as scratch:
        study = copied(studies.world, Path(scratch, "study"))
        yield Line(
            "`sem all` on the world study, peak memory",
            "with workbooks",
            peak_megabytes(*SEM, "-C", study, "all"),
            1000,
            "MB",
            at_most=True,
        )
        (study / "sem.toml").write_text(SMOOTH)
        (study / "scenarios" / "Harvests.toml").write_text(HARVESTS)
        process(*SEM, "-C", study, "all", "--no-workbook")
        yield _draws(Project(study).load("Calibration2"))
        for what, options in (("with its workbook", []), ("with `--no-workbook`", ["--no-workbook"])):
            sweep = (*SEM, "-C", study, "sweep", "Harvests", "--draws", 1024, *options)
            pairs = [[process(*sweep, "--jobs", jobs) for jobs in (2, 1)] for _ in range(3)]
            times = map(min, zip(*pairs))
            yield faster(f"The whole `sem sweep` of 1,024 draws {what}, 2 workers against 1", *times, 1.7)


def _draws(baseline):
    """Every region's harvest drawn within ±10%. A draw includes its records; the cold solve does not."""
    rng, year, labels, warm, cold = np.random.default_rng(0), baseline.state.years[0], baseline.records.labels, 0, 0
    for _ in range(20):
        drawn = scenario(baseline, {"supply": [{"scale": 1}]})
        scale = rng.uniform(0.9, 1.1, (1, 1, len(labels.regions)))
        drawn = replace(drawn, shocks=(replace(drawn.shocks[0], value=scale),))
        found, seconds = timed(
            lambda drawn=drawn: (done := steps.run(baseline, drawn).checkpoint, headline(done))[0], 2
        )
        market = year.market.shocked(drawn.shocks, 0, year.result.flows, labels)
        (result, _), theirs = timed(lambda market=market: equilibrium.solve(market, year.result, labels, warm=False), 2)
        agree(found.records.array("supply"), result.supply, 1e-9)
        warm, cold = warm + seconds / 20, cold + theirs / 20
    return faster("One draw of a sweep on the world study, against a cold solve", warm, cold, 3)


def reading(_):
    times = []
    for regions in (2000, 200):
        with tempfile.TemporaryDirectory() as scratch:
            study = write_study(spatial_study(regions), Path(scratch))
            times.append(timed(lambda study=study: Project(study).inputs(), 2)[1])
    yield slower("Reading 2,000 regions against 200 (100 times the cells)", *times, 150)


def importing(_):
    header = (
        "Reporter Country Code (M49),Reporter Countries,Partner Country Code "
        "(M49),Partner Countries,Item,Element,Year,Unit,Value\n"
    )
    rng = np.random.default_rng(0)
    codes = ("404", "800", "834", "894", "716", "076", "840", "356", "250", "566", "710")
    routes = [f"""'{one}","One","'{other}","Other""" for one in codes[:10] for other in codes if other != one]
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "bulk.zip")
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("bulk.csv", "w") as file:
            file.write(header.encode())
            for route in routes:
                rows = (
                    f'"{route}","Item {item}","Export quantity","{year}","t","{rng.random() * 1e4:.2f}"\n'
                    for item in range(2000)
                    for year in range(1975, 2025)
                )
                file.write("".join(rows).encode())
        command = (*SEM, "-C", scratch, "import", "faostat", path, "--item", "Item 7", "--year", 2022, "--force")
        peak = peak_megabytes(*command)
        yield Line("Importing one item of ten million rows, peak memory", "FAOSTAT's layout", peak, 500, "MB", True)
        unpacking = (sys.executable, "-m", "zipfile", "-e", path, scratch)
        yield slower(
            "The same, against unpacking them", process(*command, repeats=3), process(*unpacking, repeats=3), 3
        )


def sea(_):
    if not sea_lanes.is_installed():
        return
    with tempfile.TemporaryDirectory() as scratch:
        regions = ",".join(list(countries.every_country())[:200])
        seconds = process(*SEM, "-C", scratch, "import", "distances", "--by", "sea", "--regions", regions)
        yield Line("Distances by sea among 200 countries", "the whole command", seconds, 60, "s", at_most=True)
