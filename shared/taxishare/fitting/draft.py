"""A settings file as it is being written: keys, their comments, and doubts."""

import textwrap
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import tomlkit

from taxishare.files.interpretation import printable
from taxishare.settings.terminal import Settings

_WIDTH = 100
_ORDER = ("terminal", "tariff", "routing", "sharing", "matching", "pricing", "queue")


@dataclass(slots=True)
class Draft:
    tables: dict[str, dict[str, Any]] = field(default_factory=lambda: defaultdict(dict))
    comments: dict[str, str] = field(default_factory=dict)
    """By table, or by table and key, as in `terminal.id`."""
    kept_text: str = ""
    """The operator's own tables, which are written in place of the tariff."""
    findings: list[str] = field(default_factory=list)
    not_learnt: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def set(self, key: str, value: Any, comment: str = "") -> None:
        table, name = key.split(".")
        self.tables[table][name] = value
        self.comments[key] = comment

    @property
    def settings(self) -> Settings:
        """Any tariff will do until there is one."""
        return Settings.model_validate({"tariff": {"base": 1}} | self.tables)

    @property
    def remarks(self) -> list[str]:
        return [
            *self.findings,
            *(f"Not learnt: {text}" for text in self.not_learnt),
            *(f"Warning: {text}" for text in self.warnings),
        ]

    def as_toml(self) -> str:
        parts = ["\n".join(map(_comment, self.remarks))]
        for name in _ORDER:
            kept = name == "tariff" and self.kept_text
            heading = [_comment(self.comments[name])] if name in self.comments else []
            parts.append("\n".join([*heading, kept or self._table(name, self.tables[name])]))
        return "\n\n".join(parts) + "\n"

    def _table(self, name: str, keys: dict[str, Any]) -> str:
        lines = [f"[{name}]"]
        for key, value in keys.items():
            if key != "flat_fares":
                comment = self.comments.get(f"{name}.{key}")
                lines.append(f"{key} = {_value(value)}" + (f"  # {comment}" if comment else ""))
        for flat in keys.get("flat_fares", ()):
            corners = [f"{_value(corner)}," for corner in flat["zone"]]
            rows = ("    " + " ".join(corners[at : at + 4]) for at in range(0, len(corners), 4))
            lines += ["", _comment(self.comments["tariff.flat_fares"]), "[[tariff.flat_fares]]"]
            lines += [f"fare = {_value(flat['fare'])}", "zone = [", *rows, "]"]
        return "\n".join(lines)


def _comment(text: str) -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent="# ",
        subsequent_indent="#   ",
        break_on_hyphens=False,
    )


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    whole = isinstance(value, float) and value.is_integer()
    return str(tomlkit.item(int(value) if whole else value).as_string())
