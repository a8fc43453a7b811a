"""What is kept of a sweep's runs."""

from dataclasses import dataclass

from semcli.arrays import Array

QUANTILES = (0.0, 0.05, 0.25, 0.5, 0.75, 0.95, 1.0)
STATISTICS = (
    "Mean",
    "Standard deviation",
    "Lowest",
    "5%",
    "25%",
    "Median",
    "75%",
    "95%",
    "Highest",
    "Share above zero",
)


@dataclass(frozen=True)
class Sweep:
    runs: int
    failed: int
    seed: int | None  # None if nothing was drawn
    keys: tuple[tuple[str, str, str], ...]  # region ('' is the world), good, year
    variables: tuple[str, ...]
    statistics: Array  # key × variable × STATISTICS, over the runs that succeeded

    def statistic(self, variable: str, name: str) -> Array:
        return self.statistics[:, self.variables.index(variable), STATISTICS.index(name)]
