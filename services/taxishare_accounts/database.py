"""The SQLite file. It is only a copy of what Kafka holds, so a doubtful one is built again."""

import asyncio
import sqlite3
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.resources import files
from itertools import count
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

import structlog
from filelock import BaseFileLock, FileLock, Timeout

from taxishare.domain.errors import TaxishareError
from taxishare.runtime.environment import EnvSettings

FORMAT = 2
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_OF_THE_DISK = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY)

log = structlog.get_logger()
P = ParamSpec("P")
T = TypeVar("T")
Db = sqlite3.Connection


class FileSettings(EnvSettings):
    data_dir: Path = Path("taxishare-data")


def connect(path: Path | str) -> Db:
    """Raises `sqlite3.DatabaseError` for a file that is damaged, or of another format."""
    db = sqlite3.connect(path, check_same_thread=False)
    try:
        db.row_factory = sqlite3.Row
        db.executescript(
            "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;"
            "PRAGMA synchronous = NORMAL; PRAGMA cache_size = -65536; PRAGMA temp_store = MEMORY;"
            "PRAGMA secure_delete = FAST"
        )
        if not (found := db.execute("PRAGMA user_version").fetchone()[0]):
            schema = (files(__package__) / "schema.sql").read_text(encoding="utf-8")
            db.executescript(f"BEGIN; {schema} PRAGMA user_version = {FORMAT}; COMMIT")
        elif found != FORMAT:
            raise sqlite3.DatabaseError(f"its format is {found}, and ours is {FORMAT}")
    except BaseException:
        db.close()
        raise
    return db


class Database:
    """One thread does all the work, in turn, so every answer is of one moment."""

    def __init__(self, folder: Path) -> None:
        self._lock, self.path = _free_file(folder)
        self._thread = ThreadPoolExecutor(1, "sqlite")
        self._failure: TaxishareError | None = None
        self._failed = asyncio.Event()
        try:
            self._db = connect(self.path)
        except sqlite3.DatabaseError as error:
            log.warning("building the accounts' file again", file=str(self.path), cause=str(error))
            self._delete()
            self._db = connect(self.path)

    async def run(self, work: Callable[Concatenate[Db, P], T], *a: P.args, **k: P.kwargs) -> T:
        """In one transaction."""

        def transaction() -> T:
            with self._db:
                return work(self._db, *a, **k)

        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, transaction)
        except sqlite3.DatabaseError as error:
            code = (getattr(error, "sqlite_errorcode", None) or 0) & 0xFF
            if code in _DAMAGED:
                self._delete()
                raise self.fail(
                    f"{self.path} was damaged; the next start builds it again"
                ) from None
            if code in _OF_THE_DISK:
                raise self.fail(f"can't write {self.path}: {error}") from None
            raise

    def fail(self, reason: str) -> TaxishareError:
        """Stops the service, whichever of its parts met the trouble."""
        self._failure = TaxishareError(reason)
        self._failed.set()
        return self._failure

    async def until_it_fails(self) -> None:
        await self._failed.wait()
        assert self._failure is not None
        raise self._failure

    def start_afresh(self, keep: bool) -> None:
        self._db.close()
        if keep:
            self.path.rename(self.path.with_suffix(f".{int(time.time())}.lost"))
        self._delete()
        self._db = connect(self.path)

    @property
    def set_aside(self) -> list[Path]:
        return sorted(self.path.parent.glob("*.lost"))

    def _delete(self) -> None:
        for ending in "", "-wal", "-shm":
            Path(f"{self.path}{ending}").unlink(missing_ok=True)


def _free_file(folder: Path) -> tuple[BaseFileLock, Path]:
    """Workers may share a folder. Each takes the first file that no other is using."""
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        for slot in count(1):
            lock = FileLock(folder / f"{slot}.lock", timeout=0, thread_local=False)
            with suppress(Timeout):
                lock.acquire()
                return lock, folder / f"{slot}.sqlite"
    except OSError as error:
        log.warning(
            "can't keep the accounts' file, so every start reads the past again",
            folder=str(folder),
            cause=error.strerror,
            mend="set TAXISHARE_DATA_DIR to a folder that may be written",
        )
    return _free_file(Path(tempfile.mkdtemp(prefix="taxishare-accounts-")))
