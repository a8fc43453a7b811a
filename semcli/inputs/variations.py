"""The numbers in a shock that a sweep varies: lists, ranges and distributions."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from semcli.arrays import Array
from semcli.errors import InputError, figure, listing, suggest
from semcli.inputs import limits
from semcli.inputs.numbers import parse
from semcli.model.shocks import KINDS, Scenario, Shock

SOUGHT = "the number sought"
DISTRIBUTIONS = {
    "uniform": ("low", "high"),
    "normal": ("mean", "standard deviation"),
    "lognormal": ("mean of the log", "standard deviation of the log"),
    "triangular": ("low", "mode", "high"),
}


@dataclass(frozen=True)
class Variation:
    """One varied number. With `members`, each of those regions draws for itself."""

    key: str
    distribution: str  # '' for a list or range, and for a goal's two ends
    numbers: tuple[float, ...]  # the values to try, or the distribution's parameters
    shock: int = 0
    title: str = ""
    members: tuple[int, ...] = ()
    by_importer: bool = False
    sought: bool = False

    @property
    def words(self) -> str:
        if self.sought:
            return SOUGHT
        shown = [figure(number) for number in self.numbers[:7]]
        return (
            f"a {self.distribution} draw ({', '.join(shown)})"
            if self.distribution
            else f"each of {listing(shown, 6, len(self.numbers))}"
        )


def number(value: Any, kind: str, key: str, place: str) -> float:
    """A number of a shock, checked. A rate may be written "10%", and so may a limit."""
    rate = key == "advalorem" or (KINDS[kind].rate and key in ("set", "add"))
    percent = (rate or key == "limit") and isinstance(value, str) and value.strip().endswith("%")
    if percent and (fraction := parse(value, ".")) is not None:
        value = float(fraction)
    value = value.item() if isinstance(value, np.number) else value
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= limits.MAGNITUDE:
        raise InputError(
            f"{place}: {key} = {value!r} is not a usable number. Write one such as 0.1 or 50, without quotes."
        )
    if rate and key != "add" and value <= -1:
        raise InputError(
            f"{place}: {key} = {figure(value)} is a rate of -100% or less. Rates are fractions: 0.1 is 10%."
        )
    if value < 0 and (key in ("scale", "limit") or (key == "set" and KINDS[kind].never_negative)):
        raise InputError(
            f"{place}: {key} = {figure(value)} is negative. Give 0 or more"
            + ("; 0.8 is a fall of a fifth." if key == "scale" else ".")
        )
    return float(value)


def variation(value: list[Any] | Mapping[str, Any], kind: str, key: str, place: str) -> Variation:
    if not isinstance(value, Mapping):
        if not value:
            raise InputError(f"{place}: {key} is an empty list. Give the values to try.")
        return Variation(key, "", tuple(number(item, kind, key, place) for item in value))
    if "seek" in value:
        ends = (
            [number(end, kind, key, place) for end in value["seek"]] if isinstance(value["seek"], list | tuple) else []
        )
        if len(value) > 1 or len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError(
                f"{place}: write {key} = {{ seek = [low, high] }}, with the lower number first and nothing else."
            )
        return Variation(key, "", tuple(ends), sought=True)
    names = set(value) - {"separate"}
    if unknown := names - {"start", "stop", "steps", *DISTRIBUTIONS}:
        word = min(unknown)
        raise InputError(
            f"{place}: {key} has the unknown key '{word}'. "
            f"{suggest(word, ['start', 'stop', 'steps', 'separate', 'seek', *DISTRIBUTIONS])}"
        )
    if set(value) == {"start", "stop", "steps"} and type(value["steps"]) is int and 2 <= value["steps"] <= limits.RUNS:
        ends = [number(value[end], kind, key, place) for end in ("start", "stop")]
        return Variation(key, "", tuple(float(f"{x:.15g}") for x in np.linspace(ends[0], ends[1], value["steps"])))
    if (
        len(names) != 1
        or (name := names.pop()) not in DISTRIBUTIONS
        or not isinstance(value.get("separate", False), bool)
    ):
        raise InputError(
            f"{place}: {key} must be a range such as {{ start = 0, stop = 50, steps = 11 }}, "
            f"with 2 to {limits.RUNS:,} steps, "
            "or one distribution such as { uniform = [0.7, 1.2], separate = true }."
        )
    given = list(value[name]) if isinstance(value[name], list | tuple) else []
    valid = len(given) == len(DISTRIBUTIONS[name]) and all(
        type(x) in (int, float) and abs(x) <= limits.MAGNITUDE for x in given
    )
    if not valid or not (given[1] > 0 if "normal" in name else given == sorted(given) and given[0] < given[-1]):
        raise InputError(
            f"{place}: {name} takes [{', '.join(DISTRIBUTIONS[name])}], with some spread. Correct {value[name]!r}."
        )
    return Variation(key, name, tuple(map(float, given)))


def _quantiles(varied: Variation, shares: Array) -> Array:
    first, second, *_ = varied.numbers
    width = varied.numbers[-1] - first
    if varied.distribution == "uniform":
        return first + width * shares
    from scipy import stats

    if varied.distribution == "triangular":
        return stats.triang.ppf(shares, (second - first) / width, first, width)
    normal = stats.norm.ppf(shares, first, second)
    return normal if varied.distribution == "normal" else np.exp(np.minimum(normal, 700))


@dataclass(frozen=True)
class Plan:
    """The runs of a sweep: every point of the grid, with the same draws at each, so that points can be compared."""

    variations: tuple[Variation, ...]
    draws: Array  # draw × drawn number

    def __len__(self) -> int:
        return math.prod(self._grid) * len(self.draws)

    @property
    def _grid(self) -> list[int]:
        return [len(varied.numbers) for varied in self.variations if not varied.distribution]

    def __iter__(self) -> Iterator[tuple[float, ...]]:
        """Each run's values, in the order of `titles`. The first list written changes slowest."""
        for point in np.ndindex(*self._grid):
            for draw in self.draws.tolist():
                chosen, drawn = iter(point), iter(draw)
                yield tuple(
                    next(drawn) if v.distribution else v.numbers[next(chosen)]
                    for v in self.variations
                    for _ in v.members or (0,)
                )

    def titles(self, regions: tuple[str, ...]) -> list[str]:
        return [f"{v.title} {regions[m]}" if v.members else v.title for v in self.variations for m in v.members or (0,)]


