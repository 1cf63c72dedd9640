"""A terminal's TOML file, with overrides from the environment."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from taxishare.domain.errors import TaxishareError
from taxishare.domain.limits import JSON_DEPTH
from taxishare.files import limits
from taxishare.files.geojson import Corners, ZoneFiles
from taxishare.files.interpretation import FileError, printable, quoted
from taxishare.files.text import Decoder, plain_lines
from taxishare.settings.schedule import TABLES
from taxishare.settings.section import Section
from taxishare.settings.terminal import Settings

_PREFIX = "TAXISHARE_"
_PATH_KEY = "places"
_FAULTS_SHOWN = 5
# TOML's parser takes time and memory by the square of the number of a key's parts.
_ENDLESS_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){40}"""
)

KeyPath = tuple[str, ...]


def load_settings(path: Path | str) -> Settings:
    """`TAXISHARE_SHARING__SEATS=6` overrides `seats` in `[sharing]`, and so for every key."""
    path = Path(path)
    try:
        given = _parse(path)
        _anchor_paths(given, path.absolute().parent)
        overridden = _override(given, os.environ)
        _read_zones(given, path.absolute().parent)
        try:
            settings = Settings.model_validate(given)
        except ValidationError as error:
            faults = [_explain(fault, overridden) for fault in error.errors()]
            raise FileError("; ".join(faults[:_FAULTS_SHOWN])) from None
        _refuse_switches(given, settings)
    except (OSError, FileError) as error:
        cause = getattr(error, "strerror", None) or error
        raise TaxishareError(printable(f"{path}: {cause}")) from None
    return settings


def read_toml(path: Path, decoder: Decoder) -> tuple[str, dict[str, Any]]:
    """The file's text, and its values."""
    with path.open("rb") as file:
        data = file.read(limits.SETTINGS_BYTES + 1)
    if len(data) > limits.SETTINGS_BYTES:
        raise FileError(f"a settings file may have at most {limits.SETTINGS_BYTES:,} bytes")
    text = plain_lines(decoder.utf8(data, final=True)).decode().rstrip("\x1a").replace("\xa0", " ")
    if _ENDLESS_KEY.search(text):
        raise FileError(f"a key is nested deeper than the limit of {JSON_DEPTH} levels")
    try:
        return text, _toml(text)
    except FileError as error:
        raise FileError(f"{error}{'; save the file as UTF-8' * decoder.guessed}") from None


def _parse(path: Path) -> dict[str, Any]:
    _, given = read_toml(path, decoder := Decoder())
    for key, value in _values(given):
        # A comment may be in any code page, but a name that riders will see must not be a guess.
        if decoder.guessed and not f"{key}{value}".isascii():
            raise FileError(f"{'.'.join(key)} is not in Unicode; save the file as UTF-8")
    return given


