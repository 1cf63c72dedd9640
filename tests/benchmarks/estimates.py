"""A day at LaGuardia, in which every rider asks for an estimate just before joining.

The estimator starts with no knowledge, and hears the simulator's facts as they come. Each estimate
is compared with the rider's first offer. Those who can't share are left out: theirs can't be wrong.
The baseline is what is said with no recent rides, and one chance for all, known with hindsight.
"""

import random
import time
from functools import partial

import numpy as np

from taxishare.files.requests import read_requests
from taxishare.files.settings import load_settings
from taxishare.rank.estimates.estimator import FareEstimator
from taxishare.simulation.parallel import spread
from taxishare.wiring import Rules
from tests.benchmarks.measure import data_folder, show, verdict
from tests.benchmarks.paper import seeds_parser
from tests.support.estimates import replay
from tests.support.terminals import EXAMPLES

SHARES = 1, 0.15
BANDS = (0, 0.45), (0.5, 0.7), (0.75, 0.85), (0.9, 1)
# Chance alone moves the rate of a smaller band by more than the target allows.
LEAST_IN_A_BAND = 30


def range_row(name, estimates, stops):
    low, high = np.array([x.likely_fare for x in estimates], dtype=float).T
    solo = np.array([x.solo_fare for x in estimates], dtype=float)
    fare = np.array([stop.fare for stop in stops], dtype=float)
    held, width = np.mean((low <= fare) & (fare <= high)), high - low
    widths = f"${width.mean():.2f} ({np.mean(width / solo):.0%})"
    return name, len(fare), f"{held:.1%}", widths, verdict("80%", held >= 0.8)


def chance_row(name, stated, shared):
    near = abs(stated.mean() - shared.mean()) <= 0.1
    note = verdict("10 points", near) if len(stated) >= LEAST_IN_A_BAND else "too few to judge"
    return name, len(stated), f"{stated.mean():.1%}", f"{shared.mean():.1%}", note


def day(share):
    settings = load_settings(EXAMPLES / "laguardia.toml")
    riders = read_requests(data_folder() / "lga" / "requests.csv", settings, need_times=True).riders
    draw, rules = random.Random(0), Rules(settings)
    _, trials = replay([rider for rider in riders if draw.random() < share], rules)
    trials = [x for x in trials if x.estimate.basis != "cannot_share"]
    informed = [x for x in trials if x.estimate.basis == "recent_rides"]
    started, ignorant = time.process_time(), FareEstimator(settings, rules.model)
    baseline = [ignorant.estimate(x.rider) for x in trials]
    baseline_ms = 1000 * (time.process_time() - started) / len(trials)
    groups = {"All estimates": trials, "From recent rides": informed}
    groups |= {f"Parties of {n}": [x for x in trials if x.rider.party == n] for n in (1, 2, 3)}
    ranges = [
        range_row(name, [x.estimate for x in some], [x.stop for x in some])
        for name, some in groups.items()
    ]
    ranges.append(range_row("Baseline", baseline, [x.stop for x in trials]))

    stated = np.array([x.estimate.chance_of_partner for x in informed])
    shared = np.array([x.shared for x in informed])
    chances = [chance_row("All", stated, shared)]
    for low, high in BANDS:
        if (band := (low <= stated) & (stated <= high)).any():
            chances.append(chance_row(f"{low:.0%} to {high:.0%}", stated[band], shared[band]))

    said, waited = np.array([(x.estimate.likely_wait_s, x.stop.wait_s) for x in informed]).T
    others = [
        ("Brier score of the chance", np.mean((stated - shared) ** 2), shared.var()),
        ("Wait's mean error, s", abs(said - waited).mean(), abs(np.median(waited) - waited).mean()),
        ("Processor ms an estimate", 1000 * np.mean([x.processor_s for x in trials]), baseline_ms),
    ]
    return ranges, chances, [(name, *(f"{x:.3g}" for x in pair)) for name, *pair in others]


def main():
    # A real day has no seeds. The flag is taken so that one command line suits every benchmark.
    seeds_parser(__doc__).parse_args()
    days = spread([partial(day, share) for share in SHARES])
    for share, (ranges, chances, others) in zip(SHARES, days, strict=True):
        columns = ["Range", "Riders", "Holds the fare", "Mean width (of solo)", "Target"]
        show(f"LaGuardia, {share:.0%} of the requests", columns, ranges)
        show("The chance of a partner", ["Band", "Riders", "Stated", "Shared", "Target"], chances)
        show("Other figures", ["", "Estimates", "Baseline"], others)


if __name__ == "__main__":
    main()
