"""Scenario files: finding them, and reading one with its includes. Nothing in them is ever executed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from semcli.arrays import Array
from semcli.errors import Faults, InputError, listing, suggest
from semcli.files import digest, legible, shown
from semcli.inputs import limits
from semcli.inputs.goals import Goal, read_goal
from semcli.inputs.settings import read_toml
from semcli.inputs.shocks import read_shock
from semcli.inputs.sources import locate
from semcli.inputs.variations import Variation
from semcli.model.labels import Labels, label_key, name_key
from semcli.model.settings import Settings
from semcli.model.shocks import KINDS, Scenario, Shock

FOLDER = "scenarios"
_KEYS = ("description", "include", "start", "known_from", "goal")


@dataclass(frozen=True)
class ScenarioFile:
    scenario: Scenario
    variations: tuple[Variation, ...]
    hashes: dict[str, str]  # of every file read, by its path from the study's folder
    goal: Goal | None = None


def all_scenarios(root: Path) -> list[Path]:
    folder = locate(root, FOLDER)
    paths = sorted(folder.iterdir()) if folder.is_dir() else []
    return [path for path in paths if path.suffix.lower() == ".toml" and not path.name.startswith((".", "~$"))]


def find_scenario(root: Path, name: str, beside: Path | None = None) -> Path:
    """By path, or by name: 'A', 'scenario a' and 'ScenarioA' all find scenarios/ScenarioA.toml."""
    stem = re.sub(r"\.toml$", "", name, flags=re.IGNORECASE)
    for folder in filter(None, (beside, locate(root, FOLDER), *([root] if stem != name or "/" in name else []))):
        for path in (folder / name, folder / f"{stem}.toml"):
            if path.suffix.lower() == ".toml" and path.is_file():
                # The file's own spelling, also where the file system ignores case.
                return min(
                    path.parent.iterdir(),
                    key=lambda p: (p.name != path.name, p.name.casefold() != path.name.casefold()),
                )
    known = all_scenarios(root)
    for key in (name_key(stem), name_key(f"scenario{stem}")):
        matches = [path for path in known if name_key(path.stem) == key]
        if len(matches) > 1:
            raise InputError(f"'{name}' could be {listing([path.name for path in matches])}. Give the exact name.")
        if matches:
            return matches[0]
    remedy = suggest(stem, [path.stem for path in known]) if known else f"Write one as {FOLDER}/{Path(stem).name}.toml."
    raise InputError(f"There is no scenario '{name}' in {FOLDER}/. {remedy}")


def read_scenario(
    source: Path | Mapping[str, Any], root: Path, labels: Labels, settings: Settings, name: str = ""
) -> ScenarioFile:
    reader = _Reader(root, labels, settings)
    content = reader.read(source, ()) if isinstance(source, Path) else reader.add(source, "", name, None, ())
    reader.faults.raise_any()
    name = legible(source.stem) if isinstance(source, Path) else name
    shocks = tuple(_from_period(shock, reader.known_from, labels) for shock in reader.shocks)
    scenario = Scenario(
        name, content.get("description", ""), shocks, reader.uncalibrated, tuple(reader.warnings), reader.known_from
    )
    sought = [varied for varied in reader.variations if varied.sought]
    goal = read_goal(reader.goal, sought, labels, next(iter(reader.hashes), name))
    return ScenarioFile(
        scenario, tuple(varied for varied in reader.variations if not varied.sought), reader.hashes, goal
    )


def _from_period(shock: Shock, first: int, labels: Labels) -> Shock:
    """In a surprise, a shock that names no period starts when it becomes known."""
    if shock.years[:first].any() and shock.names_years:
        raise InputError(
            f"{shock.place}: acts before {labels.years[first]}, the period in known_from, so it is no surprise. "
            "Name a later period, or change known_from."
        )
    return replace(shock, years=shock.years & (np.arange(len(shock.years)) >= first))


@dataclass
class _Reader:
    root: Path
    labels: Labels
    settings: Settings
    shocks: list[Shock] = field(default_factory=list)
    variations: list[Variation] = field(default_factory=list)
    hashes: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    faults: Faults = field(default_factory=Faults)
    uncalibrated: bool = False
    known_from: int = 0
    goal: Any = None

    def read(self, path: Path, chain: tuple[str, ...]) -> Mapping[str, Any]:
        place = shown(path.resolve(), self.root.resolve())
        if place in chain:
            raise InputError(
                f"{chain[0]}: its includes form a cycle ({' → '.join([*chain, place])}). Remove one of them."
            )
        if len(chain) > limits.INCLUDE_DEPTH:
            raise InputError(
                f"{chain[0]}: its includes nest more than {limits.INCLUDE_DEPTH} deep. Include them side by side."
            )
        if place in self.hashes:  # reached by two paths: its shocks apply once
            return {}
        self.hashes[place] = digest(path, place, limits.TOML_BYTES)
        return self.add(*read_toml(path, place), place, path.parent, (*chain, place))

    def add(
        self, content: Mapping[str, Any], text: str, place: str, folder: Path | None, chain: tuple[str, ...]
    ) -> Mapping[str, Any]:
        self.faults += [
            f"{place}: has the unknown key '{key}'. {suggest(key, [*_KEYS, *KINDS])}"
            for key in content
            if key not in (*_KEYS, *KINDS)
        ]
        if not isinstance(content.get("description", ""), str):
            self.faults.append(f"{place}: description must be text in quotes.")
        includes = content.get("include", [])
        for include in includes if isinstance(includes, list) else [includes]:
            with self.faults.gathering():
                try:
                    path = find_scenario(self.root, str(include), folder)
                except InputError as error:
                    raise InputError(f"{place}: cannot include '{include}'. {error}") from None
                self.read(path, chain)
        if content.get("start", "calibrated") not in ("calibrated", "uncalibrated"):
            self.faults.append(
                f"{place}: start cannot be {content['start']!r}. "
                f"{suggest(str(content['start']), ['calibrated', 'uncalibrated'])}"
            )
        self.uncalibrated = content["start"] == "uncalibrated" if "start" in content else self.uncalibrated
        self.goal = content.get("goal", self.goal)
        if "known_from" in content:
            self._set_surprise(str(content["known_from"]), place)
        self._add_shocks(content, text, place, folder)
        return content

    def _set_surprise(self, period: str, place: str) -> None:
        periods = list(map(label_key, self.labels.years))
        if not self.labels.linked:
            self.faults.append(f"{place}: known_from needs several periods that a table Stocks links. Remove it.")
        elif label_key(period) not in periods:
            self.faults.append(
                f"{place}: known_from names no period of the study. {suggest(period, self.labels.years)}"
            )
        else:
            self.known_from = periods.index(label_key(period))

    def _add_shocks(self, content: Mapping[str, Any], text: str, place: str, folder: Path | None) -> None:
        varied: list[tuple[int, Variation]] = []
        headers = re.findall(r"^\s*\[\[\s*(\w+)", text, re.MULTILINE)
        for kind in (kind for kind in KINDS if kind in content):
            entries = [content[kind]] if isinstance(content[kind], Mapping) else content[kind]
            if not isinstance(entries, list) or not all(isinstance(entry, Mapping) for entry in entries):
                self.faults.append(f"{place}: write {kind} as a section [[{kind}]], with its keys on the lines below.")
                continue
            if len(self.shocks) + len(entries) > limits.SHOCKS:
                raise InputError(
                    f"{place}: has more than {limits.SHOCKS:,} shocks. Give many values at once with 'table'."
                )
            written = [position for position, header in enumerate(headers) if header == kind]
            for index, entry in enumerate(entries):
                where = f"{place}, [[{kind}]]" + f" number {index + 1}" * (len(entries) > 1)
                with self.faults.gathering():
                    shock, variations, warnings = read_shock(
                        kind, entry, where, self.labels, lambda *a: self._table(folder, *a)
                    )
                    position = written[index] if len(written) == len(entries) else list(content).index(kind)
                    same_kind = sum(other.kind == kind for other in self.shocks) if variations else 0
                    title = f"{kind}{same_kind + 1 if same_kind else ''}"
                    varied += [
                        (position, replace(v, shock=len(self.shocks), title=f"{title}.{v.key}")) for v in variations
                    ]
                    self.shocks.append(shock)
                    self.warnings += warnings
        self.variations += [variation for _, variation in sorted(varied, key=lambda pair: pair[0])]

    def _table(self, folder: Path | None, name: str, kind: str, place: str) -> Array:
        """A file of new values, laid out like the input table of its kind. A blank leaves a value as it is."""
        from semcli.inputs.entries import read_entries
        from semcli.inputs.sources import read_grid
        from semcli.inputs.stated_units import converted, targets_named
        from semcli.inputs.study import as_arrays
        from semcli.inputs.tables import TABLES

        folders = filter(None, (folder, self.root, locate(self.root, self.settings.inputs)))
        path = next((f / name for f in folders if (f / name).is_file()), None)
        if path is None:
            raise InputError(
                f"{place}: there is no file '{name}' beside the scenario or in the study's folder. Check its name."
            )
        like = {
            "tariffs": "TariffsAV",
            "advalorem_tariff": "TariffsAV",
            "specific_tariff": "TariffsSD",
            "transport": "Transport_costs",
        }
        if KINDS[kind].selects == "regions":
            like[kind] = "Production_Subsidies" if KINDS[kind].rate else "Production"
        table, file, faults = (
            TABLES[like.get(kind, "Export_Subsidies")],
            shown(path.resolve(), self.root.resolve()),
            Faults(),
        )
        self.hashes[file] = digest(path, file, limits.FILE_BYTES)
        grid = read_grid(path, f"{place}: {file}", table.name, self.settings.encoding)
        table = replace(table, blank="no data") if table.blank == "error" else table
        if KINDS[kind].holds != "quantity":
            table = replace(table, kind=KINDS[kind].holds, column_names="", words="costs?|floor")
        entries = read_entries(grid, table, self.settings, faults, set(map(label_key, self.labels.regions)))
        entries = converted(entries, targets_named(self.labels.units), faults)
        values = as_arrays(entries, self.labels, faults)[table.name]
        faults.raise_any()
        self.warnings += entries.warnings
        return values