def plan(variations: tuple[Variation, ...], draws: int, seed: int) -> Plan:
    drawn = [varied for varied in variations if varied.distribution for _ in varied.members or (0,)]
    runs = math.prod(len(varied.numbers) for varied in variations if not varied.distribution) * (draws if drawn else 1)
    if runs > limits.RUNS:
        raise InputError(f"The sweep has {runs:,} runs, and the limit is {limits.RUNS:,}. Use fewer values or draws.")
    if not drawn:
        return Plan(variations, np.zeros((1, 0)))
    from scipy.stats import qmc

    if len(drawn) > qmc.Sobol.MAXDIM:
        raise InputError(
            f"The sweep draws {len(drawn):,} numbers, and the limit is {qmc.Sobol.MAXDIM:,}. Make some draws common."
        )
    shares = qmc.Sobol(len(drawn), rng=np.random.default_rng(seed)).random_base2(math.ceil(math.log2(draws)))[:draws]
    shares = np.clip(shares, 1e-12, 1 - 1e-12)
    return Plan(variations, np.column_stack([_quantiles(varied, column) for varied, column in zip(drawn, shares.T)]))


def middle(variations: tuple[Variation, ...]) -> tuple[float, ...]:
    """One run's values: the first of each list, and the median of each distribution."""
    values = [float(_quantiles(v, np.array(0.5))) if v.distribution else v.numbers[0] for v in variations]
    return tuple(value for value, varied in zip(values, variations) for _ in varied.members or (0,))


def with_values(scenario: Scenario, variations: tuple[Variation, ...], values: tuple[float, ...]) -> Scenario:
    """The scenario of one run."""
    shocks, remaining = list(scenario.shocks), iter(values)
    for varied in variations:
        shock = shocks[varied.shock]
        drawn = [float(next(remaining)) for _ in varied.members or (0,)]
        for extreme in (min(drawn), max(drawn)):
            number(extreme, shock.kind, varied.key, shock.place)
        changed: dict[str, Any] = {"value" if varied.key == shock.change else varied.key: _spread(shock, varied, drawn)}
        shocks[varied.shock] = replace(shock, **changed)
    return replace(scenario, shocks=tuple(shocks))


def _spread(shock: Shock, varied: Variation, drawn: list[float]) -> Array | float:
    if not varied.members:
        return drawn[0]
    values = np.full(len(shock.selection.origins), np.nan)
    values[list(varied.members)] = drawn
    if KINDS[shock.kind].selects == "routes":
        values = values[None, :] if varied.by_importer else values[:, None]
    return np.broadcast_to(values, (len(shock.years), 1, *values.shape))
