"""What is asked of the downloads, and what they report: one figure for each kind, good, year, place and item."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from semcli.errors import InputError, counted, listing
from semcli.inputs import limits
from semcli.inputs.numbers import parse
from semcli.inputs.units import unit_of
from semcli.model.labels import label_key

Place = tuple[str, ...]  # a country, or an exporter and an importer


@dataclass(frozen=True)
class Request:
    items: tuple[tuple[str, str], ...]  # the good, which is '' if items are summed, and the provider's name or code
    years: tuple[int, ...]
    measure: str = "quantity"
    prefer: str = "importer"

    @property
    def codes(self) -> list[str]:
        return [code for _, code in self.items]

    def named(self, *names: str) -> tuple[str, str] | None:
        """The item that a row is of, by any of its names and codes."""
        keys = {label_key(name.lstrip("'")) for name in names}
        return next((item for item in self.items if label_key(item[1]) in keys), None)

    def heading_over(self, code: str, zeros_lost: bool = True) -> tuple[str, str] | None:
        """The narrowest item that a commodity code falls under, and that code. Excel drops the first zero of 0101."""

        def whole(text: str) -> str:
            return text.zfill(len(text) + len(text) % 2) if zeros_lost and text.isdigit() else text.upper()

        items = [item for item in self.items if whole(code).startswith(whole(item[1]))]
        return (max(items, key=lambda item: len(item[1]))[0], whole(code)) if items else None


class Key(NamedTuple):
    kind: str  # 'importer' or 'exporter' for a report of a flow, or else what a provider calls it
    good: str
    year: int
    place: Place


@dataclass
class Reports:
    figures: dict[Key, dict[tuple[str, str], float]] = field(
        default_factory=lambda: defaultdict(dict)
    )  # by item and unit
    dropped: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))  # by reason, then by name
    notes: dict[str, None] = field(default_factory=dict)
    # What rows were found for: items as they were asked for, or commodity codes, which count for their headings too
    items: set[str] = field(default_factory=set)
    codes: set[str] = field(default_factory=set)

    def drop(self, reason: str, name: str = "") -> None:
        self.dropped[reason][name] += 1

    def add(self, key: Key, item: str, value: float, unit: str, place: str) -> None:
        if len(key.place) > len(set(key.place)):
            return self.drop("re-imports and re-exports", key.place[0])
        if (earlier := self.figures[key].get((item, unit))) is None:
            self.figures[key][item, unit] = value
        elif earlier == value:
            self.drop("repeated")
        else:
            what = (
                f"the flow from {key.place[0]} to {key.place[1]}"
                if len(key.place) > 1
                else f"{key.kind} of {key.place[0]}"
            )
            raise InputError(
                f"{place}: gives {what} as {value:,.10g}, and an earlier row as {earlier:,.10g}. Leave out the older "
                "download."
            )
        return None

    def remarks(self) -> Iterator[str]:
        for reason, names in self.dropped.items():
            named = listing([name for name, _ in names.most_common() if name], 4)
            yield f"Dropped {counted(names.total(), 'row')}: {reason}{f' ({named})' if named else ''}."
        yield from self.notes


def is_under(item: str, heading: str) -> bool:
    """Whether a commodity code is a heading or one of its subheadings. Names do not nest."""
    return item == heading or (item.isdigit() and item.startswith(heading))


def widest(items: Collection[str]) -> list[str]:
    """A heading that is reported includes its subheadings, so those are left out."""
    return [item for item in items if not any(item != other and is_under(item, other) for other in items)]


def in_plain_unit(value: float, unit: str) -> tuple[float, str]:
    """In tonnes, dollars or head, without any thousands."""
    if (known := unit_of(unit)) and known.kind in ("quantity", "money") and (measure := known.money or known.measure):
        return value * measure.size, measure.base
    scale, _, rest = unit.strip("() ").partition(" ")
    return (value * 1000, rest) if scale == "1000" and rest else (value, unit.strip("() "))


def amount(text: str, place: str, delimiter: str) -> float | None:
    """None for a blank."""
    if text in ("", "NA", "N/A", "."):
        return None
    value = parse(text, "," if delimiter == ";" and "," in text else ".")
    doubtful = "," in text if delimiter != ";" else parse(text, ",") not in (None, value)
    if value is None or not 0 <= value <= limits.MAGNITUDE or doubtful:
        raise InputError(
            f"{place}: '{text}' is not a plain number of 0 or more. "
            "Download the file again, with no thousands separator."
        )
    return value
