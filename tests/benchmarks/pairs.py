"""Pairs beside networkx and dense rustworkx: `python -m tests.benchmarks.pairs`."""

import argparse
import json
import os
import tempfile
from pathlib import Path

import numpy as np

from taxishare.files.requests import read_requests
from taxishare.files.settings import load_settings
from taxishare.matching.solvers.batch import solve, upper_bound, warm_up
from taxishare.matching.solvers.candidates import allowed_rides
from taxishare.matching.solvers.packing import best_disjoint
from taxishare.simulation.city import crowd
from tests.benchmarks.measure import TAXISHARE, data_folder, processor_timed, run, show, verdict
from tests.support.pools import city_pool, pool_of, saving_of
from tests.support.riders import CITY
from tests.support.terminals import TERMINALS


def dense(pool):
    """Every allowed pair, handed to the pool's solver at once."""
    rides = allowed_rides(pool)
    return rides.pick(best_disjoint(rides.orders, rides.savings, pool.settings))


def beside(peer, size, seeds, least_ratio):
    """Rows on speed, and for each seed our saving, the peer's and the bound."""
    times, savings = [], []
    for seed in range(seeds):
        pool = city_pool(size, seed)
        plan, seconds = processor_timed(solve, pool)
        best, peer_seconds = processor_timed(dense, city_pool(size, seed, solver=peer))
        times.append((seconds, peer_seconds))
        savings.append((saving_of(pool, plan), saving_of(pool, best), upper_bound(pool)))
    seconds, peer_seconds = np.mean(times, axis=0)
    ratio = peer_seconds / seconds
    figure = f"{seconds:.2f} s against {peer_seconds:.2f} s: {ratio:.0f} times"
    met = verdict(f"{least_ratio} times", ratio >= least_ratio)
    return [f"{size:,} riders, speed beside dense {peer}", figure, met], np.array(savings).T


def four_hundred(seeds):
    speed, (ours, best, _) = beside("networkx", 400, seeds, 50)
    same = f"{(ours == best).sum()} of {seeds} seeds"
    return [
        speed,
        ["400 riders, saving equal to networkx's", same, verdict("all", all(ours == best))],
    ]


def a_thousand(seeds):
    speed, (ours, best, bound) = beside("rustworkx", 1000, seeds, 10)
    gaps = 1 - ours / bound
    proven = f"mean {gaps.mean():.3%}, worst {gaps.max():.3%}"
    return [
        speed,
        ["1,000 riders, proven gap", proven, verdict("under 0.2%", gaps.max() < 0.002)],
        ["1,000 riders, below the optimum", f"mean {(1 - ours / best).mean():.3%}", ""],
    ]


def ten_thousand(seeds):
    """The whole command, from the file to its JSON. Wuxi's terminal is the paper's city's."""
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "crowd.csv"
        for seed in range(seeds):
            rows = (f"{rider.lat},{rider.lon}\n" for rider in crowd(CITY, 10_000, seed))
            file.write_text("lat,lon\n" + "".join(rows))
            runs.append(
                run(*TAXISHARE, "plan", file, "--config", TERMINALS / "wuxi.toml", "--json")
            )
            assert json.loads(runs[-1].output)["summary"]["riders"] == 10_000
    seconds, megabytes = max(r.processor_seconds for r in runs), max(r.megabytes for r in runs)
    met = verdict("30 s and 1 GB", seconds < 30 and megabytes < 1000)
    return [["10,000 riders, `taxishare plan`", f"worst {seconds:.1f} s, {megabytes:.0f} MB", met]]


def laguardia():
    if not os.environ.get("TAXISHARE_DATA"):
        return [["LaGuardia's day at once", "not run: TAXISHARE_DATA is not set", ""]]
    settings = load_settings(TERMINALS / "laguardia.toml").replace(
        sharing={"max_riders": 2}, pricing={"model": "fixed"}
    )
    pool = pool_of(read_requests(data_folder() / "lga" / "requests.csv", settings).riders, settings)
    plan, seconds = processor_timed(solve, pool)
    figure = f"{seconds:.1f} s, proven gap {1 - saving_of(pool, plan) / upper_bound(pool):.3%}"
    return [[f"LaGuardia's {len(pool):,} riders at once", figure, ""]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = parser.parse_args().seeds
    warm_up(CITY.replace(matching={"solver": "networkx"}))
    rows = [*four_hundred(seeds), *a_thousand(seeds), *ten_thousand(seeds), *laguardia()]
    show(f"Pairs on the paper's city, over {seeds} seeds", ["", "Measured", "Target"], rows)


if __name__ == "__main__":
    main()
