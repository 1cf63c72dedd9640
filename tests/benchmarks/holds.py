"""Which claims are held for review: honest ones, seeded cheats, and a careful cheat's.

The rides are those of `firm_fares`, with the backtest's real meters and times. Pricing settles each
claim. `--tuning` tests a part of each history in place of the later file, for choosing a limit.
"""

import argparse
import random
from collections import Counter

import numpy as np

from taxishare.domain.doubts import FAR_OVER, new_doubts
from taxishare.files.trips import read_trips
from taxishare.history.cleaning import departs
from taxishare.history.rows import join, take
from taxishare.rank.records import StopReading
from taxishare.simulation.backtest.trial import set_apart
from tests.benchmarks.firm_fares import FOURS, airports, trials
from tests.benchmarks.measure import data_folder, show, verdict

LIMITS = 1.3, 1.4, 1.5, 1.6
# LaGuardia's history is of one day, so a seeded half of its departures is tested.
TUNING_DAYS = {"sfo": 3, "jfk": 1}


def claim(ride, **changes):
    return ride.settled(**{"driver": "key", "taxi": "T1"} | changes)


def final(ride, meter, tolls=None, order=None):
    """A firm ride needs only its last stop's reading."""
    reading = StopReading(meter=int(meter), at=ride.record.changed_at, tolls=tolls)
    return {"readings": {(order or ride.record.riders)[-1]: reading}}


def noting(ride, share):
    first = ride.record.riders[0]
    return {"payments": {first: "paid_to_driver"}, "paid": {first: int(ride.told[0] * share)}}


def cheats(ride, draw):
    """For each way, the settlement that was claimed before, if any, and the false one."""
    meter, record = ride.real.meter[-1], ride.record
    present = record.riders[draw.randrange(1, len(record.riders)) :]
    ways = {
        "The meter, 2 to 3 times over": final(ride, meter * draw.uniform(2, 3)),
        "A confirmed slip of one digit": final(ride, meter * 10),
        "Never boarded": {"boarded_at": None},
        "Ended within 1 to 5 minutes": {"changed_at": record.boarded_at + draw.uniform(60, 300)},
        "Riders falsely absent": {"new_order": present} | final(ride, meter, order=present),
        "A payment noted 5 to 70% short": noting(ride, draw.uniform(0.3, 0.95)),
    }
    for way, changes in ways.items():
        yield way, None, claim(ride, **changes)
    paid_in_full = claim(ride, **noting(ride, 1))
    yield "A payment restated", paid_in_full, claim(ride, **noting(ride, draw.uniform(0.3, 0.95)))


def honest(rides):
    doubts = [new_doubts(claim(ride), None) for ride in rides]
    held, reasons = np.mean([*map(bool, doubts)]), Counter(x for each in doubts for x in each)
    over = np.array([ride.real.meter[-1] / ride.account.expected_meter for ride in rides])
    return [
        (f"Honest rides held, of {len(rides):,}", f"{held:.2%}", verdict("2%", held < 0.02)),
        *((f"  as {reason}", f"{n / len(rides):.2%}", "") for reason, n in reasons.most_common()),
        *((f"Meters over {x} times their quote", f"{np.mean(over > x):.2%}", "") for x in LIMITS),
    ]


def seeded(firm):
    draw, held = random.Random(0), Counter()
    for ride in firm:
        for way, before, false in cheats(ride, draw):
            held[way] += bool(new_doubts(false, before))
    return [(f"Held: {way}", f"{count / len(firm):.2%}", "") for way, count in held.items()]


def careful(firm):
    """The meter and the tolls are each the most that raises no doubt."""
    gains = []
    for ride in firm:
        quote, true = ride.account.expected_meter, claim(ride)
        most = int(quote * FAR_OVER)
        false = claim(ride, **final(ride, most, tolls=quote))
        assert not {"meter_over_quote", "tolls_over_quote"} & set(new_doubts(false, None))
        assert new_doubts(claim(ride, **final(ride, most + 1)), None)
        assert new_doubts(claim(ride, **final(ride, most, tolls=quote + 1)), None)
        gains.append((true.meter, true.fund - false.fund, false.total_fare - true.total_fare))
    meter, fund, riders = np.array(gains, dtype=float).mean(axis=0)
    return [
        (f"The mean real meter, of {len(firm):,} firm rides", f"${meter:.2f}", ""),
        ("A careful cheat takes from the fund", f"${fund:.2f} ({fund / meter:.0%})", ""),
        ("And from riders, as false tolls", f"${riders:.2f} ({riders / meter:.0%})", ""),
    ]


def tuning_rides():
    for settings, _, history, _ in airports():
        own, *others = (read_trips(data_folder() / name, settings).trips for name in history)
        half = np.random.default_rng(0).random(len(own)) < 0.5
        tested = departs(own.pickup, settings.terminal) & half
        if days := TUNING_DAYS.get(settings.terminal.id):
            tested = own.started_at > np.nanmax(own.started_at) - days * 86_400
        past = join([take(own, ~tested), *others])
        trial = set_apart(take(own, tested), past, settings.replace(**FOURS))
        yield f"Part of {history[0]}", trial.run(trial.riders)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.holds", description=__doc__)
    parser.add_argument("--tuning", action="store_true")
    if parser.parse_args().tuning:
        runs = tuning_rides()
    else:
        runs = ((tested, rides) for tested, (_, rides, _) in trials().items())
    for title, rides in runs:
        firm = [ride for ride in rides if ride.ride.charge == "firm"]
        show(title, ["Figure", "Measured", "Target"], honest(rides) + seeded(firm) + careful(firm))


if __name__ == "__main__":
    main()
