"""Firm fares and minutes at three airports, beside the same riders splitting the meter."""

from functools import cache

from taxishare.files.settings import load_settings
from taxishare.files.trips import read_trips
from taxishare.history.rows import join
from taxishare.settings.terminal import Settings
from taxishare.simulation.backtest.figures import as_set
from taxishare.simulation.backtest.trial import set_apart
from tests.benchmarks.measure import data_folder, show, verdict
from tests.support.terminals import TERMINALS

FOURS = {
    "sharing": {"max_riders": 4, "stop_minutes": 1, "max_detour_minutes": 15},
    "matching": {"policy": "static", "window_s": 180},
    "pricing": {"model": "chance", "charge": "firm", "firm_margin": 0.02, "driver_bonus": 1.5},
}
FIRM, SAVING, IN_RANGE = "Riders with a firm fare", "Sharers' saving", "Within likely_minutes"
TARGETS = {
    "Firm riders who paid over their quote": (0, 0),
    "Sharers no better off": (0, 0.005),
    "Fund, of its rides' meters": (0, 0.04),
}
# The meter that the file's fares were computed with.
SAN_FRANCISCO = {
    "terminal": {
        "id": "sfo",
        "lat": 37.616,
        "lon": -122.386,
        "radius_m": 1400,
        "timezone": "America/Los_Angeles",
        "currency": "USD",
    },
    "tariff": {
        "base": 3.1,
        "base_km": 0.3218688,
        "step": 0.45,
        "per_km": 1.398085,
        "per_slow_minute": 0.45,
        "slow_below_kmh": 19.312128,
    },
}


def airports():
    """Settings, the tested file, the history's files, and targets besides `TARGETS`."""
    lga, jfk = (load_settings(TERMINALS / f"{name}.toml") for name in ("laguardia", "jfk"))
    timely = {FIRM: (0.65, 1), IN_RANGE: (0.85, 0.95)}
    yield lga, "lga/requests.csv", ["lga/history.csv.gz"], timely | {SAVING: (0.5, 1)}
    sfo = Settings(**SAN_FRANCISCO)
    yield sfo, "sfo/later.csv.gz", ["sfo/history.csv.gz"], timely | {SAVING: (0.44, 1)}
    # JFK's trips are of early 2016, under the tariff of LaGuardia's example and a flat $52.
    tariff = lga.tariff.model_dump(by_alias=True, exclude_unset=True)
    tariff["flat_fares"] = [jfk.tariff.flat_fares[0].model_dump() | {"fare": 52}]
    history = ["jfk/history.csv.gz", "lga/history.csv.gz"]
    yield jfk.replace(tariff=tariff), "jfk/later.csv.gz", history, {FIRM: (0.7, 1)}


@cache
def trials():
    """By the tested file: the backtest's trial, its rides at firm fares, and their targets."""
    found = {}
    for settings, tested, history, targets in airports():
        files = (data_folder() / name for name in [tested, *history])
        trips, *past = (read_trips(file, settings).trips for file in files)
        trial = set_apart(trips, join(past), settings.replace(**FOURS))
        found[tested] = trial, trial.run(trial.riders), TARGETS | targets
    return found


def figures(run):
    last = [place for place in run.places if place.place == "last"]
    firm = [place for place in run.places if place.charge == "firm"]
    over = sum(place.paid_a_fifth_more * place.riders for place in last) / run.shared_rides
    fund = run.fund
    return {
        FIRM: run.with_a_firm_fare,
        "Firm riders who paid over their quote": max((p.paid_more for p in firm), default=None),
        "Last riders who paid 20% over": over,
        "Sharers no better off": run.sharers_no_better_off,
        SAVING: run.sharers_saved,
        "Fund, of its rides' meters": fund and fund.share_of_meters,
        "Break-even margin": fund and fund.break_even_margin,
        IN_RANGE: run.arrivals.within_likely_minutes,
    }


def show_minutes(run):
    rows = []
    for row in *run.arrivals_by_stop, run.arrivals:
        longest = row.longest_told_detour_minutes
        minutes = row.told_minutes, row.real_minutes, row.told_detour_minutes, longest
        shares = row.ten_minutes_late, row.within_likely_minutes
        stop = {None: "All", 0: "Alone"}.get(row.stop, row.stop)
        cells = *(f"{x:.1f}" for x in minutes), *(f"{x:.1%}" for x in shares)
        rows.append((stop, row.riders, *cells, verdict("15 minutes", longest <= 15)))
    times = "Told", "Real", "Detour told", "Longest", "10 minutes late", IN_RANGE
    show("Minutes, at firm fares", ["Stop", "Riders", *times, "Target"], rows)


def main():
    for tested, (trial, rides, targets) in trials().items():
        settings = trial.history.settings
        firm = as_set(rides, settings)
        rows, baseline = [], figures(as_set(trial.run(trial.riders, charge="meter"), settings))
        for name, value in figures(firm).items():
            target = ""
            if name in targets:
                low, high = targets[name]
                target = verdict(f"{low:.1%} to {high:.1%}", low <= value <= high)
            shown = ("" if share is None else f"{share:.2%}" for share in (value, baseline[name]))
            rows.append((name, *shown, target))
        rows.append(("Reserve", firm.fund.reserve, "", ""))
        title = f"{tested}: {len(trial.riders):,} riders, in fours under chance"
        show(title, ["Figure", "Firm", "By the meter", "Target"], rows)
        show_minutes(firm)


if __name__ == "__main__":
    main()
