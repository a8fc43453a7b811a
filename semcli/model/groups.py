"""Records over several regions: the world's price indices, and the groups of the table Regions."""

from dataclasses import replace

import numpy as np

from semcli.arrays import Array, abroad, ratio
from semcli.errors import InputError
from semcli.model.records import Block, Records, difference, percent
from semcli.model.variables import describe

UNGROUPED = "In no group"


def _weights(baseline: Records, price: str) -> Array:
    """The baseline quantities that change hands at a price. What plants buy and sell counts too."""
    buys = "consumer" in price
    has_plants = {"net_processing", "net_release", "hub_loss"} & set(baseline.variables)
    if has_plants:
        return baseline.array("trade", "ygrp").sum(axis=2 if buys else 3)
    return baseline.array("demand" if buys else "supply")


def price_indices(records: Records, before: Records) -> list[Block]:
    """What the baseline's quantities cost at the new prices, with 100 for what they cost before."""
    blocks = []
    for price in ("consumer_price", "producer_price"):
        weights = _weights(before, price)
        old, new = (np.nansum(weights * source.array(price), axis=2) for source in (before, records))
        blocks.append(Block(f"{price}_index", "yg", 100 + 100 * ratio(difference(new, old), old, np.nan)))
    return blocks


def grouped(records: Records, before: Records | None) -> Records:
    """A row for each group in the place of its regions. Exports and imports are those across the group's border."""
    labels = records.labels
    if not labels.groups:
        raise InputError("The study has no groups. Give the table Regions a column 'group', and run `sem all` again.")
    members = np.array([np.isin(labels.regions, group) for group in labels.groups.values()])
    members = members if members.any(axis=0).all() else np.vstack([members, ~members.any(axis=0)])
    names = (*labels.groups, UNGROUPED)[: len(members)]
    baseline = before or records
    new, old = (_levels(source, baseline, 1.0 * members) for source in (records, baseline))
    found = dict(new)
    for variable, axes in list(new):
        stem = variable.removesuffix("_change")
        if (
            variable == stem
            and before is not None
            and "y" in axes
            and (stem == "trade_within" or f"{stem}_change" in records.variables)
        ):
            found.setdefault(
                (f"{stem}_change", axes), difference(new[stem, axes], old.get((stem, axes), 0 * new[stem, axes]))
            )
    for (variable, axes), change in list(found.items()):
        stem = variable.removesuffix("_change")
        if (
            variable != stem
            and (stem, axes) in old
            and (stem == "trade_within" or f"{stem}_percent" in records.variables)
        ):
            found[f"{stem}_percent", axes] = percent(change, old[stem, axes]) + 0 * old[stem, axes]
    blocks = [Block(variable, axes, values) for (variable, axes), values in found.items()]
    kept = {block.variable for block in blocks} - {
        f"{end}{kind}" for end in _BORDER for kind in ("", "_change", "_percent")
    }
    blocks += [
        b
        for b in records.blocks
        if b.variable in kept and "r" not in b.axes and describe(b.variable.replace("_percent", "")).world == "sum"
    ]
    for price in ("consumer_price", "producer_price"):
        if (index := records.get(f"{price}_index", "yg")) is not None:
            blocks.append(Block(f"{price}_percent", "yg", index - 100))
    order = {variable: place for place, variable in enumerate(records.variables)}
    blocks.sort(key=lambda block: order.get(block.variable, len(order)))
    return Records(replace(labels, regions=names, names={}, coordinates={}, groups={}, corridors={}), tuple(blocks))


_BORDER = ("exports", "imports")


def _levels(records: Records, baseline: Records, members: Array) -> dict[tuple[str, str], Array]:
    """Sums and weighted means. A change is summed too, since some are no difference of two levels."""
    found = {}
    for block in records.blocks:
        variable, values, about = block.variable, block.values, describe(block.variable)
        if "r" not in block.axes or variable.removesuffix("_change") in _BORDER:
            continue
        if about.world == "sum" and block.axes.endswith("rp"):
            found[variable, block.axes] = members @ abroad(values) @ members.T
        elif about.world == "sum":
            place = block.axes.index("r")
            values = np.moveaxis(np.nan_to_num(values) if about.by_process else values, place, -1)
            sums = np.where(members > 0, values[..., None, :], 0.0).sum(axis=-1)
            found[variable, block.axes] = np.moveaxis(sums, -1, place)
        elif about.world == "mean" and not variable.endswith("_change"):
            weights = _weights(baseline, variable) * ~np.isnan(values)
            found[variable, block.axes] = ratio(
                np.nan_to_num(values) * weights @ members.T, weights @ members.T, np.nan
            )
    if (flows := records.get("trade", "ygrp")) is not None:
        out, into = members @ abroad(flows), members @ abroad(flows).swapaxes(-1, -2)
        found["exports", "ygr"], found["imports", "ygr"] = ((side * (1 - members)).sum(axis=-1) for side in (out, into))
        found["trade_within", "ygr"] = (out * members).sum(axis=-1)
    return found
