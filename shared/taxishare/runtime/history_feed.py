"""Past trips on their way to `taxishare.trip-history`, and from it into each terminal's history."""

import asyncio
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import prometheus_client

from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.message import Message, Outgoing
from taxishare.events.trips import batches
from taxishare.files.options import ReadOptions
from taxishare.history.changes import Backlog, Changes
from taxishare.history.store import History, sift
from taxishare.runtime.history_reading import DROPPED, gather, read_backlogs
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.follower import Follower
from taxishare.runtime.kafka.publisher import Publisher
from taxishare.runtime.kafka.topic_setup import prepare_topics
from taxishare.runtime.tasks import until_one_ends
from taxishare.settings.terminal import Settings

KEPT = prometheus_client.Gauge("taxishare_history_trips", "Past trips kept", ["terminal"])

_AS_IT_SAYS = ReadOptions()
_LOOK_S = 0.25
_TRICKLE_S = 60
_BULK_SHARE = 0.01
_MOST_WAITING = 250_000


async def publish_history(
    kafka: Kafka, settings: Settings, path: Path, options: ReadOptions = _AS_IT_SAYS
) -> str:
    """Publishes the file's sound trips, and reports how it was read and what was dropped."""
    # The services follow the topic, and have no use for the file readers.
    from taxishare.files.history import read_history

    file = await asyncio.to_thread(read_history, path, settings, options)
    sound, dropped = await asyncio.to_thread(sift, file.trips, settings)
    terminal = settings.terminal.id
    await prepare_topics(kafka)
    async with Publisher(kafka) as publisher:
        for batch in batches(sound):
            value = encode(batch, terminal=terminal, service="history")
            await publisher.publish_all([Outgoing(topics.TRIP_HISTORY, terminal, value)])
    lines = [str(file.reading), f"  Published {len(sound):,} to {terminal}"]
    for verb, counts in ("Skipped", file.skipped), ("Dropped", dropped):
        lines += [f"  {verb} {count:,}: {reason}" for reason, count in counts.most_common()]
    return "\n".join(lines)


@dataclass(slots=True)
class Learner:
    """One terminal's history, and the changes that wait to join it."""

    history: History
    waiting: Changes = field(default_factory=Changes)
    in_bulk: bool = False
    minute: float = 0

    def is_due(self, now: float) -> bool:
        """A file is learnt at once, to its end. A trickle is learnt as the minute turns, which
        it does for the matcher and pricing together."""
        turned, self.minute = now // _TRICKLE_S != self.minute, now // _TRICKLE_S
        bulk = self.waiting.rows > _BULK_SHARE * len(self.history.snapshot)
        due, self.in_bulk = self.waiting.rows > 0 and (bulk or self.in_bulk or turned), bulk
        return due

    def learn(self, changes: Changes | Backlog | None = None) -> None:
        """Those that wait, unless others are given."""
        if changes is None:
            changes, self.waiting = self.waiting, Changes()
        terminal = self.history.settings.terminal.id
        for reason, count in changes.apply(self.history).items():
            DROPPED.labels(terminal, reason).inc(count)
        KEPT.labels(terminal).set(len(self.history.snapshot))


class HistoryFeed:
    """Keeps each history up with the topic. `ready` once all that was there has been learnt."""

    def __init__(self, kafka: Kafka, histories: Mapping[str, History]) -> None:
        self.ready = False
        self._kafka = kafka
        self._settings = {terminal: history.settings for terminal, history in histories.items()}
        self._learners = {terminal: Learner(history) for terminal, history in histories.items()}
        self._one_at_a_time = asyncio.Lock()

    async def run(self) -> None:
        backlogs, ends = await read_backlogs(self._kafka, self._settings)
        while backlogs:
            terminal, backlog = backlogs.popitem()
            await asyncio.to_thread(self._learners[terminal].learn, backlog)
            del backlog
        follower = Follower(self._kafka, topics.TRIP_HISTORY, ends, self._hear, starts=ends)
        await until_one_ends(follower.run(), self._keep_learning(follower))

    async def _hear(self, messages: Sequence[Message]) -> None:
        async with self._one_at_a_time:
            await asyncio.to_thread(self._read, messages)

    def _read(self, messages: Sequence[Message]) -> None:
        gather(messages, self._settings, {x: self._learners[x].waiting for x in self._learners})
        for learner in self._learners.values():
            if learner.waiting.rows >= _MOST_WAITING:
                learner.learn()

    async def _keep_learning(self, follower: Follower) -> None:
        while True:
            async with self._one_at_a_time:
                caught_up = follower.ready
                for learner in self._learners.values() if caught_up else ():
                    if learner.is_due(time.time()) or not self.ready:
                        await asyncio.to_thread(learner.learn)
                self.ready = caught_up
            await asyncio.sleep(_LOOK_S)
