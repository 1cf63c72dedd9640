"""A tariff that the operator states, in a file of its own or in a terminal's."""

import re
import tempfile
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from taxishare.domain.errors import TaxishareError
from taxishare.files.interpretation import printable
from taxishare.files.settings import load_settings, read_toml
from taxishare.files.text import Decoder
from taxishare.fitting.draft import Draft

# The second says how the fares of older tariffs become fares of this one.
_TABLES = ("tariff", "history")


class StatedTariff:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            text, given = read_toml(path, Decoder())
            if not isinstance(given.get("tariff"), dict):
                raise TaxishareError("it has no [tariff] table")
            self._text = text + "\n"
            tomlkit.parse(self._text)
        except (OSError, TOMLKitError, TaxishareError, RecursionError) as error:
            cause = getattr(error, "strerror", None) or error
            raise TaxishareError(printable(f"--tariff {path}: {cause}")) from None
        terminal = given.get("terminal")
        self.currency: str | None = terminal.get("currency") if isinstance(terminal, dict) else None

    def keep_in(self, draft: Draft, folder: Path) -> None:
        """With its comments, for a settings file in `folder`."""
        with tempfile.TemporaryDirectory() as scratch:
            # It is checked as the settings file will be, by the same reader.
            whole = Path(scratch) / "terminal.toml"
            terminal = tomlkit.dumps({"terminal": draft.tables["terminal"]})
            whole.write_text(f"{self._tables(None)}\n{terminal}", encoding="utf-8")
            try:
                settings = load_settings(whole)
            except TaxishareError as error:
                cause = str(error).removeprefix(f"{whole}: ")
                raise TaxishareError(printable(f"--tariff {self._path}: {cause}")) from None
        for name in _TABLES:
            table = getattr(settings, name)
            draft.tables[name] = table.model_dump(by_alias=True, exclude_unset=True)
        draft.kept_text = self._tables(folder)

    def _tables(self, folder: Path | None) -> str:
        document: Any = tomlkit.parse(self._text)
        for name in set(document) - set(_TABLES):
            del document[name]
        for rules in (document["tariff"].get(key) for key in ("flat_fares", "zones")):
            for rule in rules if isinstance(rules, list) else ():
                zone = rule.get("zone") if isinstance(rule, dict) else None
                table, name = (zone, "file") if isinstance(zone, dict) else (rule, "zone")
                if zone and isinstance(table.get(name), str):
                    table[name] = path_from(folder, self._path.parent / table[name])
        # Comments at the very end were about a table that is gone.
        return re.sub(r"(\n\n(#.*\n)+)?\s*\Z", "", tomlkit.dumps(document)).strip()


def path_from(folder: Path | None, path: Path) -> str:
    """As a settings file in `folder` names it: relative, if the two can be moved together."""
    path = path.resolve()
    if folder and path.is_relative_to(folder.resolve()):
        path = path.relative_to(folder.resolve())
    return path.as_posix()
