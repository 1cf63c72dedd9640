"""A real broker for tests, and librdkafka as a client that shares no code with ours."""

import json
import threading
import time
from contextlib import contextmanager, suppress
from itertools import count

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewTopic,
)

from taxishare.runtime.kafka.connection import Kafka, KafkaSettings
from taxishare_cli.local.broker import Broker, cluster
from tests.support.processes import GIVE_UP_S, wait_until

PARTITIONS = 4


@contextmanager
def running(*nodes):
    try:
        for node in nodes:
            node.launch()
        for node in nodes:
            node.wait()
        yield
    finally:
        for node in nodes:
            node.kill()


@contextmanager
def running_broker(folder, **options):
    """The broker has `address`, `kill()`, `stop()` and `start()`."""
    node = Broker(folder, **options)
    with running(node):
        yield node


@contextmanager
def running_cluster(folder, nodes=3):
    brokers = cluster(folder, nodes)
    with running(*brokers):
        yield brokers


def handle(address, **settings):
    return Kafka(KafkaSettings(kafka=address, **settings))


def terminals_on(partitions):
    """A new terminal's id for each of these partitions."""
    home, names = handle("127.0.0.1:9092").partition_of, (f"rank-{n}" for n in count())
    return [next(name for name in names if home(name) == partition) for partition in partitions]


def wait_until_in_sync(address):
    """Until every partition has a leader, and all its replicas have caught up."""
    admin = AdminClient(client_config(address))

    def in_sync():
        with suppress(KafkaException):
            topics = admin.list_topics(timeout=5).topics.values()
            parts = [part for topic in topics for part in topic.partitions.values()]
            return parts and all(x.leader >= 0 and len(x.isrs) == len(x.replicas) for x in parts)
        return False

    wait_until(in_sync, 150, "the brokers to be in sync")


def client_config(address, **more):
    return {"bootstrap.servers": address, "log_level": 0} | more


def create_topics(address, *names, partitions=PARTITIONS, config=None):
    admin = AdminClient(client_config(address))
    topics = [NewTopic(name, partitions, config=config or {}) for name in names]
    for future in admin.create_topics(topics).values():
        future.result(30)
    # The controller answers before the broker has heard.
    wait_until(lambda: set(names) <= admin.list_topics(timeout=30).topics.keys(), every_s=0.01)


def topic_setting(address, topic, name):
    return _settings(AdminClient(client_config(address)), ConfigResource("topic", topic))[name]


def _settings(admin, resource):
    (future,) = admin.describe_configs([resource]).values()
    return {name: entry.value for name, entry in future.result(30).items()}


@contextmanager
def broker_settings(broker, settings):
    """Changes a running broker for a while, which is much quicker than starting another."""
    admin = AdminClient(client_config(broker.address))

    def alter(operation):
        entries = [ConfigEntry(*x, incremental_operation=operation) for x in settings.items()]
        resource = ConfigResource("broker", str(broker.node), incremental_configs=entries)
        (future,) = admin.incremental_alter_configs([resource]).values()
        future.result(30)

    alter(AlterConfigOpType.SET)
    try:
        itself = ConfigResource("broker", str(broker.node))
        wait_until(lambda: settings.items() <= _settings(admin, itself).items())
        yield
    finally:
        alter(AlterConfigOpType.DELETE)


def delete_topics(address):
    """Leaves the broker as good as new, in much less time than starting another."""
    admin = AdminClient(client_config(address))
    while names := [x for x in admin.list_topics(timeout=30).topics if not x.startswith("__")]:
        for future in admin.delete_topics(names).values():
            future.exception(30)


def produce(address, topic, values, key=None, partition=0, **config):
    producer = Producer(client_config(address, **config))
    failures = []
    for value in values:
        producer.produce(
            topic, value, key, partition, on_delivery=lambda error, _: failures.append(error)
        )
    assert producer.flush(30) == 0
    assert not any(failures), failures


def _reader(address, config):
    usual = {"group.id": "reader", "enable.auto.commit": False, "fetch.wait.max.ms": 50}
    return Consumer(client_config(address, **usual | config))


def read_topic(address, topic, until=None, timeout_s=GIVE_UP_S, isolation="read_committed"):
    """Reads to the end, and on until `until(messages)` holds. Order is kept within a partition."""
    consumer = _reader(address, {"enable.partition.eof": True, "isolation.level": isolation})
    try:
        partitions = consumer.list_topics(timeout=timeout_s).topics[topic].partitions
        consumer.assign([TopicPartition(topic, each, OFFSET_BEGINNING) for each in partitions])
        messages, unfinished = [], set(partitions)
        deadline = time.monotonic() + timeout_s
        while unfinished or (until and not until(messages)):
            assert time.monotonic() < deadline, f"{topic} has only {len(messages)} messages"
            for message in consumer.consume(5000, 0.02):
                if message.error():
                    unfinished.discard(message.partition())
                else:
                    unfinished.add(message.partition())
                    messages.append(message)
        return messages
    finally:
        consumer.close()


def read_events(address, topic, until=None, timeout_s=GIVE_UP_S):
    """As `read_topic`, with each message as parsed JSON."""
    events = []

    def enough(messages):
        events.extend(json.loads(message.value()) for message in messages[len(events) :])
        return until is None or until(events)

    read_topic(address, topic, enough, timeout_s)
    return events


class Tail:
    """A context manager. From a thread, it calls `hear(time, value)` for each committed message."""

    def __init__(self, address, topic, hear):
        config = {"isolation.level": "read_committed", "reconnect.backoff.max.ms": 500}
        self._consumer = _reader(address, config | {"fetch.wait.max.ms": 250})
        self._consumer.assign(
            [TopicPartition(topic, x, OFFSET_BEGINNING) for x in range(PARTITIONS)]
        )
        self._hear, self._enough = hear, threading.Event()
        self._thread = threading.Thread(target=self._read)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._enough.set()
        self._thread.join()
        self._consumer.close()

    def _read(self):
        while not self._enough.is_set():
            if (message := self._consumer.poll(0.1)) is not None and not message.error():
                self._hear(time.time(), message.value())
