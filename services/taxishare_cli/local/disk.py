"""Says when the data folder's disk is full. Kafka says so only in its own log, on that disk."""

import asyncio
import shutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import structlog

from taxishare.runtime.tasks import cancel

log = structlog.get_logger()

_LOOK_S = 1
_FULL_MB = 20
_ROOMY_MB = 100
"""Well above full, so that a few files coming and going don't repeat the message."""


@asynccontextmanager
async def watching_disk(folder: Path) -> AsyncIterator[None]:
    full = False

    def look() -> None:
        nonlocal full
        with suppress(OSError):  # the folder may not be made yet, and the log may be on this disk
            free_mb = shutil.disk_usage(folder).free // 10**6
            if not full and free_mb < _FULL_MB:
                event = "the disk is full or nearly so; Kafka stops until there is space"
                log.error(event, folder=str(folder), free_mb=free_mb)
                full = True
            elif full and free_mb >= _ROOMY_MB:
                log.info("the disk has space again", folder=str(folder), free_mb=free_mb)
                full = False

    async def watch() -> None:
        while True:
            look()
            await asyncio.sleep(_LOOK_S)

    watcher = asyncio.create_task(watch())
    try:
        yield
    finally:
        look()  # a full disk may be why the start failed
        await cancel([watcher])
