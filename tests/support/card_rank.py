"""The real rules, driven by hand, with their facts on Kafka and the payments' notes fed back."""

import time
from contextlib import suppress

from confluent_kafka import Consumer, Producer, TopicPartition

from taxishare.domain.errors import RefusedError
from taxishare.events import topics
from taxishare.events.envelope import decode
from taxishare.events.fact_batch import batch_facts
from taxishare.rank.commands import Accept
from taxishare.rank.facts import Numbered
from taxishare.rank.moves import NotePayment, ReadMeter
from taxishare.runtime.service import Context
from taxishare_pricing import payments
from tests.support.background import in_background
from tests.support.kafka import client_config
from tests.support.processes import wait_until
from tests.support.rank import Rank

_GROUP = "taxishare.effects.payments"


class CardRank(Rank):
    """a and b share a ride, on which a alone would pay 22.80."""

    def __init__(self, kafka, terminal):
        super().__init__(terminal={"id": terminal}, matching={"policy": "dynamic"})
        self.kafka, self.terminal, self.now = kafka, terminal, time.time()
        self._partition = kafka.partition_of(terminal)
        self._producer = Producer(client_config(kafka.settings.kafka))
        config = {"group.id": _GROUP, "enable.auto.commit": False, "fetch.wait.max.ms": 20}
        self._consumer = Consumer(client_config(kafka.settings.kafka, **config))
        self._consumer.assign([TopicPartition(topics.COMMANDS, self._partition, 0)])
        self.notes, self.published, self._end = [], [], 0
        self.join("a", 10, 0)
        self.join("b", 12, 0)
        self.ride = self.ride_of("a").id

    def close(self):
        self._consumer.close()

    def paying(self):
        return in_background(*payments.tasks(Context({self.terminal: self.settings}, self.kafka)))

    def do(self, *commands):
        known = len(self.facts)
        super().do(*commands)
        for outgoing in batch_facts(
            topics.QUOTES,
            self.terminal,
            "pricing",
            [x for x in self.facts[known:] if isinstance(x, Numbered)],
        ):
            self.published.append(outgoing.value)
            self.publish(topics.QUOTES, outgoing.value)

    def publish(self, topic, value):
        def stored(error, message):
            assert error is None
            if topic == topics.QUOTES:
                self._end = message.offset() + 1

        self._producer.produce(topic, value, self.terminal, self._partition, on_delivery=stored)
        assert self._producer.flush(30) == 0

    def accept(self, rider, card):
        self.do(Accept(id=rider, ride=self.ride_of(rider).id, card=card))

    def drop(self, rider, meter, **options):
        self.do(ReadMeter(ride=self.ride, rider=rider, meter=meter, at=self.now, **options))

    def served(self):
        """Waits until the payments have dealt with every fact so far."""
        place = TopicPartition(topics.QUOTES, self._partition)
        wait_until(lambda: self._consumer.committed([place], 30)[0].offset >= self._end)

    def rest(self):
        """Goes on until neither side has anything more to tell the other. Gives the payments."""
        while True:
            self.served()
            if not self._take_notes():
                booking = self.state.rides.get(self.ride)
                return booking.payments if booking else None

    @property
    def dues(self):
        return sorted((each.id, int(each.fare * 100)) for each in self.settlements[0].riders)

    def _take_notes(self):
        place = TopicPartition(topics.COMMANDS, self._partition)
        end, known = self._consumer.get_watermark_offsets(place, 30)[1], len(self.notes)
        while max(self._consumer.position([place])[0].offset, 0) < end:
            note = decode(self._consumer.poll(30).value(), [NotePayment])
            if note.terminal == self.terminal:
                self.notes.append(note.data.state)
                with suppress(RefusedError):
                    self.do(note.data)
        return self.notes[known:]
