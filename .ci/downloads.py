"""Import two real downloads from the folder given, and compare with figures counted from them separately."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path


def imported(provider, file, *options):
    with tempfile.TemporaryDirectory() as study:
        command = [
            "-C",
            study,
            "import",
            provider,
            Path(sys.argv[1], file).resolve(),
            "--year",
            "2022",
            "--format",
            "csv",
        ]
        subprocess.run([sys.executable, "-m", "semcli", *command, *options], check=True, stdout=subprocess.DEVNULL)
        with Path(study, "inputs_excel", "Net_Trade.csv").open(encoding="utf-8") as table:
            return {(row["from"], row["to"]): float(row["value"]) for row in csv.DictReader(table)}


wheat = imported("faostat", "faostat-trade-india.csv", "--item", "Wheat")
exports = [value for (origin, _), value in wheat.items() if origin == "IND"]
assert len(exports) == 64
assert round(sum(exports), 2) == 6_798_598.29
assert wheat["IND", "BGD"] == 2_362_527.84
assert round(sum(value for (_, to), value in wheat.items() if to == "IND"), 2) == 49.56

total = ("comtrade", "comtrade-total-2022.csv", "--item", "TOTAL", "--measure", "value")
goods = imported(*total)
assert goods["CHN", "USA"] == 575_688_091_172
assert imported(*total, "--prefer", "exporter")["CHN", "USA"] == 582_756_110_047
assert ("TWN", "CHN") in goods
assert ("CHN", "CHN") not in goods
print("Both downloads give their figures.")
