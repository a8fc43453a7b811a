"""Finding records by our names or the note's, and setting checkpoints side by side."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from semcli.checkpoint import Checkpoint
from semcli.errors import InputError, UsageError, suggest
from semcli.model.records import Block, Records
from semcli.model.variables import WITHOUT_RECORD, canonical, describe
from semcli.outputs.tables import Table
from semcli.workflow.project import Project

_STEPS = {"1": "calibrate1", "01": "calibrate1", "2": "calibrate2", "02": "calibrate2", "03": "calibrate2"}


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


def comparison(named: dict[str, Records], variables: Sequence[str]) -> Table:
    """A row for each record, the largest difference first. Left-out zeros by route count as zeros."""
    import numpy as np
    import pandas as pd

    everywhere = set.intersection(*(set(records.variables) for records in named.values())) - {"residual"}
    anywhere = list(dict.fromkeys(name for records in named.values() for name in records.variables))
    if unknown := [name for name in variables if canonical(name) not in anywhere]:
        raise UsageError(f"None of the checkpoints has a variable '{unknown[0]}'. {suggest(unknown[0], anywhere)}")
    # A change repeats the difference of its level, so it is shown only where there is no level.
    repeats = {f"{name}{suffix}" for name in everywhere for suffix in ("_change", "_percent")}
    in_play = {name for name in anywhere if f"{name}_change" in anywhere}
    repeats |= {f"{name}{suffix}" for name in in_play for suffix in ("_change", "_percent")}
    scenarios = [set(records.variables) for records in named.values() if "welfare_change" in records.variables]
    shared = everywhere | in_play | (set.union(*scenarios) if scenarios else set())
    wanted = set(map(canonical, variables)) or (shared - repeats - {"residual"}) | ({"welfare_change"} & shared)
    keys = ["variable", "region", "partner", "good", "year"]
    columns = [
        pd.DataFrame(records.only(wanted).rows(), columns=[*keys[:4], "value", "year"]).set_index(keys)["value"]
        for records in named.values()
    ]
    frame = pd.concat(columns, axis=1, keys=range(len(named))).astype(float)
    variable, region, partner = (frame.index.get_level_values(key) for key in keys[:3])
    for column, records in enumerate(named.values()):
        by_route = [name for name in records.variables if records.get(name, "ygrp") is not None]
        zero = variable.isin(by_route) & region.isin(records.labels.regions) & partner.isin(records.labels.regions)
        zero |= (
            variable.isin(list(in_play - set(records.variables) - everywhere))
            & (len(by_route) > 0)
            & ("welfare" in records.variables)
        )
        frame.loc[zero & frame[column].isna(), column] = 0.0
    finite = frame.where(np.isfinite(frame))
    spread = (
        finite[1] - finite[0]
        if len(named) == 2
        else (finite.max(axis=1) - finite.min(axis=1)).where(finite.count(axis=1) > 1)
    )
    frame = (
        frame.assign(spread=spread).iloc[np.argsort(-spread.abs().fillna(-1).to_numpy(), kind="stable")].reset_index()
    )
    if not frame["year"].any():
        frame, keys = frame.drop(columns="year"), keys[:-1]
    return Table(
        "", [*keys, *named, "difference"], frame.to_numpy().tolist(), [""] * (len(keys) + len(named) + 1), len(keys)
    )
