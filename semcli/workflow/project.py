"""A study's folder: its settings, tables and checkpoints, and whether a checkpoint still matches them."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, cast

import msgspec

from semcli import checkpoint as checkpoint_file
from semcli.checkpoint import Checkpoint, Link
from semcli.errors import Faults, InputError, listing, suggest
from semcli.files import digest, legible, read_bytes, reading, shown
from semcli.inputs.settings import SETTINGS_FILE, read_settings
from semcli.inputs.sources import Sources, find_tables, locate, with_columns
from semcli.model.labels import Labels, name_key
from semcli.model.seam import Step
from semcli.model.settings import Settings
from semcli.workflow.steps import CALIBRATION1, CALIBRATION2, Inputs, model_of

if TYPE_CHECKING:
    from semcli.inputs.entries import Entries

CHECKPOINTS, OUTPUTS = "checkpoints", "outputs_excel"
_COMMANDS = {CALIBRATION1: "sem calibrate1", CALIBRATION2: "sem calibrate2", "Hindcast": "sem hindcast"}


def read_inputs(sources: Sources, settings: Settings, tables: "dict[str, Entries] | None" = None) -> Inputs:
    """A checked study, or an error with every fault found. `tables` saves reading the sources again."""
    from semcli.inputs.study import read_tables, study_of

    sources = sources if tables else with_columns(sources)
    model, faults = model_of(settings), Faults(sources.faults)
    if not sources.tables and not faults:
        found = "".join(f" {warning}" for warning in sources.warnings[:5])
        raise InputError(
            f"{sources.place}: there are no tables here.{found} Go to a study's folder, name "
            "it with `sem -C DIR`, or start one with `sem init DIR`."
        )
    wanted, missing = model.wanted_tables(settings, {*sources.tables, *settings.defaults})
    faults += [
        f"{sources.place}: the table {name} is missing. Add it as a file or a sheet of that name." for name in missing
    ]
    if missing:
        faults += sources.warnings
    read = study_of(tables or read_tables(sources, wanted, settings, faults), wanted, settings, sources.place, faults)
    warnings = list(read.warnings)
    unread = [name for name in sources.tables if name not in wanted]
    # With both tariff tables, the setting `tariffs` picks one: that is as intended.
    warnings += [
        f"{sources.tables[name].place} is not used by this kind of model."
        for name in unread
        if not (
            name.startswith("Tariffs")
            and any(other.startswith("Tariffs") and other in sources.tables for other in wanted)
        )
    ]
    warnings += [
        f"The default for {name} is not used by this model, with these settings."
        for name in settings.defaults
        if name not in wanted
    ]
    if not missing:
        with faults.gathering():
            warnings += model.check(read.study)
    if faults:
        named = [fault for label, fault in read.strangers.items() if any(label in other for other in faults)]
        Faults([*named, *(w for w in read.warnings if "no other table knows" in w and not named), *faults]).raise_any()
    return Inputs(read.study, sources.hashes, (*sources.warnings, *warnings))


def opened(data: bytes, place: str) -> Checkpoint:
    checkpoint = checkpoint_file.decode(data, place)
    if checkpoint.state is None:  # a hindcast
        return checkpoint
    kind = model_of(checkpoint.settings).states[cast(Step, checkpoint.step)]
    return replace(checkpoint, state=checkpoint_file.typed(checkpoint.state, kind, place))


@dataclass(frozen=True)
class Restart:
    checkpoint: Checkpoint
    lineage: tuple[Link, ...]  # of whatever is built on it
    warnings: tuple[str, ...] = ()


class Project:
    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            raise InputError(f"{root}: is not a folder. Name a study's folder, or start one with `sem init`.")
        self.root = root

    @cached_property
    def settings(self) -> Settings:
        return read_settings(self.root)

    @cached_property
    def sources(self) -> Sources:
        with reading(self.root, self.settings.inputs):
            return find_tables(self.root, self.settings.inputs, self.settings.encoding)

    def inputs(self) -> Inputs:
        return read_inputs(self.sources, self.settings)

    def labels_if_any(self) -> Labels | None:
        """The labels of a study with faults, so that its scenarios can be checked as well."""
        from semcli.inputs.study import read_study

        try:
            sources = with_columns(self.sources)
            wanted = model_of(self.settings).wanted_tables(self.settings, sources.tables)[0]
            return read_study(sources, wanted, self.settings, Faults()).study.labels
        except InputError:
            return None

    def shown(self, path: Path) -> str:
        return shown(path, self.root)

    def output(self, name: str) -> Path:
        return locate(self.root, OUTPUTS) / name

    def checkpoint_path(self, name: str) -> Path:
        """A name with a slash is a path."""
        name = name if "/" in name else legible(name)
        file = name if name.lower().endswith(".pkl") else f"{name}.pkl"
        return self.root / file if "/" in name or "\\" in name else self.root / CHECKPOINTS / file

    def checkpoints(self) -> list[Path]:
        return sorted((self.root / CHECKPOINTS).glob("*.pkl"))

    def find(self, name: str) -> Path:
        """A checkpoint, named as loosely as a scenario may be."""
        path, known = self.checkpoint_path(name), self.checkpoints()
        if ("/" in name or "\\" in name) and (self.root / name).is_file():
            return self.root / name
        if path.is_file():
            return path
        for key in (
            (name_key(path.stem), name_key(f"scenario{path.stem}")) if path.parent == self.root / CHECKPOINTS else ()
        ):
            if len(matches := [other for other in known if name_key(other.stem) == key]) == 1:
                return matches[0]
        command = next((c for default, c in _COMMANDS.items() if name_key(default) == name_key(path.stem)), None)
        command = command or f"sem run {path.stem}"
        hint = f" {suggest(path.stem, [other.stem for other in known])}" if known and "run" in command else ""
        raise InputError(f"{self.shown(path)} is missing. Run `{command}` first, or `sem all` for every step.{hint}")

    def load(self, name: str) -> Checkpoint:
        place = self.shown(path := self.find(name))
        return opened(read_bytes(path, place), place)

    def restart(self, name: str | None, default: str) -> Restart:
        """A stale checkpoint stops the default restart. One that the user names only gets a warning."""
        checkpoint = self.load(name or default)
        stale = self.staleness(checkpoint)
        if stale and name is None:
            raise InputError(f"{stale} To use it as it is, name it: -r {default}.")
        return Restart(checkpoint, self.lineage(checkpoint, self.find(name or default)), (stale,) if stale else ())

    def lineage(self, checkpoint: Checkpoint, path: Path) -> tuple[Link, ...]:
        return (*checkpoint.lineage, Link(self.shown(path), checkpoint.checksum, _command(checkpoint)))

    def staleness(self, checkpoint: Checkpoint) -> str | None:
        """Why a checkpoint no longer matches the study, and what to run. What is not here cannot have changed."""
        lead, from_start = (
            f"{checkpoint.name} is stale:",
            "Run `sem calibrate1` and the steps after it again, or `sem all`.",
        )
        spare = {file: read() for file, read in self.sources.spare_hashes.items() if file in checkpoint.input_hashes}
        hashes, settings = self.sources.hashes | spare, self.settings
        if checkpoint.step == "hindcast":
            from_start = "Run `sem hindcast` again."
        else:
            settings = msgspec.structs.replace(settings, hindcast=checkpoint.settings.hindcast)
        if (hashes or (self.root / SETTINGS_FILE).exists()) and settings != checkpoint.settings:
            return f"{lead} {SETTINGS_FILE} has changed since. {from_start}"
        if hashes and hashes != checkpoint.input_hashes:
            changed = [
                file
                for file in sorted(hashes | checkpoint.input_hashes)
                if hashes.get(file) != checkpoint.input_hashes.get(file)
            ]
            return f"{lead} {listing(changed)} in {self.sources.place} changed since. {from_start}"
        for link, successor in zip(
            checkpoint.lineage, [*(link.command for link in checkpoint.lineage[1:]), _command(checkpoint)]
        ):
            if self.stored_checksum(self.root / link.file) not in (None, link.checksum):
                return f"{lead} {link.file} has changed since. Run `{successor}` again, and any step after it."
        for file, known in checkpoint.scenario_hashes.items():
            if (self.root / file).is_file() and digest(self.root / file, file) != known:
                return f"{lead} {file} has changed since. Run `{_command(checkpoint)}` again."
        return None

    def stored_checksum(self, path: Path) -> str | None:
        if not path.is_file():
            return None
        with reading(path, self.shown(path)), path.open("rb") as file:
            return checkpoint_file.stored_checksum(file.read(400))


def _command(checkpoint: Checkpoint) -> str:
    if checkpoint.step != "run":
        return f"sem {checkpoint.step}"
    return (
        f"sem {'sweep' if checkpoint.sweep else 'run'} "
        f"{Path(next(iter(checkpoint.scenario_hashes), checkpoint.name)).stem}"
    )
