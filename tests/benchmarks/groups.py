"""Groups of four beside VROOM, on the paper's city: `python -m tests.benchmarks.groups`."""

import argparse

import numpy as np
import vroom

from taxishare.matching.solvers.batch import solve, upper_bound, warm_up
from tests.benchmarks.measure import processor_timed, show, verdict
from tests.support.pools import city_pool, saving_of

TICKS_A_MINUTE = 6000
THREADS = 2


def vroom_taxis(pool):
    """Open routes from the rank at the meter's prices, with each detour limit as a deadline."""
    everyone, seats = np.arange(len(pool)), pool.settings.sharing.max_riders
    alone, onward = pool.fares.alone, pool.fares.onward(everyone[:, None], everyone)

    def table(from_the_rank, between):
        whole = np.zeros((len(pool) + 1,) * 2, dtype=np.uint32)
        whole[0, 1:], whole[1:, 1:] = np.rint(from_the_rank), np.rint(between)
        return whole

    problem = vroom.Input()
    problem.set_costs_matrix("car", table(alone.fare, onward.fare))
    problem.set_durations_matrix(
        "car", table(alone.minutes * TICKS_A_MINUTE, onward.minutes * TICKS_A_MINUTE)
    )
    # Spare taxis only slow VROOM down, and good plans need little more than a quarter.
    for taxi in range(len(pool) // 3):
        problem.add_vehicle(vroom.Vehicle(taxi, start=0, capacity=[seats]))
    for rider, minutes in enumerate(pool.promises.most_minutes, 1):
        deadline = vroom.TimeWindow(0, int(minutes * TICKS_A_MINUTE) + 1)
        problem.add_job(vroom.Job(rider, rider, delivery=[1], time_windows=[deadline]))
    routes = problem.solve(exploration_level=5, nb_threads=THREADS).to_dict()["routes"]
    return [[step["id"] - 1 for step in taxi["steps"] if step["type"] == "job"] for taxi in routes]


def saving_by_our_rules(pool, taxis):
    """VROOM knows no least saving. A taxi that breaks one is divided in the best way."""
    inside = [pool.among(taxi) for taxi in taxis]
    return sum(saving_of(taxi, solve(taxi)) for taxi in inside)


def beside_vroom(size, seeds, most_time):
    runs = []
    for seed in range(seeds):
        plan, seconds = processor_timed(solve, city_pool(size, seed, max_riders=4))
        pool = city_pool(size, seed, max_riders=4)
        taxis, peer_seconds = processor_timed(vroom_taxis, pool)
        peer_saving = saving_by_our_rules(pool, taxis)
        runs.append((saving_of(pool, plan), peer_saving, upper_bound(pool), seconds, peer_seconds))
    saving, peer_saving, bound, seconds, peer_seconds = np.mean(runs, axis=0)
    return [
        size,
        f"{saving / 100:,.2f} ({1 - saving / bound:.2%})",
        f"{peer_saving / 100:,.2f} ({1 - peer_saving / bound:.2%})",
        f"{sum(ours >= theirs for ours, theirs, *_ in runs)} of {seeds}",
        verdict("no less", saving >= peer_saving),
        f"{seconds:.2f} s",
        f"{peer_seconds:.2f} s",
        f"{seconds / peer_seconds:.1%}",
        verdict(f"{most_time:.0%}", seconds <= most_time * peer_seconds),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = parser.parse_args().seeds
    warm_up(city_pool(0, 0, max_riders=4).settings)
    _, first_seconds = processor_timed(solve, city_pool(20, 0, max_riders=4))
    show(
        f"Groups of four beside VROOM (level 5, {THREADS} threads), means of {seeds} seeds. "
        "Savings are in RMB, with their distance below the bound",
        ["Riders", "Saved", "VROOM", "No less in", "Target", "Time", "VROOM", "Ratio", "Target"],
        [beside_vroom(100, seeds, 1 / 4), beside_vroom(400, seeds, 1 / 10)],
    )
    print(f"The first window after warming up, 20 riders solved exactly: {first_seconds:.3f} s")


if __name__ == "__main__":
    main()
