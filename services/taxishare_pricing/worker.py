"""One partition's accounts: hands each fact to its terminal's pricing, and sends on the result."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial

from taxishare.domain.errors import RefusedError
from taxishare.domain.event import Event
from taxishare.events import topics
from taxishare.events.dead_letter import dead_letter
from taxishare.events.envelope import decode, encode
from taxishare.events.fact_batch import FactBatch, batch_facts
from taxishare.events.message import Message, Outgoing
from taxishare.events.trips import TripsWithdrawn, batches
from taxishare.rank.facts import (
    Fact,
    Forgotten,
    RideProgressed,
    RideProposed,
    RideTakenBack,
)
from taxishare.rank.pricing.machine import HistoryUpdate, Pricing
from taxishare.runtime import records
from taxishare.runtime.live_rules import LiveRules
from taxishare.runtime.stage import Step
from taxishare_pricing import telemetry

SERVICE = "pricing"


class PricingWorker:
    def __init__(self, rules: LiveRules, partition: int, state: Mapping[str, bytes]) -> None:
        own = rules.on(partition)
        self._pricing = {x: Pricing(own[x].settings, rules.models[x], own[x].tariff) for x in own}
        records.load(state, {name: pricing.tables for name, pricing in self._pricing.items()})
        for name in own:
            telemetry.start(own[name].settings, self._pricing[name])

    def step(self, messages: Sequence[Message], now: float) -> Step:
        step = Step()
        heard: defaultdict[str, list[Fact]] = defaultdict(list)
        for message in messages:
            try:
                received = decode(message.value, [FactBatch])
                if received.data.serving:
                    received.check_terminal(self._pricing)
                heard[received.terminal] += received.data.facts
            except RefusedError as error:
                step.outputs.append(dead_letter(message, SERVICE, str(error)))
        for terminal, facts in heard.items():
            serve = self._price if terminal in self._pricing else _only_forget
            step.outputs += batch_facts(
                topics.QUOTES, terminal, SERVICE, serve(terminal, facts, step)
            )
        return step

    def close(self) -> None:
        for terminal in self._pricing:
            telemetry.stop(terminal)

    def _price(self, terminal: str, facts: Sequence[Fact], step: Step) -> Sequence[Fact]:
        pricing, onward = self._pricing[terminal], []

        def send(topic: str, event: Event) -> None:
            value = encode(event, terminal=terminal, service=SERVICE)
            step.outputs.append(Outgoing(topic, terminal, value))

        for output in (output for fact in facts for output in pricing.handle(fact)):
            step.after_commit.append(partial(telemetry.record, terminal, output))
            if isinstance(output, Event):
                send(topics.COMMANDS, output)
            elif isinstance(output, HistoryUpdate):
                for trips in batches(output.replaces):
                    send(topics.TRIP_HISTORY, TripsWithdrawn(**vars(trips)))
                for trips in batches(output.trips, output.reporter):
                    send(topics.TRIP_HISTORY, trips)
            else:
                onward.append(output)
        step.changes |= records.changes(terminal, pricing.tables)
        return onward


def _only_forget(terminal: str, facts: Sequence[Fact], step: Step) -> Sequence[Fact]:
    """A terminal that was taken out of the settings still has destinations to be rid of."""
    for fact in facts:
        match fact:
            case Forgotten(table="rides", ids=rides):
                step.changes |= {records.key_of(terminal, "accounts", x): None for x in rides}
            case RideTakenBack(booking=booking):
                step.changes[records.key_of(terminal, "accounts", booking.id)] = None
    return [fact for fact in facts if not isinstance(fact, RideProposed | RideProgressed)]
