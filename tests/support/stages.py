"""A small stage, and ways to run it: in the test's own loop, or as a process."""

import asyncio
import sys
import time
import uuid
from contextlib import asynccontextmanager

from taxishare.runtime.kafka.membership import Membership
from taxishare.runtime.kafka.reachability import watch
from taxishare.runtime.kafka.topic_setup import prepare_topics
from taxishare.runtime.stage import Outgoing, Stage, Step
from taxishare.runtime.tasks import cancel
from tests.support.processes import GIVE_UP_S

IN, OUT = "taxishare.requests", "taxishare.matches"


class Numberer:
    """Gives each message the next number, which it keeps as its state."""

    def __init__(self, partition, state):
        self.count = int(state.get("count", 0))

    def step(self, messages, now):
        step = Step()
        for message in messages:
            self.count += 1
            step.outputs.append(Outgoing(OUT, "t", b"%d %s" % (self.count, self.text(message))))
            step.changes["count"] = b"%d" % self.count
        return step

    def text(self, message):
        return message.value or b"null"

    def close(self):
        pass


def stage_of(worker, service=None):
    return Stage(service or f"test-{uuid.uuid4().hex[:8]}", (IN,), worker)


async def eventually(condition, timeout_s=GIVE_UP_S):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        await asyncio.sleep(0.02)


@asynccontextmanager
async def in_background(*coroutines):
    tasks = [asyncio.create_task(each) for each in coroutines]
    try:
        yield
        for task in tasks:
            assert not task.done(), task.exception()
    finally:
        await cancel(tasks)


@asynccontextmanager
async def serving(kafka, stage):
    await prepare_topics(kafka, stage)
    membership = Membership(kafka, stage)
    async with in_background(watch(kafka), membership.run()):
        yield membership


def main(service, _flag, port):
    from taxishare.runtime.host import Host
    from taxishare.runtime.kafka.connection import Kafka, KafkaSettings
    from taxishare.runtime.logs import configure_logs
    from taxishare.runtime.ports import LOOPBACK, listen
    from taxishare.runtime.service import Service

    configure_logs(service)
    host = Host(service, Service(stage_of(Numberer, service)), Kafka(KafkaSettings()))
    host.run(listen(LOOPBACK, int(port)))


if __name__ == "__main__":
    main(*sys.argv[1:])
