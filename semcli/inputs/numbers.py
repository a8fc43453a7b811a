"""Cells to numbers. Numbers typed as text take their format from the whole table, and are never guessed."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from semcli.arrays import Array
from semcli.errors import Faults
from semcli.inputs import limits
from semcli.inputs.cells import Bad, Cell, Percent
from semcli.inputs.units import Unit, unit_of
from semcli.model.labels import tidy

DASHES = ("-", "–", "—", "−")
NO_DATA = frozenset(("na", "n.a.", "n.a", "n/a", "n.d.", "..", "...", "…", ":", "."))
FREE = frozenset(("free", "duty free", "duty-free", "exempt", "exento", "libre"))  # of a tariff
# Stars, and the letters by which statistical offices flag a figure. Those that could be a size (k, m, t) are not here.
_FLAG = r"(?:[bcdefnprsuz]|[bde][ep]p?|[AEFIPRX]|Im|Fc|est\.?|prov\.?)"
_MARKS = re.compile(rf"(?: ?[*†‡]+| {_FLAG}| ?[(\[]{_FLAG}[)\]])+$")
_AROUND = re.compile(
    r"(?P<sign>[-+−–]?)(?P<before>[^\d.,+−–-]*?) ?(?P<number>[-+−–]?[\d.,][\d.,'’ ]*?(?:[eE][-+]?\d+)?) "
    r"?(?P<after>[^\d.,'’ ].*)?"
)
MOST_FAULTS = 1000  # in one table


def _pattern(decimal: str, other: str) -> re.Pattern[str]:
    whole = (
        rf"\d*|[1-9]\d{{0,2}}(?P<mark>[{other} '’])(?:\d{{3}}(?P=mark))*\d{{3}}|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    )
    number = rf"(?P<whole>{whole})(?:{decimal}(?P<part>\d*))?(?P<power>[eE][-+]?\d+)?"
    return re.compile(rf"(?P<sign>[-+−–]?) ?(?:[$€£] ?)?{number} ?(?:(?P<percent>%)|[$€£])?", re.ASCII)


_FORMATS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_NOT_THOUSANDS = re.compile(r"\.(?!\d{3}$)|(?:^-?0?|\d{4})\.", re.MULTILINE)


def parse(text: str, decimal: str) -> float | None:
    """A number typed with this decimal mark, or None. A percentage comes back as a fraction."""
    match = _FORMATS[decimal].fullmatch(tidy(text))
    if not match or not (match["whole"] or match["part"]):
        return None
    whole = re.sub(r"\D", "", match["whole"]) if len(match["whole"]) > 3 else match["whole"]
    sign = "-" if match["sign"] not in ("", "+") else ""
    power = int((match["power"] or "e0")[1:8]) - (2 if match["percent"] else 0)
    return (Percent if match["percent"] else float)(f"{sign}{whole or 0}.{match['part'] or 0}e{power}")


@lru_cache(maxsize=100_000)
def undressed(text: str) -> tuple[str, Unit | None, bool]:
    """The number in a cell, the unit beside it, and whether it had a mark or a unit. Other text stays as it is."""
    plain = _MARKS.sub("", text := tidy(text))
    if plain.casefold() in NO_DATA or plain in DASHES:
        return plain.casefold(), None, False
    found = _AROUND.fullmatch(plain)
    if (
        not found
        or not (
            beside := f"{found['before']}{' ' * bool(found['before']) * (not (found['after'] or '').startswith('/'))}"
            f"{found['after'] or ''}".strip()
        )
        or beside == "%"
    ):
        return (plain, None, plain != text) if found else (text, None, False)
    unit = unit_of(beside)
    return (found["sign"] + found["number"], unit, True) if unit and unit.kind != "rate" else (text, None, False)


def number_like(cell: Cell) -> bool:
    """Whether a cell is, or stands in for, a value rather than a label."""
    if not isinstance(cell, str):
        return True
    if cell in DASHES or cell.startswith("#") or cell.casefold() in FREE:
        return True
    return has_digit(cell) and any(parse(undressed(cell)[0], decimal) is not None for decimal in _FORMATS)


def has_digit(cell: Cell) -> bool:
    return not isinstance(cell, str) or re.search(r"[\d#]", cell) is not None


@dataclass(frozen=True)
class Numbers:
    values: Array  # NaN for a blank, a dash or a fault
    dash: Array
    percent: Array
    faulty: Array
    units: dict[int, Unit] = field(default_factory=dict)  # those that cells state, by index
    marked: int = 0  # cells with a mark or a unit that was read past
    missing: int = 0  # cells that say they have no data


def read_numbers(
    cells: Array,
    at: Callable[[int], str],
    decimal: str | None,
    likely: str | None,
    rates: bool,
    faults: Faults,
    tariffs: bool = False,
) -> Numbers:
    """All the value cells of one table, flat. `decimal` is the user's setting; `likely` is what the file implies."""
    values, filled = np.full(len(cells), np.nan), np.flatnonzero(cells != "")
    dash, percent, faulty = np.zeros((3, len(cells)), dtype=bool)
    contents = cells[filled].tolist()
    plain = _plain_numbers(contents, decimal, likely)
    if plain is not None:
        values[filled] = plain
        return Numbers(values, dash, percent, faulty)

    bare = {cell: undressed(cell) for cell in set(contents) if isinstance(cell, str)}
    bare |= {cell: ("0", None, False) for cell in bare if tariffs and cell.casefold() in FREE}
    texts = {cell: (parse(number, "."), parse(number, ",")) for cell, (number, *_) in bare.items()}
    unsure = {text for text, (dot, comma) in texts.items() if None not in (dot, comma) and dot != comma}
    votes = [sum(pair[own] is not None and pair[1 - own] is None for pair in texts.values()) for own in (0, 1)]
    mark = decimal or (("," if votes[1] > votes[0] else ".") if any(votes) else None)
    if mark is None and unsure:
        mark = likely if likely and all("," not in text for text in unsure) else None
        if mark is None:
            first = next(index for index, cell in zip(filled.tolist(), contents) if cell in unsure)
            dot, comma = texts[cells[first]]
            faults.append(
                f"{at(first)}: '{cells[first]}' could be {dot:.15g} or {comma:.15g}, "
                "and no other cell of the table tells "
                'which. Set decimal = "." or decimal = "," at the top of sem.toml.'
            )
    units, marked, missing = {}, 0, 0
    for index, cell in zip(filled.tolist(), contents):
        text, unit, had_mark = bare[cell] if isinstance(cell, str) else (None, None, False)
        value = texts[cell][mark == ","] if isinstance(cell, str) else cell
        if (
            isinstance(value, float)
            and abs(value) <= limits.MAGNITUDE
            and (rates or not (isinstance(cell, str) and "%" in cell))
        ):
            values[index], percent[index] = value, isinstance(value, Percent)
            marked += had_mark
            if unit:
                units[index] = unit
        elif text in NO_DATA:
            missing += 1
        elif text in ("", *DASHES):
            dash[index] = bool(text)
        else:
            faulty[index] = True
    faults += [f"{at(index)}: {_cause(cells[index], mark or '.')}" for index in np.flatnonzero(faulty)[:MOST_FAULTS]]
    return Numbers(values, dash, percent, faulty, units, marked, missing)


