"""From downloads to tables: read the reports, settle the units, add up the items, and merge the regions."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from itertools import islice
from pathlib import Path
from statistics import median

from semcli.countries import country
from semcli.errors import InputError, UsageError, counted, figure, listing, suggest
from semcli.inputs.importers.download import downloads
from semcli.inputs.importers.reports import Key, Place, Reports, Request, is_under, widest
from semcli.model.labels import label_key

Figures = dict[tuple[str, int, Place], float]  # by good, year and place
_NO_QUANTITIES = ("Prodprice", "worth")


@dataclass
class Imported:
    tables: dict[str, Figures]  # Net_Trade, Production, Prodprice, TariffsAV; and the columns opening and stock
    units: dict[str, str] = field(default_factory=dict)  # by good
    unit_values: dict[tuple[str, int], float] = field(default_factory=dict)  # of the world's exports, by good and year
    lines: list[str] = field(default_factory=list)

    @property
    def regions(self) -> list[str]:
        return sorted({end for figures in self.tables.values() for *_, place in figures for end in place})


def request_for(
    items: Sequence[str], years: tuple[int, ...], measure: str = "quantity", prefer: str = "importer"
) -> Request:
    pairs = [(good.strip(), code.strip()) for good, _, code in (item.rpartition("=") for item in dict.fromkeys(items))]
    if len({bool(good) for good, _ in pairs}) > 1 or not all(code for _, code in pairs):
        raise UsageError("Give every --item as NAME=CODE, to keep them as goods, or every one as CODE, to add them up.")
    if len({label_key(code) for _, code in pairs}) < len(pairs):
        raise UsageError("An item is named twice. Give each --item once.")
    return Request(tuple(pairs), years, measure, prefer)


def read_files(
    provider_name: str, files: Sequence[tuple[Path, str]], request: Request, each_file: bool = True
) -> Reports:
    """`files` have their places. Unless `each_file` must have rows for the request, it is enough that one does."""
    provider, reports, counts = import_module(f"{__package__}.{provider_name}"), Reports(), []
    for path, place in files:
        own = [
            provider.read(download, request, reports)
            for download in downloads(path, place)
            if provider.recognises(download)
        ]
        if not own:
            raise InputError(
                f"{place}: is not a {provider.NAME} download: its first line lacks the usual columns. Use the file as "
                "it came."
            )
        counts.append(sum(own))
    found = [code.lstrip("0").upper() for code in reports.codes]
    lacking = [
        item
        for item in request.codes
        if item not in reports.items and not any(code.startswith(item.lstrip("0").upper()) for code in found)
    ]
    if lacking or (each_file and not all(counts)):
        (path, place), item = files[counts.index(min(counts)) if each_file else 0], (lacking or request.codes)[0]
        tables = (download for download in downloads(path, place) if provider.recognises(download))
        known = {
            row[c]
            for table in tables
            for c in table.columns(*provider.ITEM_COLUMNS)
            for _, row in islice(table.rows(), 300_000)
        }
        remedy = (
            "Check --year." if label_key(item) in map(label_key, known) else suggest(item, sorted(known) or ["TOTAL"])
        )
        raise InputError(f"{place}: has no rows for '{item}' in {span_of(request.years)}. {remedy}")
    return reports


def span_of(years: Sequence[int]) -> str:
    return f"{years[0]} to {years[-1]}" if len(years) > 1 else str(years[0])


def tables_from(reports: Reports, request: Request) -> Imported:
    units = _units(reports)
    sums: dict[str, Figures] = defaultdict(dict)
    for key, own in reports.figures.items():
        kept = {
            item: value for (item, unit), value in own.items() if key.kind in _NO_QUANTITIES or unit == units[key.good]
        }
        for _, unit in (pair for pair in own if key.kind not in _NO_QUANTITIES and pair[1] != units[key.good]):
            reports.drop("in a second unit", unit)
        if key.kind == "Prodprice":
            grown = {
                item: value
                for (item, unit), value in reports.figures.get(key._replace(kind="Production"), {}).items()
                if unit == "t"
            }
            sums[key.kind][key[1:]] = _mean([(price, grown.get(item, 0.0)) for item, price in kept.items()])
        elif kept:
            sums[key.kind][key[1:]] = round(sum(kept[item] for item in widest(kept)), 9)
    flows = _flows(reports, sums, units, request.prefer)
    tables = {"Net_Trade": flows} | {name: sums[name] for name in ("Production", "Prodprice", "opening", "stock")}
    if any(unit != "t" for unit in units.values()) and tables["Prodprice"]:
        tables["Prodprice"] = {
            key: price for key, price in tables["Prodprice"].items() if units.get(key[0], "t") == "t"
        }
        reports.notes["Prices by the tonne are left out where quantities are in another unit."] = None
    weighed = defaultdict(list)
    for flow, worth in sums["worth"].items():
        if worth and (quantity := sums["exporter"].get(flow)):
            weighed[flow[:2]].append((worth / quantity, quantity))
    lines = [*_disagreement(sums, request.prefer), *reports.remarks()]
    return Imported(
        {name: own for name, own in tables.items() if own},
        units,
        {key: _mean(own) for key, own in weighed.items()},
        lines,
    )


def _mean(weighted: list[tuple[float, float]]) -> float:
    """A simple mean where the weights are unknown."""
    total = sum(weight + 1e-9 for _, weight in weighted)
    return weighted[0][0] if len(weighted) == 1 else sum(value * (weight + 1e-9) for value, weight in weighted) / total


def _units(reports: Reports) -> dict[str, str]:
    """For each good: tonnes if it has them, else its commonest unit. No item may be lost by that choice."""
    counts, by_item = defaultdict[str, Counter[str]](Counter), defaultdict[tuple[str, str], set[str]](set)
    for key, own in reports.figures.items():
        for item, unit in own if key.kind not in _NO_QUANTITIES else ():
            counts[key.good][unit] += 1
            by_item[key.good, item].add(unit)
    units = {good: "t" if "t" in own else own.most_common(1)[0][0] for good, own in counts.items()}
    for (good, item), its_units in by_item.items():
        if units[good] not in its_units:
            raise InputError(
                f"'{item}' is in {listing(sorted(its_units))}, and cannot be added to what is in {units[good]}. "
                "Use --measure value, or keep the items apart with --item NAME=CODE."
            )
    return units


def _flows(reports: Reports, sums: dict[str, Figures], units: dict[str, str], prefer: str) -> Figures:
    """Item by item, the preferred report; a zero is no report."""
    other = "exporter" if prefer == "importer" else "importer"
    flows = {key: sums[prefer].get(key) or sums[other].get(key, 0.0) for key in sums[other] | sums[prefer]}
    for key in sums[prefer].keys() & sums[other].keys():
        first, second = (
            {item: v for (item, unit), v in reports.figures[Key(end, *key)].items() if v and unit == units[key[0]]}
            for end in (prefer, other)
        )
        alone = [item for item in second if not any(is_under(item, own) or is_under(own, item) for own in first)]
        flows[key] += sum(second[item] for item in widest(alone)) * bool(first)
    return {key: value for key, value in flows.items() if value}


def _disagreement(sums: dict[str, Figures], prefer: str) -> Iterator[str]:
    imports, exports = sums["importer"], sums["exporter"]
    gaps = {
        key: abs(imports[key] - exports[key])
        for key in sorted(imports.keys() & exports.keys())
        if imports[key] and exports[key]
    }
    if gaps:
        shares, worst = (
            [gap / max(imports[key], exports[key]) for key, gap in gaps.items()],
            max(gaps, key=gaps.__getitem__),
        )
        yield (
            f"Both ends report {counted(len(gaps), 'flow')}, and the {prefer}'s report is used. They disagree by "
            f"{100 * median(shares):.1f}% at the median, and most from {worst[2][0]} to {worst[2][1]}: "
            f"{figure(imports[worst])} says the importer, {figure(exports[worst])} the exporter."
        )


def codes_of(names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(found.code if (found := country(name)) else name.upper() for name in names))


def keeping(imported: Imported, names: Sequence[str], rest: str | None) -> Imported:
    """Only these regions, with all others under `rest`, or left out if there is none."""
    if not (keep := codes_of(names)):
        return imported
    present = imported.regions
    if unknown := [
        f"--regions: the files have nothing on '{code}'. {suggest(code, present)}"
        for code in keep
        if present and code not in present
    ]:
        raise InputError(*unknown)
    if rest and codes_of([rest])[0] in keep:
        raise InputError(f"--rest {rest} is one of --regions. Give it another name, such as ROW.")

    def merged(figures: Figures, combine: Callable[[list], float]) -> Figures:
        groups = defaultdict(list)
        for (good, year, place), value in sorted(figures.items()):
            ends = tuple(end if end in keep else rest or "" for end in place)
            if all(ends) and len(set(ends)) == len(ends):
                groups[good, year, ends].append(
                    (value, imported.tables.get("Production", {}).get((good, year, place), 0.0))
                )
        return {key: combine(own) for key, own in groups.items()}

    tables = {
        name: merged(own, _mean if name == "Prodprice" else lambda own: sum(v for v, _ in own))
        for name, own in imported.tables.items()
    }
    lines, before, after = (
        list(imported.lines),
        *(sum(own.get("Net_Trade", {}).values()) for own in (imported.tables, tables)),
    )
    if left_out := round(before - after, 6):
        where = f"within {rest}" if rest else "with or among other countries"
        lines.append(f"Left out {figure(left_out)} {listing(sorted(set(imported.units.values())))} of trade {where}.")
    return Imported({name: own for name, own in tables.items() if own}, imported.units, imported.unit_values, lines)
