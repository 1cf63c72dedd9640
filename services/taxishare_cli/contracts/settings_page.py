"""The tables of `docs/reference/settings.md`, from the settings' models.

The page's prose is written by hand. Each `<!-- keys of TABLE -->` in it is followed by its keys.
"""

import json
import re
from collections.abc import Collection, Iterator
from datetime import time
from decimal import Decimal
from inspect import get_annotations
from typing import Any, NamedTuple, get_args

from pydantic.fields import FieldInfo

from taxishare.settings.section import Section
from taxishare.settings.terminal import Settings

_TABLE = re.compile(r"^<!-- keys of ([\w.]+) -->\n(?:\n(?:\|.*\n)+)?", re.MULTILINE)
_HEADING = "| Key | Default | Meaning |\n|---|---|---|\n"


class _Key(NamedTuple):
    table: str
    name: str
    field: FieldInfo
    declared_in: type


def settings_page(page: str) -> str:
    """The page with its tables written anew. A key that two tables share stands in the first."""
    tables = _TABLE.findall(page)
    rows: dict[str, str] = dict.fromkeys(tables, "")
    listed: set[tuple[type, str]] = set()
    keys = list(_keys(Settings, "", "", tables))
    for key in keys:
        if not key.table:
            raise ValueError(f"the settings page needs a line <!-- keys of {key.name} -->")
    for key in sorted(keys, key=lambda key: tables.index(key.table)):
        if (same := (key.declared_in, key.name.rpartition(".")[2])) not in listed:
            listed.add(same)
            rows[key.table] += _row(key)
    return _TABLE.sub(lambda at: f"<!-- keys of {at[1]} -->\n\n{_HEADING}{rows[at[1]]}", page)


def _keys(
    section: type[Section], table: str, prefix: str, tables: Collection[str]
) -> Iterator[_Key]:
    """A section with no table of its own on the page is listed in its parent's, with dots."""
    for name, field in section.model_fields.items():
        key = prefix + (field.alias or name)
        path, inner = f"{table}.{key}".lstrip("."), _section_in(field)
        if inner and path in tables:
            yield from _keys(inner, path, "", tables)
            continue
        declared_in = next(each for each in section.__mro__ if name in get_annotations(each))
        yield _Key(table, key, field, declared_in)
        if inner and table != "schedule":  # an entry's tables repeat the terminal's
            yield from _keys(inner, table, f"{key}.", tables)


def _section_in(field: FieldInfo) -> type[Section] | None:
    kinds = (field.annotation, *get_args(field.annotation))
    return next((x for x in kinds if isinstance(x, type) and issubclass(x, Section)), None)


def _row(key: _Key) -> str:
    if not key.field.description:
        raise ValueError(f"{key.table}.{key.name} needs a docstring, to describe it in the manual")
    default = "Required" if key.field.is_required() else _as_toml(key.field.default)
    return f"| `{key.name}` | {default} | {' '.join(key.field.description.split())} |\n"


def _as_toml(default: Any) -> str:
    """Nothing, for a key that is unset or empty."""
    if isinstance(default, time):
        default = default.isoformat("minutes")
    if isinstance(default, bool) or (default and isinstance(default, str | tuple)):
        return f"`{json.dumps(default)}`"
    return str(default) if isinstance(default, int | float | Decimal) else ""