def _plain_numbers(contents: list[Cell], decimal: str | None, likely: str | None) -> Array | None:
    """The quick way, for a table of stored numbers or of text that only a decimal point can explain."""
    kinds = set(map(type, contents))
    if not kinds <= {float, str}:
        return None
    text = "\n".join(contents if kinds == {str} else [c for c in contents if isinstance(c, str)])  # type: ignore[arg-type]
    if "_" in text or not text.isascii():
        return None
    if "." in text and (decimal == "," or not (decimal or likely or _NOT_THOUSANDS.search(text))):
        return None
    try:
        values = np.fromiter(map(float, contents), np.float64, len(contents))  # type: ignore[arg-type]
    except ValueError:
        return None
    return values if (np.abs(values) <= limits.MAGNITUDE).all() else None


def _cause(cell: Cell, mark: str) -> str:
    if isinstance(cell, Bad):
        return f"holds {cell.shown}. {cell.remedy}"
    value = parse(undressed(cell)[0], mark) if isinstance(cell, str) else cell
    if isinstance(value, Percent) and abs(value) <= limits.MAGNITUDE:
        return f"'{cell}' is a percentage, and this table does not hold rates. Type a plain number."
    if value is not None:
        return f"'{cell}' is beyond ±{limits.MAGNITUDE:.0e}. Use larger units."
    if str(cell).startswith("#"):
        return f"holds the error {cell}. Mend the formula, or type the value."
    if number_like(cell) and has_digit(cell):
        return (
            f"'{cell}' is not written with the decimal mark '{mark}', as this table's numbers are. "
            "Write them all one way."
        )
    return f"'{str(cell)[:60]}' is not a number. Type a number, or empty the cell."
