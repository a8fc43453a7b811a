"""Reading `sem.toml`, and TOML files at large."""

import codecs
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from semcli.errors import Faults, InputError, suggest
from semcli.files import read_bytes
from semcli.inputs import limits
from semcli.inputs.defaults import checked_defaults
from semcli.inputs.text import decode
from semcli.model.settings import Settings

SETTINGS_FILE = "sem.toml"


def read_toml(path: Path, place: str) -> tuple[dict[str, Any], str]:
    """The content, and the text."""
    text = (
        decode(read_bytes(path, place, limits.TOML_BYTES), place)
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .replace("\u00a0", " ")
    )
    try:
        return tomllib.loads(text), text
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{place}: is not valid TOML: {error}. Put text in straight quotes ("UGA"), and write numbers with a '
            "decimal point and no separators (1500.5)."
        ) from error


def read_settings(root: Path) -> Settings:
    path = root / SETTINGS_FILE
    return settings_from(read_toml(path, SETTINGS_FILE)[0] if path.exists() else {}, SETTINGS_FILE)


def settings_from(content: Mapping[str, Any], place: str) -> Settings:
    faults, content = Faults(), dict(content)
    if isinstance(content.get("defaults"), Mapping):
        content["defaults"] = checked_defaults(content["defaults"], place, faults)
    _check(content, inspect.type_info(Settings), place, "", faults)
    faults.raise_any()
    settings = msgspec.convert(_with_defaults_of_shares(content), Settings)
    calibration = settings.calibration
    if calibration.method == "shares" and (calibration.home_elasticity or 0) > (calibration.route_elasticity or 0):
        raise InputError(
            f"{place}: home_elasticity is above route_elasticity, but buyers switch between foreign sources at least "
            "as readily as between home and abroad. Lower it, or leave it out."
        )
    try:
        if settings.encoding:
            b"a".decode(codecs.lookup(settings.encoding).name, "ignore")
    except LookupError:
        raise InputError(f"{place}: '{settings.encoding}' is not an encoding. Use a name such as \"cp1251\".") from None
    return settings


def _with_defaults_of_shares(content: dict[str, Any]) -> dict[str, Any]:
    calibration = content.get("calibration", {})
    if calibration.get("method") != "shares":
        return content
    route = calibration.get("route_elasticity") or 10
    given = {key: value for key, value in calibration.items() if value is not None}
    return content | {
        "model": {"curves": "constant-elasticity", **content.get("model", {})},
        "calibration": {"route_elasticity": route, "home_elasticity": route / 2, "entry_margin": 0.1, **given},
    }


def _check(content: Mapping[str, Any], struct: Any, place: str, section: str, faults: Faults) -> None:
    """msgspec stops at the first fault and offers no remedy, so each key is tried by itself."""
    fields = {field.name: field.type for field in struct.fields}
    for key, value in content.items():
        where, kind = f"{place}: {key}{f' under [{section}]' if section else ''}", fields.get(key)
        if kind is None:
            faults.append(f"{where} is not a setting. {_home(key) or suggest(key, fields)}")
        elif isinstance(kind, inspect.StructType) and isinstance(value, Mapping):
            _check(value, kind, place, key, faults)
        else:
            try:
                msgspec.convert({key: value}, struct.cls)
            except msgspec.ValidationError:
                faults.append(f"{where} cannot be {value!r}. {_expected(kind, str(value))}")


def _home(key: str) -> str | None:
    top: Any = inspect.type_info(Settings)
    for field in top.fields:
        if field.name == key:
            return "It belongs at the top of the file, before any [section]."
        if isinstance(field.type, inspect.StructType) and key in (inner.name for inner in field.type.fields):
            return f"It belongs under [{field.name}]."
    return None


def _expected(kind: inspect.Type, value: str) -> str:
    kind = kind.types[0] if isinstance(kind, inspect.UnionType) else kind
    if isinstance(kind, inspect.LiteralType):
        return suggest(value, map(str, kind.values))
    if isinstance(kind, inspect.FloatType):
        return f"Give a number {'above 0' if kind.gt is not None else 'from 0'} up to {kind.le:g}."
    if isinstance(kind, inspect.IntType):
        return f"Give a whole number{f' from {kind.ge}' if kind.ge else ''}."
    if isinstance(kind, inspect.StructType | inspect.DictType):
        return "Write it as a [section]."
    return "Write true or false." if isinstance(kind, inspect.BoolType) else "Give text in quotes."
