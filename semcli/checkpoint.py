"""The checkpoint file: a pickle of built-in types only, read by an unpickler that refuses every global.

The outer pickle is a dict with `format`, `version`, `checksum` and `payload`. The payload is the pickled fields of
`Checkpoint`, with dataclasses as dicts and arrays as bytes. So the names of those fields, and of the fields of each
model's state, are part of the format: renaming one needs a new version, and a migration in `decode`.
Format 2 only adds fields, each with a default, so format 1 is read as it is.
"""

import hashlib
import io
import math
import pickle
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import msgspec
import numpy as np

from semcli.arrays import Array, compact
from semcli.errors import InputError
from semcli.model.records import Records
from semcli.model.settings import Settings
from semcli.model.sweep import Sweep
from semcli.version import __version__

FORMAT, VERSION = "sem checkpoint", 2
_TYPES = ("<f8", "<i8", "|b1")


@dataclass(frozen=True)
class Link:
    """A checkpoint that a later one was built on."""

    file: str  # from the study's folder
    checksum: str
    command: str  # the one that makes it anew


@dataclass(frozen=True)
class Checkpoint:
    name: str
    step: str
    settings: Settings
    input_hashes: dict[str, str]
    records: Records
    state: Any
    residual: float
    solver: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    lineage: tuple[Link, ...] = ()
    readings: tuple[str, ...] = ()  # how each table was read, in a calibration
    # A scenario's own
    description: str = ""
    caveats: tuple[str, ...] = ()  # those of the warnings that a summary starts with
    shocks: tuple[str, ...] = ()  # in words
    scenario_hashes: dict[str, str] = field(default_factory=dict)
    before: Records | None = None  # what changes are measured from
    sweep: Sweep | None = None  # if so, the records are those of its central run
    written_by: str = __version__
    checksum: str = ""

    @property
    def lesser_warnings(self) -> list[str]:
        return [warning for warning in self.warnings if warning not in self.caveats]


def encode(checkpoint: Checkpoint) -> tuple[bytes, str]:
    """The file's bytes and its checksum. Equal checkpoints give equal bytes."""
    payload = _pickle(msgspec.to_builtins(replace(checkpoint, checksum=""), builtin_types=(bytes,), enc_hook=_pack))
    checksum = hashlib.sha256(payload).hexdigest()
    return _pickle({"format": FORMAT, "version": VERSION, "checksum": checksum, "payload": payload}), checksum


def stored_checksum(head: bytes) -> str | None:
    """The checksum from a file's first few hundred bytes."""
    _, found, rest = head.partition(b"checksum\x8c\x40")
    return rest[:64].decode("ascii", "replace") if found else None


def decode(data: bytes, place: str) -> Checkpoint:
    """A checkpoint whose `state` is still plain. `typed` finishes it once the model is known."""
    again = "Run the step that makes it again."
    try:
        outer = _Restricted(io.BytesIO(data)).load()
    except _ForeignError:
        outer = None
    except Exception as error:  # a damaged pickle can raise almost anything
        raise InputError(f"{place}: is cut short, damaged, or not a checkpoint. {again}") from error
    if not isinstance(outer, dict) or outer.get("format") != FORMAT:
        raise InputError(f"{place}: is not a checkpoint of sem, and was not opened. {again}")
    if isinstance(outer.get("version"), int) and outer["version"] > VERSION:
        raise InputError(
            f"{place}: has format {outer['version']}, which is too new for this sem. "
            "Upgrade sem, or run the step again."
        )
    try:
        if outer["version"] not in (1, 2) or hashlib.sha256(outer["payload"]).hexdigest() != outer["checksum"]:
            raise ValueError
        content = _Restricted(io.BytesIO(outer["payload"])).load()
    except Exception as error:
        raise InputError(f"{place}: is damaged: it does not match its checksum. {again}") from error
    return replace(typed(content, Checkpoint, place), checksum=outer["checksum"])


def typed(content: Any, kind: type, place: str) -> Any:
    try:
        return msgspec.convert(content, kind, builtin_types=(bytes,), dec_hook=_unpack)
    except (msgspec.ValidationError, KeyError, IndexError) as error:
        raise InputError(f"{place}: is damaged ({error}). Run the step that makes it again.") from error


class _ForeignError(Exception):
    pass


class _Restricted(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> NoReturn:
        raise _ForeignError


def _pickle(content: Any) -> bytes:
    file = io.BytesIO()
    pickler = pickle.Pickler(file, protocol=4)
    pickler.fast = True  # no memo: the bytes would depend on which equal strings happen to be one object
    pickler.dump(content)
    return file.getvalue()


def _pack(value: Any) -> Any:
    """An array as its type, shape and bytes. Repeated axes are stored once, and of a sparse array only what is set."""
    if isinstance(value, np.generic):
        return value.item()
    small = np.asarray(compact(value), dtype={"f": "<f8", "i": "<i8", "b": "|b1"}[value.dtype.kind])
    packed = {"dtype": small.dtype.str, "shape": value.shape, "stored": small.shape}
    if small.itemsize > 1 and np.count_nonzero(used := small != 0) < small.size / 4:
        return packed | {"index": np.flatnonzero(used).astype("<i8").tobytes(), "data": small[used].tobytes()}
    return packed | {"data": small.tobytes()}


def _unpack(kind: type, packed: Any) -> Array:
    if packed["dtype"] not in _TYPES:
        raise ValueError("an array of an unknown type")
    values = np.frombuffer(packed["data"], packed["dtype"])
    if "index" in packed:
        values, stored = np.zeros(math.prod(packed["stored"]), packed["dtype"]), values
        values[np.frombuffer(packed["index"], "<i8")] = stored
    return np.broadcast_to(values.reshape(packed["stored"]), packed["shape"])
