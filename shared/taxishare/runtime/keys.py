"""Keys and riders' tokens. Only their hashes are ever kept."""

import base64
import hashlib
import hmac
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from itertools import chain, count
from pathlib import Path
from typing import Literal

import structlog
from pydantic import AwareDatetime, BaseModel, SecretStr, ValidationError

from taxishare.domain.errors import TaxishareError
from taxishare.domain.roles import Role
from taxishare.events.json import explain
from taxishare.runtime.environment import EnvSettings

EVERY_TERMINAL = "*"
TOKEN_PREFIX = "t-"
_MASTER = "TAXISHARE_API_KEY"
_FIRST_ROLES = {Role.INTEGRATOR, Role.KIOSK, Role.DRIVER, Role.MARSHAL, Role.OPERATOR}
_RELOAD_S = 1
_LOCK_WAIT_S = 60

log = structlog.get_logger()


def digest(secret: str) -> str:
    """A fast hash is enough: these secrets are long and random, so they can't be guessed."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def new_token() -> str:
    return TOKEN_PREFIX + secrets.token_urlsafe(16)


def token_from(secret: str, salt: str) -> str:
    mac = hmac.digest(secret.encode(errors="replace"), salt.encode(), "sha256")
    return TOKEN_PREFIX + base64.urlsafe_b64encode(mac[:16]).decode().rstrip("=")


def new_key() -> str:
    return "k-" + secrets.token_urlsafe(24)


class Key(BaseModel):
    name: str
    role: Role
    terminals: list[str]
    sha256: str
    taxi: str | None = None
    """A driver's key that is tied to a taxi opens only that taxi's rides."""
    recorded_as: str | None = None
    """Set when an earlier key had the same name: `kiosk#2` for the second `kiosk`."""
    added_at: AwareDatetime | None = None
    expires_at: AwareDatetime | None = None
    revoked_at: AwareDatetime | None = None

    @property
    def unique_name(self) -> str:
        """What moves are recorded under. No other key of this keyring ever has it."""
        return self.recorded_as or self.name

    @property
    def in_force(self) -> bool:
        expired = self.expires_at is not None and self.expires_at <= datetime.now(UTC)
        return not (self.revoked_at or expired)

    def opens(self, terminal: str) -> bool:
        return terminal in self.terminals or EVERY_TERMINAL in self.terminals


class _Stored(BaseModel):
    """During an upgrade, versions 0.1 and 0.2 read this file too, and accept all of `keys`."""

    format: Literal[1] = 1
    keys: list[Key] = []
    other_keys: list[Key] = []
    """Those that they must not see: revoked, expiring, or of a role that they don't know."""