def _values(given: Any, key: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    if len(key) > JSON_DEPTH:
        raise FileError(f"{key[0]} is nested deeper than {JSON_DEPTH} levels")
    if isinstance(given, dict | list | tuple):
        for name, value in given.items() if isinstance(given, dict) else enumerate(given, 1):
            yield from _values(value, (*key, str(name)))
    else:
        yield key, given


def _refuse_switches(given: dict[str, Any], settings: Settings) -> None:
    """The models would take `seats = true` for one seat."""
    read = dict(_values(settings.model_dump(by_alias=True)))
    for key, value in _values(given):
        if isinstance(value, bool) and not isinstance(read.get(key, value), bool):
            raise FileError(f"{'.'.join(key)} is {str(value).lower()}, and must be a number")


def _toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise FileError("its values are nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().split("\n")[-1]
        raise FileError(f"{quoted(line.strip())} is not TOML: {error}") from None


def _anchor_paths(table: dict[str, Any], folder: Path) -> None:
    for name, value in table.items():
        if isinstance(value, dict):
            _anchor_paths(value, folder)
        elif name == _PATH_KEY and isinstance(value, str):
            if not value.strip() or "\0" in value:
                raise FileError(f"{_PATH_KEY} must name a file")
            table[name] = str((folder / value).resolve())


def _read_zones(given: dict[str, Any], folder: Path) -> None:
    """A zone that names a file gets its corners now, so that settings never depend on a file."""
    files, schedule = ZoneFiles(), _tables(given.get("schedule"))
    for place, table in [("", given), *((f"schedule.{n}.", entry) for n, entry in schedule)]:
        for key in ("flat_fares", "zones") if isinstance(table.get("tariff"), dict) else ():
            for number, rule in _tables(table["tariff"].get(key)):
                if isinstance(rule.get("zone"), str | dict):
                    name = f"{place}tariff.{key}.{number}.zone"
                    rule["zone"] = _outline(rule["zone"], files, folder, name)


def _tables(given: Any) -> list[tuple[int, dict[str, Any]]]:
    """Those in a list, numbered from one."""
    numbered = enumerate(given if isinstance(given, list) else (), 1)
    return [(number, table) for number, table in numbered if isinstance(table, dict)]


def _outline(zone: str | dict[str, Any], files: ZoneFiles, folder: Path, key: str) -> Corners:
    zone = {"file": zone} if isinstance(zone, str) else zone
    name, where = zone.get("file"), zone.get("where", {})
    named = isinstance(name, str) and name.strip() and "\0" not in name
    if not named or not isinstance(where, dict) or zone.keys() - {"file", "where"}:
        raise FileError(
            f'{key} must be corners, the name of a GeoJSON file, or {{ file = "zones.geojson", '
            'where = { name = "Centre" } }'
        )
    try:
        return files.outline(folder / str(name), where)
    except (OSError, FileError) as error:
        raise FileError(f"{key}: {name}: {getattr(error, 'strerror', None) or error}") from None


def _override(given: dict[str, Any], environment: Mapping[str, str]) -> dict[KeyPath, str]:
    """Returns the variable behind each key that it set."""
    overridden = {}
    for variable, text in environment.items():
        if not variable.startswith(_PREFIX) or "__" not in variable or not text:
            continue
        key = tuple(variable.removeprefix(_PREFIX).lower().split("__"))
        table = given
        for name in key[:-1]:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise FileError(f"{variable} sets a key in {name}, which is not a table")
        table[key[-1]] = str(Path(text).absolute()) if key[-1] == _PATH_KEY else _value(text)
        overridden[key] = variable
    return overridden


def _value(text: str) -> Any:
    """The models turn text into numbers and switches, but not into lists or tables."""
    if not text.startswith(("[", "{")):
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _explain(fault: ErrorDetails, overridden: Mapping[KeyPath, str]) -> str:
    key = tuple(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
    if fault["type"] == "unknown_key":
        table, key = key, (*key, str(fault["ctx"]["key"]))
        cause = f"is not a known key; {_nearest(table, key[-1], fault['ctx']['nearest'])}"
    elif fault["type"] == "missing":
        cause = "is required"
    elif fault["type"] in ("model_type", "dict_type"):
        cause = "must be a table"
    elif fault["type"] == "tuple_type":
        cause = "must be a list, in square brackets"
    elif fault["type"] == "value_error":
        cause = f"is refused: {fault['ctx']['error']}"
    else:
        cause = f"is {quoted(str(fault['input']))}: {fault['msg'][:1].lower()}{fault['msg'][1:]}"
    variables = [name for changed, name in overridden.items() if changed[: len(key)] == key]
    origin = f" (from {variables[0]})" if key and variables else ""
    return f"{'.'.join(key) or 'the file'}{origin} {cause}"


def _nearest(table: KeyPath, unknown: str, nearest_here: str) -> str:
    homes: dict[str, KeyPath] = {key[-1]: key for key in _keys(Settings)}
    homes[nearest_here] = (*table, nearest_here)
    nearest = homes[get_close_matches(unknown.lower(), homes, 1, 0)[0]]
    if unknown == "periods" and table != ("tariff",):
        return "only a tariff has periods; other keys change by the hour in [[schedule]]"
    if unknown == "min_passengers":
        return "it belongs in an entry of [[tariff.periods]]"
    in_window = table[-2:-1] in (("periods",), ("schedule",))
    if in_window and nearest[-1] == unknown and len(nearest) == 2 and nearest[0] in TABLES:
        return f"an entry of [[schedule]] changes it, with {nearest[0]} = {{ {unknown} = ... }}"
    if nearest[-1] == unknown and len(nearest) > 1:
        return f"it belongs in [{'.'.join(nearest[:-1])}], as {'.'.join(nearest)}"
    return f"the nearest known one is {'.'.join(nearest)}"


def _keys(section: type[Section], table: KeyPath = ()) -> Iterator[KeyPath]:
    for name, field in section.model_fields.items():
        key = (*table, field.alias or name)
        yield key
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            yield from _keys(field.annotation, key)
