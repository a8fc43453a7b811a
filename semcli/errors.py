"""The errors that users see, each with its exit code, and the wording that they share."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import SupportsInt

MOST_FAULTS_SHOWN = 200
OUT_OF_MEMORY = "The study does not fit in this machine's memory. Merge regions, or use fewer --jobs."


class SemError(Exception):
    """A failure with a message for the user."""

    exit_code = 1


class UsageError(SemError):
    """A command or function was called in a way that makes no sense."""

    exit_code = 2


class InputError(SemError):
    """Bad input, a checkpoint that cannot be used, or a file that cannot be written. `faults` lists each cause."""

    exit_code = 3

    @property
    def faults(self) -> tuple[str, ...]:
        return self.args

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        lines = [f"{len(self.faults)} faults in the input:", *(f"- {f}" for f in self.faults[:MOST_FAULTS_SHOWN])]
        if len(self.faults) > MOST_FAULTS_SHOWN:
            lines.append(f"... and {len(self.faults) - MOST_FAULTS_SHOWN} more.")
        return "\n".join(lines)


class NoEquilibriumError(SemError):
    """The model has no solution, or none was found that passes the certificate."""

    exit_code = 4


class NotInstalledError(SemError):
    """A solver or an optional package is missing."""

    exit_code = 5


class Faults(list[str]):
    """Gathers faults, so that the user learns of all of them at once."""

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.extend(error.faults)

    def raise_any(self) -> None:
        if self:
            raise InputError(*dict.fromkeys(self))


def nearest(word: str, known: Iterable[str], cutoff: float = 0.5) -> str | None:
    by_key = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold(), by_key, n=1, cutoff=cutoff)
    return by_key[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest valid one, else some of the choices."""
    choices = [name for name in known if name]
    if match := nearest(word, choices):
        return f"Did you mean '{match}'?"
    return f"Choose from {listing(choices, 12)}." if choices else "There are none to choose from."


def listing(items: Sequence[str], most: int = 6, total: int | None = None) -> str:
    """'A, B and C', cut short with a count. `total` counts items that the caller has already left out."""
    total = len(items) if total is None else total
    if total > most:
        return f"{', '.join(items[:most])} and {total - most:,} more"
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: SupportsInt, noun: str) -> str:
    return f"{int(number):,} {noun}{'' if int(number) == 1 else 's'}"


def figure(value: float, sign: bool = False) -> str:
    """A number for a sentence: whole with separators if large, else to four significant digits."""
    value += 0.0  # no "-0"
    lead = "+" if sign and value > 0 else ""
    return f"{lead}{value:,.0f}" if 1000 <= abs(value) < 1e18 else f"{lead}{value:.4g}"


def amount(value: float) -> str:
    """A size for a sentence, in the study's own units."""
    for name, scale in (("trillion", 1e12), ("billion", 1e9), ("million", 1e6)):
        if abs(value) >= scale * 0.9995:
            return f"{abs(value) / scale:.3g} {name}" if abs(value) < 999.5 * scale else figure(abs(value))
    return figure(abs(value))
