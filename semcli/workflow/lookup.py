"""Finding records by our names or the note's."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from semcli.checkpoint import Checkpoint
from semcli.errors import InputError, UsageError, suggest
from semcli.model.groups import grouped
from semcli.model.records import Block, Records
from semcli.model.variables import WITHOUT_RECORD, canonical, describe
from semcli.workflow.project import Project

_STEPS = {"1": "calibrate1", "01": "calibrate1", "2": "calibrate2", "02": "calibrate2", "03": "calibrate2"}


def seen_by(checkpoint: Checkpoint, by: str) -> Checkpoint:
    """With its records by region, as they are, or by group. Earlier steps cannot then be asked for."""
    if by != "group":
        return checkpoint
    return replace(checkpoint, records=grouped(checkpoint.records, checkpoint.before), lineage=())


def chosen_records(project: Project, checkpoint: Checkpoint, names: Sequence[str]) -> Records:
    """As in GAMS, the symbols of earlier steps can still be asked for: `trade1` is always the trade of step 1."""
    if not names:
        return checkpoint.records
    blocks: dict[str, tuple[str, tuple[Block, ...]]] = {}
    for name in names:
        if name.casefold() in WITHOUT_RECORD:
            raise UsageError(f"'{name}' has no record in sem: {WITHOUT_RECORD[name.casefold()]}.")
        variable, digits = canonical(name), re.search(r"\d*$", name)
        step = _STEPS.get(digits[0]) if digits and checkpoint.step != "calibrate1" else None
        sources = (
            c for c in _with_ancestors(project, checkpoint, variable != name.casefold()) if step in (None, c.step)
        )
        source = next((c for c in sources if variable in c.records.variables), None)
        if source is None:
            known = [alias for ours in checkpoint.records.variables for alias in (ours, *describe(ours).gams)]
            raise UsageError(f"{checkpoint.name} has no variable '{name}'. {suggest(name, known)}")
        own = source.records.only([variable]).blocks
        if blocks.setdefault(variable, (source.name, own))[0] != source.name:
            raise UsageError(
                f"'{name}' and another of the names are both {variable}, of different steps. Use `sem compare`."
            )
    return replace(checkpoint.records, blocks=tuple(block for _, own in blocks.values() for block in own))


def _with_ancestors(project: Project, checkpoint: Checkpoint, wanted: bool) -> Iterator[Checkpoint]:
    yield checkpoint
    for link in reversed(checkpoint.lineage if wanted else ()):
        earlier = project.load(str(project.root.resolve() / link.file))
        if earlier.checksum != link.checksum:
            raise InputError(f"{link.file} has changed since {checkpoint.name} was made from it. Run `sem all`.")
        yield earlier
