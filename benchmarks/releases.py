"""Today's sem beside release 1. Each is installed afresh, and both run on the libraries of this environment."""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from benchmarks.commands import HARVESTS, SMOOTH, copied
from benchmarks.measure import faster, timed

RELEASE_1 = "3d3ede1"
ROOT = Path(__file__).parents[1]

# Each is run with that release's own benchmarks, and gives seconds.
SOLVES = {
    "One equilibrium, 200 regions": ("ours(200, repeats=9)[2]", 1),
    "One equilibrium, 1,000 regions": ("ours(1000)[2]", 1),
    "100 regions by 5 goods with cross slopes": ("ours(100, 5)[2]", 1),
    "200 regions by 10 goods with cross slopes": ("ours(200, 10, repeats=1)[2]", 3),
    "200 regions and 50 quotas": (
        "ours(200, shocks=FREE_TRADE | {'quota': [{'to': f'R{j}', 'limit': 1e5} for j in range(50)]}, repeats=9)[2]",
        1,
    ),
    "Both calibration steps, 1,000 regions": ("timed(lambda s=spatial_study(1000): calibrated(s))[1]", 1),
    "GSIM, 200 regions by 10 goods": (
        "timed(lambda b=calibrated(gsim_study(200, 10)): steps.run(b, scenario(b, FREE_TRADE)), 9)[1]",
        1,
    ),
    "Reading 1,000 regions": ("timed(lambda s=write_study(spatial_study(1000), empty()): Project(s).inputs())[1]", 1),
}
IMPORTS = """
from benchmarks.solving import *
from benchmarks.commands import *
empty = lambda: Path(tempfile.mkdtemp(dir="."))
"""


@cache
def _installed():
    """A folder for today's sem, and one for release 1."""
    scratch = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, scratch)
    source, new, old = scratch / "source", scratch / "new", scratch / "old"
    subprocess.run(["git", "clone", "-q", "--no-checkout", ROOT, source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "-q", RELEASE_1], check=True)
    for tree, target, more in ((ROOT, new, []), (source, old, ["countryinfo"])):
        install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", target]
        subprocess.run([*install, tree, *more], check=True, capture_output=True)
        shutil.copytree(tree / "benchmarks", target / "benchmarks")
    return new, old


def _python(folder, *arguments):
    """Python looks in its working folder first."""
    environment = os.environ | {"SEM_CACHE": str(folder / "cache")}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True, text=True).stdout


def _in_turns(measure, repeats):
    """The least of each release's times."""
    return map(min, zip(*([measure(folder) for folder in _installed()] for _ in range(repeats))))


def _whole(*command, repeats=7, before=lambda folder: None):
    def seconds(folder):
        before(folder)
        return timed(lambda: _python(folder, "-m", "semcli", "-C", "study", *command), 1)[1]

    return _in_turns(seconds, repeats)


def waits(studies):
    if studies.world is None:
        return
    for folder in _installed():
        study = copied(studies.world, folder / "study")
        name = min(path.stem for path in (study / "scenarios").iterdir())
        (study / "sem.toml").write_text(SMOOTH)
        (study / "scenarios" / "Harvests.toml").write_text(HARVESTS)
    yield faster("`sem calibrate1` on the world study, against release 1", *_whole("calibrate1"), 1)
    yield faster("`sem calibrate2`, the same", *_whole("calibrate2"), 2)
    yield faster("`sem run` with its workbook", *_whole("run", name), 1.5)
    yield faster("`sem run --no-workbook`", *_whole("run", name, "--no-workbook"), 1)
    yield faster("`sem report`", *_whole("report", name), 1.5)
    first = _whole("report", name, repeats=3, before=lambda folder: shutil.rmtree(folder / "cache", True))
    yield faster("The first `sem report` on a machine", *first, 1.5)
    new = _installed()[0]
    (new / "study" / "sem.toml").write_text('[calibration]\nmethod = "shares"\n')
    _python(new, "-m", "semcli", "-C", "study", "all", "--no-workbook")
    sweeps = _whole("sweep", "Harvests", "--draws", 512, repeats=3)
    yield faster("`sem sweep` of 512 harvests under `shares`, against release 1's under `pmp`", *sweeps, 4)


def solves(_):
    for work, (code, target) in SOLVES.items():
        times = _in_turns(lambda folder, code=code: float(_python(folder, "-c", f"{IMPORTS}print({code})")), 2)
        yield faster(f"{work}, against release 1", *times, target)
