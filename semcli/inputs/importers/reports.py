"""What the countries report, and how two reports of one flow become one number."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import median

from semcli.errors import InputError, counted, figure, listing
from semcli.inputs import limits
from semcli.inputs.numbers import parse

Route = tuple[str, str]


@dataclass
class Reports:
    """Values by kind ('importer', 'exporter', 'Production', 'Prodprice'), then by route or by country."""

    values: dict[str, dict] = field(default_factory=lambda: defaultdict(dict))
    units: dict[str, str] = field(default_factory=dict)
    dropped: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))  # by reason, then by name

    def drop(self, reason: str, name: str = "") -> None:
        self.dropped[reason][name] += 1

    def add(self, kind: str, key: Route | str, value: float, unit: str, place: str) -> None:
        if self.units.setdefault("price" if kind == "Prodprice" else "flow", unit) != unit:
            raise InputError(
                f"{place}: is in {unit}, and earlier rows are in {self.units['flow']}. "
                "Use --measure value, or import the files one by one."
            )
        if key not in self.values[kind]:
            self.values[kind][key] = value
        elif self.values[kind][key] == value:
            self.drop("repeated")
        else:
            what = f"the flow from {key[0]} to {key[1]}" if isinstance(key, tuple) else f"{kind} of {key}"
            raise InputError(
                f"{place}: gives {what} as {value:,.10g}, and an earlier row as "
                f"{self.values[kind][key]:,.10g}. Leave out the older download."
            )

    def add_flow(self, imports: bool, reporter: str, partner: str, value: float, unit: str, place: str) -> None:
        if reporter == partner:
            self.drop("re-imports and re-exports", reporter)
        else:
            self.add(
                "importer" if imports else "exporter",
                (partner, reporter) if imports else (reporter, partner),
                value,
                unit,
                place,
            )

    def flows(self, prefer: str) -> dict[Route, float]:
        other = "exporter" if prefer == "importer" else "importer"
        return {route: value for route, value in (self.values[other] | self.values[prefer]).items() if value}

    def remarks(self, prefer: str) -> Iterator[str]:
        imports, exports = self.values["importer"], self.values["exporter"]
        gaps = {
            route: abs(imports[route] - exports[route])
            for route in sorted(imports.keys() & exports.keys())
            if imports[route] or exports[route]
        }
        if gaps:
            shares, worst = (
                [gap / max(imports[route], exports[route]) for route, gap in gaps.items()],
                max(gaps, key=gaps.__getitem__),
            )
            yield (
                f"Both ends report {counted(len(gaps), 'flow')}, and the {prefer}'s report is used. They disagree by "
                f"{100 * median(shares):.1f}% at the median, and most from {worst[0]} to {worst[1]}: "
                f"{figure(imports[worst])} says the importer, {figure(exports[worst])} the exporter."
            )
        for reason, names in self.dropped.items():
            named = listing([name for name, _ in names.most_common() if name], 4)
            yield f"Dropped {counted(names.total(), 'row')}: {reason}{f' ({named})' if named else ''}."


def amount(text: str, place: str, delimiter: str) -> float | None:
    """None for a blank."""
    if text in ("", "NA", "N/A"):
        return None
    value = parse(text, "," if delimiter == ";" and "," in text else ".")
    doubtful = "," in text if delimiter != ";" else parse(text, ",") not in (None, value)
    if value is None or not 0 <= value <= limits.MAGNITUDE or doubtful:
        raise InputError(
            f"{place}: '{text}' is not a plain number of 0 or more. "
            "Download the file again, with no thousands separator."
        )
    return value


def merged(values: dict, keep: list[str], rest: str | None) -> dict:
    """Sums by route or by country, with all but `keep` under `rest`, or left out if there is none."""
    sums: dict = defaultdict(float)
    for key, value in sorted(values.items()):
        ends = tuple(end if end in keep else rest for end in (key if isinstance(key, tuple) else (key,)))
        if None not in ends and len(set(ends)) == len(ends):
            sums[ends if isinstance(key, tuple) else ends[0]] += value
    return dict(sums)
