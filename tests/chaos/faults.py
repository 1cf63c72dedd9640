"""The faults. Each does its harm, lets it last, and returns when its victim serves again."""

import random
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass

import psutil

from tests.chaos.fleet import SERVICES, SESSION_S
from tests.support.kafka import wait_until_in_sync
from tests.support.processes import wait_until

_BREATH_S = 0.5
_START_S = 2


def kill(fleet, worker, chance):
    fleet.kill(worker)
    # Back under its old id at once, or only after the other worker has taken over.
    time.sleep(chance.choice((0, SESSION_S + 1)))
    worker.start()


def pause(_, worker, chance):
    _freeze(worker.child, SESSION_S + chance.uniform(2, 4))


def leave(fleet, worker, chance):
    fleet.stop(worker)
    time.sleep(chance.uniform(0, 2))
    worker.start()


def join(fleet, worker, chance):
    third = fleet.hire(worker.service)
    fleet.wait_for(third)
    time.sleep(chance.uniform(0, 2))
    fleet.stop(third)


def pause_before_a_commit(fleet, worker, _):
    other, worker = fleet.workers[worker.service]
    fleet.wait_for(worker)
    worker.child.process.send_signal(signal.SIGUSR1)
    frozen = psutil.Process(worker.pid)
    wait_until(lambda: frozen.status() == psutil.STATUS_STOPPED, 150, "a ride to freeze on")

    def has_taken_over():
        owned = other.metric("taxishare_partitions_owned")
        return fleet.answers(other) and owned == len(fleet.terminals)

    wait_until(has_taken_over, 150, f"a takeover; see {other.log}", every_s=0.2)
    worker.child.process.send_signal(signal.SIGCONT)
    wait_until(lambda: not has_taken_over(), 150, f"a return; see {worker.log}", every_s=0.2)
    fleet.wait_for(worker)


def lose_packets(fleet, worker, chance):
    # With only the answers lost, the brokers carry out what the worker takes to have failed.
    with fleet.network.cut(worker.line, answers_only=chance.random() < 0.5):
        time.sleep(chance.uniform(12, 30))


def leave_while_cut_off(fleet, worker, chance):
    with fleet.network.cut(worker.line):
        time.sleep(chance.uniform(0, 6))
        fleet.stop(worker)
    worker.start()


def kill_a_broker(fleet, _, chance):
    broker = chance.choice(fleet.brokers)
    broker.kill()
    # Of three, long enough for the others to elect new leaders, and to serve without it.
    time.sleep(chance.uniform(0, 4) if len(fleet.brokers) == 1 else chance.uniform(9, 12))
    broker.start()
    wait_until_in_sync(fleet.kafka)


def pause_a_broker(fleet, _, chance):
    _freeze(chance.choice(fleet.brokers).child, chance.uniform(4, 14))
    # It wakes with its old view of the cluster, in which all is in sync.
    time.sleep(2)
    wait_until_in_sync(fleet.kafka)


def _freeze(child, seconds):
    child.process.send_signal(signal.SIGSTOP)
    time.sleep(seconds)
    child.process.send_signal(signal.SIGCONT)


def _catch_starting(fleet, worker, chance):
    """Restarts it, and returns at a random moment after its port opens and before it is ready."""
    within_s = _START_S
    while True:
        fleet.kill(worker)
        worker.start()
        wait_until(lambda: fleet.answers(worker, "/healthz"), 150, f"a start; see {worker.log}")
        began, delay_s = time.monotonic(), chance.uniform(0, within_s)
        while not fleet.answers(worker):
            if time.monotonic() >= began + delay_s:
                return
            time.sleep(0.02)
        within_s = time.monotonic() - began


_ON_A_BROKER = (kill_a_broker, pause_a_broker)
_ON_THE_NETWORK = (lose_packets, leave_while_cut_off)


@dataclass(frozen=True)
class Fault:
    harm: Callable
    target: str
    """A service, or "Kafka"."""
    at_a_start: bool = False

    @property
    def kind(self):
        return self.harm.__name__.replace("_", " ") + ", at a worker's start" * self.at_a_start

    def strike(self, fleet, chance):
        worker = chance.choice(fleet.workers.get(self.target, [None]))
        with fleet.one_broker_at_a_time if self.harm in _ON_A_BROKER else nullcontext():
            if self.at_a_start:
                _catch_starting(fleet, worker, chance)
            self.harm(fleet, worker, chance)
        if worker:
            fleet.wait_for(worker)


AMBUSH = Fault(pause_before_a_commit, "matcher")
# Faults on a broker hold up all the others, so they are the fewest.
_AT_ANY_TIME = 4 * (kill, pause) + 2 * (join, leave, *_ON_THE_NETWORK)
_AT_A_START = 2 * (kill, pause, leave, lose_packets) + _ON_A_BROKER
_ROUND = (
    *(Fault(harm, service) for harm in _AT_ANY_TIME for service in SERVICES),
    *(Fault(harm, service, at_a_start=True) for harm in _AT_A_START for service in SERVICES),
    *(Fault(pause_before_a_commit, service) for service in 2 * ("matcher", "pricing", "notifier")),
    *(Fault(harm, "Kafka") for harm in _ON_A_BROKER),
)


def plan(seed, count, brokers, with_network):
    """In shuffled rounds, each of which holds every kind for every service."""
    chance, faults = random.Random(f"{seed}/{brokers}"), []
    one_round = [fault for fault in _ROUND if with_network or fault.harm not in _ON_THE_NETWORK]
    while len(faults) < count:
        faults += chance.sample(one_round, len(one_round))
    return faults[:count]


def inflict(fleet, faults, seed, tell):
    """Each target meets its own faults in order, and all the targets do so at once."""
    numbered, stuck = list(enumerate(faults, 1)), threading.Event()

    def harass(target):
        for number, fault in numbered:
            if fault.target == target and not stuck.wait(_BREATH_S):
                tell(f"{number:3} {target}: {fault.kind}")
                try:
                    fault.strike(fleet, random.Random(f"{seed}/{number}"))
                except Exception:
                    stuck.set()
                    raise

    targets = dict.fromkeys(fault.target for fault in faults)
    with ThreadPoolExecutor(max(len(targets), 1)) as pool:
        list(pool.map(harass, targets))
