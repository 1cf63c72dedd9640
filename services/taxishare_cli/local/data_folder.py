"""The folder in which a local deployment keeps everything. One process uses it at a time."""

import fcntl
import json
import re
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from taxishare.domain.errors import TaxishareError
from taxishare.domain.roles import Role
from taxishare.runtime.keys import EVERY_TERMINAL, KeyFile, digest
from taxishare_cli.deployment_options import KEYRING
from taxishare_cli.local.broker import Broker

_VERSION = 1
_MADE_BY_UP = re.compile(r"up-first-start|up-\d{8}-\d{6}-\d{6}")
"""Versions 0.1 and 0.2 named theirs by the time."""


@dataclass(frozen=True, slots=True)
class DataFolder:
    path: Path
    id: str

    def broker(self, port: int, partitions: int) -> Broker:
        # A topic that an outside producer makes by writing to it then has the right count.
        return Broker(self.path / "kafka", port, {"num.partitions": partitions})

    @property
    def keyring(self) -> Path:
        return self.path / KEYRING

    def make_first_key(self) -> str | None:
        """An operator's, which outlasts restarts. A folder gets one, even if that is revoked."""
        if any(_MADE_BY_UP.fullmatch(key.name) for key in KeyFile.read(self.keyring).keys):
            return None
        with KeyFile.changing(self.keyring) as file:
            return file.add("up-first-start", Role.OPERATOR, [EVERY_TERMINAL])

    def forget_unseen_key(self, secret: str) -> None:
        """After a first start that failed before showing its key, so that the next makes one."""
        with KeyFile.changing(self.keyring) as file:
            file.keys = [key for key in file.keys if key.sha256 != digest(secret)]


@contextmanager
def open_data_folder(path: Path) -> Iterator[DataFolder]:
    with ExitStack() as stack:
        try:
            path.mkdir(parents=True, exist_ok=True, mode=0o700)
            lock = stack.enter_context((path / "taxishare.lock").open("w"))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            folder = _check_format(path)
        except BlockingIOError:
            raise TaxishareError(
                f"another taxishare is using {path}; stop it, or choose another --data-dir"
            ) from None
        except OSError as error:
            raise TaxishareError(
                f"can't keep data in {path}: {error.strerror}; choose another --data-dir"
            ) from None
        yield folder


def _check_format(path: Path) -> DataFolder:
    marker = path / "taxishare.json"
    if not marker.exists():
        draft = marker.with_suffix(".draft")
        draft.write_text(json.dumps({"version": _VERSION, "id": secrets.token_hex(8)}) + "\n")
        draft.replace(marker)
    try:
        found = json.loads(marker.read_text())
        if found["version"] == _VERSION:
            return DataFolder(path, found["id"])
    except (ValueError, KeyError, TypeError):
        pass
    raise TaxishareError(
        f"{marker} is not of format {_VERSION}; upgrade taxishare, or choose another --data-dir"
    )
