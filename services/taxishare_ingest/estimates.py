"""Every terminal's estimator, kept up with the topics, and kept out of the queue's way.

One thread does all the work, within a small share of the processor, because it holds the lock
that Python's threads share with the event loop.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import TypeVar

import structlog

from taxishare.domain.errors import RefusedError
from taxishare.domain.rider import Rider
from taxishare.events import topics
from taxishare.events.envelope import decode
from taxishare.events.fact_batch import FactBatch
from taxishare.events.message import Message
from taxishare.history.store import History
from taxishare.rank.estimates.estimator import FareEstimate, FareEstimator
from taxishare.rank.estimates.recent_offers import MEMORY_S
from taxishare.rank.estimates.solo_history import SoloHistory
from taxishare.runtime.history_feed import HistoryFeed
from taxishare.runtime.http.problems import try_later
from taxishare.runtime.kafka.follower import Follower
from taxishare.runtime.service import Context
from taxishare.runtime.tasks import until_one_ends
from taxishare.runtime.timeouts import Timeouts
from taxishare.wiring import Rules, history_needed_by
from taxishare_ingest.allowance import Allowance

MOST_AT_ONCE = 64
_ANSWER_WITHIN_S = 3
_WARM_UP_S = 10
_MOST_UNREAD_BYTES = 4_000_000
_LOOK_S = 0.1

T = TypeVar("T")
log = structlog.get_logger()


class Estimates:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._answer_s, self._warm_up_s = map(Timeouts().scaled, (_ANSWER_WITHIN_S, _WARM_UP_S))
        self._thread = ThreadPoolExecutor(1, "estimates")
        self._answering, self._learning = Allowance(share=0.1), Allowance(share=0.05)
        self._estimators: dict[str, FareEstimator] = {}
        self._histories: dict[str, History] = {}
        self._feed: HistoryFeed | None = None
        self._unread: deque[bytes] = deque()
        self._unread_bytes = self._at_once = 0
        self._warm = asyncio.Event()
        self._stopped = False

    async def of(self, rider: Rider, terminal: str) -> FareEstimate:
        if self._at_once >= MOST_AT_ONCE or self._answering.used_up:
            raise try_later(503, "this worker is too busy to estimate; joining still works")
        self._at_once += 1
        try:
            await asyncio.wait_for(self._warm.wait(), self._warm_up_s + 1)
            if self._stopped:
                raise try_later(503, "this worker's estimates have failed; see its log", 60)
            if self._feed and not self._feed.ready and terminal in self._histories:
                raise try_later(503, "this worker is still reading the past trips", 2)
            work = partial(self._estimators[terminal].estimate, rider)
            return await asyncio.wait_for(self._in_thread(work, self._answering), self._answer_s)
        except TimeoutError:
            raise try_later(503, "the estimate took too long; joining still works") from None
        finally:
            self._at_once -= 1

    async def run(self) -> None:
        try:
            await self._keep_up()
        except Exception:
            # Requests matter more than estimates, so the worker goes on without them.
            log.error("estimates have stopped until this worker restarts", exc_info=True)
            self._stopped = True
            self._warm.set()
            await asyncio.Event().wait()

    async def _keep_up(self) -> None:
        await asyncio.to_thread(self._build)
        kafka = self._context.kafka
        partitions = map(kafka.partition_of, self._context.terminals)
        quotes = Follower(kafka, topics.QUOTES, partitions, self._hear, time.time() - MEMORY_S)
        self._feed = HistoryFeed(kafka, self._histories) if self._histories else None
        feeding = [self._feed.run()] if self._feed else []
        await until_one_ends(quotes.run(), self._keep_learning(quotes), *feeding)

    def _build(self) -> None:
        for terminal, settings in self._context.terminals.items():
            rules = Rules(settings, SoloHistory(settings))
            self._estimators[terminal] = FareEstimator(settings, rules.model)
            # Past trips are large. A policy may want them too, but only a fare counts here.
            if history_needed_by(settings):
                self._histories[terminal] = rules.history

    async def _hear(self, messages: Sequence[Message]) -> None:
        """When rides come faster than they can be learnt, only the newest are."""
        for value in filter(None, (message.value for message in messages)):
            self._unread.append(value)
            self._unread_bytes += len(value)
        while self._unread_bytes > _MOST_UNREAD_BYTES:
            self._unread_bytes -= len(self._unread.popleft())

    async def _keep_learning(self, quotes: Follower) -> None:
        patience_ends = time.monotonic() + self._warm_up_s
        while True:
            caught_up = quotes.ready
            if caught_up and self._unread and not self._learning.used_up:
                values, self._unread, self._unread_bytes = self._unread, deque(), 0
                await self._in_thread(partial(self._learn, values), self._learning)
            if (caught_up and (not self._feed or self._feed.ready)) or (
                time.monotonic() > patience_ends
            ):
                self._warm.set()
            await asyncio.sleep(_LOOK_S)

    def _learn(self, values: Sequence[bytes]) -> None:
        for value in values:
            with suppress(RefusedError):  # the notifier makes a dead letter of it
                received = decode(value, [FactBatch])
                if estimator := self._estimators.get(received.terminal):
                    for fact in received.data.facts:
                        estimator.hear(fact)

    async def _in_thread(self, work: Callable[[], T], allowance: Allowance) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, allowance.spend, work)
