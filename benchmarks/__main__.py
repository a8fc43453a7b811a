import argparse
from pathlib import Path

from benchmarks import commands, releases, solving, whole_markets

ALL = {
    benchmark.__name__: benchmark
    for benchmark in (
        *(solving.small, solving.large, solving.growth, solving.goods, solving.quotas, solving.calibration),
        *(solving.gsim, whole_markets.shares, whole_markets.periods, whole_markets.processing),
        *(commands.whole, commands.startup, commands.world, commands.reading, commands.importing, commands.sea),
        *(releases.waits, releases.solves),
    )
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Print ratios as a Markdown table.")
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(ALL)}; the default is all")
parser.add_argument("--world", type=Path, help="a study of about 200 countries, with the default settings")
parser.add_argument("--shares", type=Path, help="a world study of one good under market shares")
parser.add_argument("--processing", type=Path, help="the same with plants, and a scenario of the same name")
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(ALL):
    parser.error(f"no benchmark is called {unknown.pop()}")
print("| Work | Measured | Result | Target | |\n|---|---|---|---|---|")
for name in arguments.names or ALL:
    for line in ALL[name](arguments):
        print(line, flush=True)
