"""Records as a GAMS data file, under the note's names."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from semcli.checkpoint import Checkpoint
from semcli.errors import InputError, NotInstalledError
from semcli.model.variables import describe

_BY_STEP = {
    "calibrate1": {"trade": "trade1", "supply": "supply", "demand": "demand"},
    "calibrate2": {"trade": "trade02", "producer_price": "prodprice2", "consumer_price": "consprice2"},
    "run": {
        "trade": "trade3",
        "producer_price": "prodprice3",
        "consumer_price": "consprice3",
        "supply": "supply",
        "demand": "demand",
    },
}
_SETS = {"r": "i", "p": "j", "g": "k", "o": "kk", "y": "t", "q": "q", "c": "c"}


def require() -> Any:
    """An empty container."""
    try:
        import gamspy_base
        from gams import transfer
    except ImportError as error:
        raise NotInstalledError(
            'GDX files need the optional GAMS packages. In the folder of sem, run: pip install ".[gdx]"'
        ) from error
    return transfer.Container(system_directory=gamspy_base.directory)


def gdx_file(checkpoint: Checkpoint) -> bytes:
    """A parameter for each variable, with totals: `<name>_world`, `_all` over goods, and `_mean` over years."""
    container, records = require(), checkpoint.records
    sets: dict[str, Any] = {}
    for letter in "rgyqc":
        if (labels := records.axis(letter)) not in ((), ("",)):
            if unfit := [label for label in labels if len(label.encode()) > 63 or ("'" in label and '"' in label)]:
                raise InputError(
                    f"GAMS cannot hold the label '{unfit[0]}': it allows 63 characters and one kind of quote. Shorten "
                    "it."
                )
            sets[letter] = container.addSet(_SETS[letter], records=list(labels))
    sets |= {twin: container.addAlias(_SETS[twin], sets[letter]) for letter, twin in ("rp", "go") if letter in sets}
    fullest: dict[str, str] = {}
    for block in records.blocks:
        about, full = describe(block.variable), fullest.setdefault(block.variable, block.axes)
        name = _BY_STEP.get(checkpoint.step, {}).get(block.variable, about.gams[0] if about.gams else block.variable)
        name += "".join(
            suffix
            for letter, suffix in (
                ("r", "_world"),
                ("g", "_all"),
                ("y", "_present" if records.labels.linked else "_mean"),
            )
            if letter in full and letter not in block.axes
        )
        axes = [letter for letter in "rpqcgoy" if letter in block.axes and letter in sets]
        order = [block.axes.index(letter) for letter in axes]
        values = np.moveaxis(block.values, order, range(len(order))).reshape(
            [len(records.axis(letter)) for letter in axes]
        )
        values = np.where(np.isfinite(values), values + 0.0, _not_available())
        container.addParameter(
            name,
            [sets[letter] for letter in axes],
            records=values if axes else float(values),
            description=about.meaning,
        )
    with tempfile.TemporaryDirectory() as folder:
        container.write(str(path := Path(folder, "records.gdx")))
        return path.read_bytes()


def _not_available() -> float:
    from gams.transfer import SpecialValues

    return SpecialValues.NA