class KeyFile:
    """Every key that was ever added, the oldest first. Change it inside `changing`."""

    def __init__(self, keys: list[Key] | None = None) -> None:
        self.keys = keys or []

    @classmethod
    def read(cls, path: Path) -> "KeyFile":
        """A file that is not there yet holds no keys."""
        try:
            stored = _Stored.model_validate_json(path.read_text(encoding="utf-8-sig"))
        except FileNotFoundError:
            return cls()
        except ValidationError as error:
            raise TaxishareError(f"{path} is not a keyring: {explain(error)}") from None
        except (OSError, UnicodeError) as error:
            raise TaxishareError(f"can't read the keyring {path}: {error}") from None
        keys = stored.keys + stored.other_keys
        return cls(sorted(keys, key=lambda key: key.added_at.timestamp() if key.added_at else 0))

    @classmethod
    @contextmanager
    def changing(cls, path: Path) -> Iterator["KeyFile"]:
        """Reads, and afterwards writes, under a lock, so that changes made at once all count."""
        from filelock import FileLock, Timeout

        with ExitStack() as stack:
            with _writing(path):
                try:
                    # The empty file stays, and one made under sudo must not shut the owner out.
                    stack.enter_context(FileLock(f"{path.resolve()}.lock", _LOCK_WAIT_S, 0o666))
                except Timeout:
                    raise TaxishareError(f"another command is still changing {path}") from None
            file = cls.read(path)
            yield file
            file.write(path)

    def add(
        self,
        name: str,
        role: Role,
        terminals: list[str],
        taxi: str | None = None,
        expires_at: datetime | None = None,
    ) -> str:
        """Returns the key, which is not stored."""
        if any(key.in_force for key in self._named(name)):
            raise TaxishareError(f"there is already a key named {name!r}")
        for text in name, *terminals, taxi or "":
            if text.encode(errors="replace").decode() != text:
                raise TaxishareError(f"{text!r} is not UTF-8; check your shell's encoding")
        if taxi is not None and (role != Role.DRIVER or not taxi.strip()):
            raise TaxishareError("--taxi takes a plate, and is only for a key with --role driver")
        taken = {_MASTER, *(key.unique_name for key in self.keys)}
        names = chain([name], (f"{name}#{number}" for number in count(2)))
        unique_name, secret = next(each for each in names if each not in taken), new_key()
        key = Key(
            name=name,
            role=role,
            terminals=terminals,
            sha256=digest(secret),
            taxi=taxi and taxi.strip(),
            recorded_as=None if unique_name == name else unique_name,
            added_at=datetime.now(UTC),
            expires_at=expires_at,
        )
        self.keys.append(key)
        return secret

    def revoke(self, name: str) -> None:
        if not (named := self._named(name)):
            raise TaxishareError(f"the keyring has no key named {name!r}")
        if all(key.revoked_at for key in named):
            raise TaxishareError(f"the key named {name!r} is already revoked")
        for key in named:
            key.revoked_at = key.revoked_at or datetime.now(UTC)

    def write(self, path: Path) -> None:
        stored = _Stored()
        for key in self.keys:
            plain = key.role in _FIRST_ROLES and not (key.expires_at or key.revoked_at)
            (stored.keys if plain else stored.other_keys).append(key)
        text = stored.model_dump_json(indent=2, exclude_none=True) + "\n"
        with _writing(path):
            target = path.resolve()
            draft = target.with_name(f"{target.name}.{os.getpid()}")
            try:
                with draft.open("w", encoding="utf-8") as out:
                    _keep_access(target, draft)
                    out.write(text)
                    out.flush()
                    os.fsync(out.fileno())
                draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)

    def _named(self, name: str) -> list[Key]:
        return [key for key in self.keys if name in (key.name, key.unique_name)]


def _keep_access(old: Path, new: Path) -> None:
    """The mode is kept only along with the owner, or the services might be shut out."""
    with suppress(OSError, AttributeError):  # Windows has no chown
        before = old.stat()
        os.chown(new, before.st_uid, before.st_gid)
        new.chmod(before.st_mode)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise TaxishareError(f"can't write the keyring {path}: {error.strerror}") from None


class KeySettings(EnvSettings):
    api_key: SecretStr | None = None
    keyring: Path | None = None


class Keyring:
    """The keys in force. A change to the file counts within a second, with no restart."""

    def __init__(self, settings: KeySettings) -> None:
        self._path = settings.keyring
        self._master = settings.api_key and Key(
            name=_MASTER,
            role=Role.OPERATOR,
            terminals=[EVERY_TERMINAL],
            sha256=digest(settings.api_key.get_secret_value()),
        )
        self._keys = self._read()
        self._read_at, self._fault = time.monotonic(), ""
        if not self._master and not self._keys:
            raise TaxishareError(
                "there are no keys: set TAXISHARE_API_KEY, or make one with `taxishare keys add` "
                "and name its file in TAXISHARE_KEYRING"
            )

    def find(self, secret: str) -> Key | None:
        sha256 = digest(secret)
        if self._master and hmac.compare_digest(sha256, self._master.sha256):
            return self._master
        if time.monotonic() - self._read_at >= _RELOAD_S:
            self._reload()
        key = self._keys.get(sha256)
        return key if key and key.in_force else None

    def _read(self) -> dict[str, Key]:
        """Expired keys are kept, so that a date passing never stops a service from starting."""
        keys = KeyFile.read(self._path).keys if self._path else []
        return {key.sha256: key for key in keys if not key.revoked_at}

    def _reload(self) -> None:
        self._read_at = time.monotonic()
        try:
            self._keys, self._fault = self._read(), ""
        except TaxishareError as error:
            if str(error) != self._fault:
                log.error("keeping the last good keyring", cause=str(error))
            self._fault = str(error)
