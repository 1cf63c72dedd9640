"""The live services' latency and load, beside version 0.1.0.

Both versions are up at once, each with its own broker, and take short turns. So a machine whose
speed drifts slows both alike.
"""

import argparse
from contextlib import ExitStack

import numpy as np

from tests.benchmarks.load import TERMINALS
from tests.benchmarks.measure import show, verdict
from tests.support.api import write_terminal
from tests.support.kafka import PARTITIONS, Tail, terminals_on
from tests.support.loading import PATIENCE_S, Load
from tests.support.one_pair import take_turns, through_up
from tests.support.processes import scratch_processes
from tests.support.release import example_of, install_release

RATES, SPELL_S = (100, 300, 500), 8
MOST_WORSE = 0.1
NAMES = terminals_on([number % PARTITIONS for number in range(TERMINALS)])


def start(stack, released):
    folder, processes = stack.enter_context(scratch_processes())
    base = example_of(folder)
    configs = [write_terminal(folder, x, base, sharing={"patience_s": PATIENCE_S}) for x in NAMES]
    env = install_release(folder) if released else {}
    return processes.up([write_terminal(folder, "wuxi", base), *configs], env=env).wait_ready()


def spells_in_turns(ups, rounds):
    """By rate, each version's spells."""
    loads, spells = [Load(up) for up in ups], {per_s: ([], []) for per_s in RATES}
    with ExitStack() as stack:
        for up, load in zip(ups, loads, strict=True):
            tail = Tail(up.kafka, "taxishare.assignments", lambda *x, to=load.heard: to.append(x))
            stack.enter_context(tail)
            load.spell(NAMES, 300, 15)  # to warm up
        for number in range(rounds):
            for per_s in RATES:
                for version in (1, 0) if number % 2 else (0, 1):
                    spell = loads[version].spell(NAMES, per_s, SPELL_S)
                    assert (spell.lost, spell.doubled) == (0, 0)
                    spells[per_s][version].append(spell)
    return spells


def delays(name, old_ms, new_ms):
    for figure, percentile in ("median", 50), ("p99", 99):
        yield f"{name}: {figure}", *(np.percentile(ms, percentile) for ms in (old_ms, new_ms))


def processor_ms(spells):
    return np.mean([sum(x.cpu_ms.values()) - x.cpu_ms["this benchmark"] for x in spells])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=4)
    rounds = parser.parse_args().rounds
    with ExitStack() as stack:
        ups = [start(stack, released) for released in (True, False)]
        spells = spells_in_turns(ups, rounds)
        figures = [*delays("One pair", *take_turns(*map(through_up, ups)))]
    for per_s, versions in spells.items():
        pooled = [1000 * np.concatenate([x.delays_s for x in each]) for each in versions]
        figures += delays(f"{per_s} a second", *pooled)
        figures.append((f"{per_s} a second: processor time", *map(processor_ms, versions)))
    rows = [
        (name, f"{old:.1f}", f"{new:.1f}", verdict(f"{change:+.0%}", change <= MOST_WORSE))
        for name, old, new in figures
        for change in [new / old - 1]
    ]
    show("Milliseconds a request, over all rounds", ["", "0.1.0", "Now", "Change"], rows)
    for per_s, versions in spells.items():
        old, new = (sum(x.statuses.total() - x.statuses[202] for x in each) for each in versions)
        print(f"Turned away at {per_s} a second: {old} by 0.1.0, and {new} now")


if __name__ == "__main__":
    main()
