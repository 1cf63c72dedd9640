"""The three real workers, joined by lists in place of topics, with a clock that the test moves."""

import json
from collections import defaultdict, deque
from functools import cache

from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.message import Message
from taxishare.events.requests import REQUEST_EVENTS, RequestSubmitted
from taxishare.runtime import records
from taxishare.runtime.kafka.connection import Kafka, KafkaSettings
from taxishare.runtime.live_rules import LiveRules
from taxishare.runtime.service import Context
from taxishare.simulation.city import STARTS_AT
from taxishare_matcher.worker import MatcherWorker
from taxishare_notifier.status.records import TABLES
from taxishare_notifier.status.view import RankView
from taxishare_notifier.worker import NotifierWorker
from taxishare_pricing.worker import PricingWorker
from tests.support.riders import CITY, place

READER = {
    topics.REQUESTS: "matcher",
    topics.COMMANDS: "matcher",
    topics.MATCHES: "pricing",
    topics.QUOTES: "notifier",
}


@cache
def _kafka():
    """Only asked which partition a terminal is on. It touches no network."""
    return Kafka(KafkaSettings(partitions=1))


class Stage:
    def __init__(self, name, settings):
        self.name, self.stored, self.inbox, self.up = name, {}, deque(), True
        self.start(settings)

    def start(self, settings):
        """None: the terminal has been taken out of the settings."""
        self.settings, self.wake_at = settings, 0
        if self.name == "notifier":
            self.worker = NotifierWorker(0, self.stored)
            return
        rules = LiveRules(Context({settings.terminal.id: settings} if settings else {}, _kafka()))
        kind = MatcherWorker if self.name == "matcher" else PricingWorker
        self.worker = kind(rules, 0, self.stored)

    def has_work(self, now):
        return self.up and (self.inbox or (self.wake_at is not None and self.wake_at <= now))


class Stages:
    def __init__(self, settings, now=STARTS_AT):
        self.now, self.terminal = now, settings.terminal.id
        self.stages = {name: Stage(name, settings) for name in ("matcher", "pricing", "notifier")}
        self.view = RankView(settings)
        self.events = defaultdict(list)
        """What was written to each topic that no stage reads."""
        self.after_step = lambda _stage, _batch, _step: None
        self._offset = 0

    @property
    def state(self):
        queue = self.stages["matcher"].worker._queues.get(self.terminal)
        return queue and queue.state

    @property
    def wake_at(self):
        return min((x.wake_at for x in self.stages.values() if x.up and x.wake_at), default=None)

    def send(self, command, **envelope):
        topic = topics.REQUESTS if isinstance(command, REQUEST_EVENTS) else topics.COMMANDS
        self.write(topic, encode(command, terminal=self.terminal, service="ingest", **envelope))

    def ask(self, name, east_km, **asks):
        self.send(RequestSubmitted(id=name, **place(east_km, 0, CITY), **asks))

    def write(self, topic, value):
        self._offset += 1
        if topic in READER:
            message = Message(topic, 0, self._offset, self.now, self.terminal.encode(), value)
            self.stages[READER[topic]].inbox.append(message)
        else:
            self.events[topic].append(json.loads(value))

    def step(self, name, most=None):
        stage = self.stages[name]
        batch = [stage.inbox.popleft() for _ in range(min(most or 10**9, len(stage.inbox)))]
        step = stage.worker.step(batch, self.now)
        stage.wake_at = step.wake_at
        for key, value in step.changes.items():
            if value is None:
                stage.stored.pop(key, None)
            else:
                stage.stored[key] = value
            if name == "notifier":
                _, table, record_id = records.parts_of(key)
                self.view.apply(table, record_id, value and records.unpack(value, TABLES[table]))
        for output in step.outputs:
            self.write(output.topic, output.value)
        self.after_step(stage, batch, step)

    def spoil_next(self, name):
        """The stage's next batch of facts becomes a dead letter."""
        inbox = self.stages[name].inbox
        if inbox:
            inbox[0] = Message(inbox[0].topic, 0, inbox[0].offset, self.now, None, b"spoilt")

    def settle(self):
        for _ in range(1000):
            busy = [name for name, stage in self.stages.items() if stage.has_work(self.now)]
            if not busy:
                return
            for name in busy:
                self.step(name)
        raise AssertionError("the stages never come to rest")

    def wait(self, seconds):
        until = self.now + seconds
        self.settle()
        while self.wake_at and self.wake_at <= until:
            self.now = max(self.now, self.wake_at)
            self.settle()
        self.now = until
