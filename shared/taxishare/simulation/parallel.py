"""Runs long jobs on every core."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from functools import cached_property, lru_cache
from typing import Any, Generic, TypeVar

from taxishare.domain.errors import TaxishareError
from taxishare.garbage import collect_seldom

R = TypeVar("R")

# Each worker holds its own copy of the riders and of history.
_MOST_WORKERS = 8


class Common(Generic[R]):
    """What many jobs need. It is pickled once, and each worker keeps one copy for all its jobs."""

    def __init__(self, value: R) -> None:
        self.value = value

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self._packed,)

    @cached_property
    def _packed(self) -> bytes:
        return pickle.dumps(self.value)


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Common[Any]:
    return Common(pickle.loads(packed))


def spread(
    jobs: Sequence[Callable[[], R]], progress: Callable[[int], None] | None = None
) -> list[R]:
    """The results, in the order of `jobs`, which must pickle. `progress` hears of each."""
    # A job that fails to pickle inside the pool can leave it hanging as it shuts down.
    for job in jobs:
        pickle.dumps(job)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = max(min(cores or 1, len(jobs), _MOST_WORKERS), 1)
    # A fork would copy the locks of the progress bar's thread, and of a router's connections.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        futures = [pool.submit(job) for job in jobs]
        for future in as_completed(futures):
            future.result()
            if progress:
                progress(1)
        return [future.result() for future in futures]
    except BrokenProcessPool:
        raise TaxishareError("a worker process was killed, perhaps for lack of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    collect_seldom()
    # Ctrl-C reaches every worker, and none should print a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()
