import random
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

import taxishare
from taxishare.simulation.city import arrivals
from taxishare.simulation.pilot import OneLine, draw_sharers, go_alone
from taxishare.simulation.simulate import simulate
from taxishare.simulation.taxi_supply import TaxiSupply
from taxishare.wiring import Rules
from tests.support.command import taxishare as command
from tests.support.riders import CITY, rider

DYNAMIC = CITY.replace(matching={"policy": "dynamic"})


def waits(riders, sharers, per_hour, settings=DYNAMIC):
    rules = Rules(settings)
    shared = simulate([each for each in riders if each.id in sharers], rules)
    supply = TaxiSupply((0,), (per_hour,), settings.terminal.zone)
    others = go_alone(riders, rules, but_for=sharers)
    return OneLine(riders, settings, supply).together(shared, others).waits


def rows(*riders, **more):
    return [
        {"id": each.id, "lat": each.lat, "lon": each.lon, "time": each.requested_at}
        | {name: cells[at] for name, cells in more.items()}
        for at, each in enumerate(riders)
    ]


@pytest.mark.parametrize("seed", range(12))
def test_with_everyone_alone_the_waits_follow_lindleys_recursion(seed):
    dice = random.Random(seed)
    per_hour, step_s = dice.uniform(20, 120), dice.choice([0.001, 60])  # whole minutes make ties
    times = sorted(dice.uniform(0, 3600) // step_s * step_s for _ in range(60))
    riders = [rider(str(number), 5, 5, at) for number, at in enumerate(times)]
    expected = [0]
    for before, after in pairwise(times):
        expected.append(max(expected[-1] + 3600 / per_hour - (after - before), 0))
    assert max(expected) > 0

    settings = DYNAMIC.replace(queue={"line": dice.choice(["arrival", "shared_first"])})
    # One seat sends even the willing off alone, through the matcher.
    willing = draw_sharers(riders, dice.choice([0, 0.5, 1]), seed)
    found = waits(riders, willing, per_hour, settings.replace(sharing={"seats": 1}))
    assert [found[r.id].for_taxi_s for r in riders] == pytest.approx(expected, abs=0.002)
    assert [found[r.id].without_sharing_s for r in riders] == pytest.approx(expected, abs=0.002)


# a and b go one way. A taxi comes every 100 s.
QUEUE = [rider("first", 5, 0), rider("x", 5, 0, 5), rider("a", 10, 0, 10), rider("y", 5, 0, 20)]


@pytest.mark.parametrize(
    ("line", "partner_at", "order", "past_turn_s"),
    [
        ("arrival", 30, ["x", "a", "y"], 0),
        ("shared_first", 30, ["a", "x", "y"], 0),
        ("arrival", 250, ["x", "y", "a"], 50),
    ],
)
def test_a_shared_ride_keeps_its_place_but_leaves_only_once_decided(
    line, partner_at, order, past_turn_s
):
    riders = [*QUEUE, rider("b", 10, 1, partner_at)]
    found = waits(riders, {"a", "b"}, 36, DYNAMIC.replace(queue={"line": line}))
    asked = {each.id: each.requested_at - riders[0].requested_at for each in riders}
    assert [asked[name] + found[name].for_taxi_s for name in order] == [100, 200, 300]
    assert (found["a"].for_partner_s, found["a"].past_turn_s) == (partner_at - 10, past_turn_s)


def test_a_rider_who_will_not_share_is_nobodys_partner():
    twins = rows(rider("a", 10, 0), rider("b", 10, 0, 5), rider("c", 10, 0, 9))
    for row, answer in zip(twins, ["Yes", None, True], strict=True):
        row["Will share?"] = answer
    result = taxishare.simulate([*twins, twins[0] | {"id": "d", "Will share?": "maybe"}], DYNAMIC)
    assert [sorted(stop.id for stop in ride.riders) for ride in result.rides] == [["b"], ["a", "c"]]
    assert (result.summary.opted_in, result.summary.others.riders) == (2, 1)
    assert "row 4, column 'Will share?': 'maybe' is not yes or no" in result.refused[0].reason
    assert taxishare.simulate(twins, DYNAMIC, opt_in=0).summary.taxis == 3


def test_the_seed_chooses_exactly_the_share():
    riders = arrivals(CITY, 40, seed=1)
    few, more = (draw_sharers(riders, share, 3) for share in (0.1, 0.3))
    assert (len(few), len(more)) == (round(0.1 * len(riders)), round(0.3 * len(riders)))
    assert few < more != draw_sharers(riders, 0.3, 4)


def test_with_no_limit_a_ride_leaves_when_decided_and_its_driver_takes_meter_and_bonus():
    pair = rows(rider("a", 10, 0), rider("b", 10, 0, 30))
    firm = DYNAMIC.replace(pricing={"charge": "firm", "driver_bonus": 2, "firm_margin": 0.1})
    result = taxishare.simulate(pair, firm)
    (ride,) = result.rides
    assert ride.left_at == ride.decided_at
    assert ride.takings == ride.riders[0].solo_fare + 2 < ride.total_fare
    summary = result.summary
    assert (summary.mean_wait_for_taxi_s, summary.mean_wait_for_taxi_without_sharing_s) == (15, 0)
    assert result.to_arrow()["takings"].to_pylist() == [summary.takings] * 2


def test_those_who_will_not_share_may_also_fail_to_come():
    result = taxishare.simulate(None, CITY, city_rate=4, opt_in=0, no_show_rate=1)
    assert result.summary.cancelled > result.summary.riders == 0


def test_the_command_takes_the_taxis_of_each_time_of_day_from_a_file(tmp_path):
    (tmp_path / "taxis.csv").write_text("From;Taxis per hour\n10:30;0\n6;7,5\n2 PM;60\n")
    flags = "--city-rate", 10, "--opt-in", 0.2, "--taxis-per-hour", tmp_path / "taxis.csv"
    rides = command("simulate", *flags, "--json").json["rides"]
    left = sorted(datetime.fromisoformat(ride["left_at"]) for ride in rides)
    gaps = {round((b - a).total_seconds()) for a, b in pairwise(left) if a.hour > 13}
    assert gaps == {60}
    # One taxi may have stood there when the last stopped coming.
    assert sum("10:30" < f"{at:%H:%M}" < "14:00" for at in left) <= 1
    assert "Without sharing" in command("simulate", *flags).out


def test_rates_may_say_when_they_end_if_they_cover_the_day():
    spans = [("18:00", "24:00", 5), ("00:00", "05:59", 2), ("06:00", None, 9)]
    ended = [{"from": start, "to": end, "taxis": taxis} for start, end, taxis in spans]
    plain = [{"from": start, "taxis": taxis} for start, _, taxis in spans]
    runs = [taxishare.simulate(rows(*QUEUE), CITY, taxis_per_hour=each) for each in (ended, plain)]
    assert runs[0].rides == runs[1].rides


def test_the_command_takes_a_share_as_a_percentage_only_with_its_sign():
    def run(share):
        return command("simulate", "--city-rate", 2, "--opt-in", share, "--json")

    assert run("30%").json == run(0.3).json
    for slip in "30", "130%", "nan", "a third":
        assert "must be a share from 0 to 1" in run(slip).err


def test_the_rates_follow_the_clock_over_midnight_and_when_it_changes():
    zone = ZoneInfo("America/New_York")
    supply = TaxiSupply((6 * 3600, 23 * 3600), (60, 0), zone)
    left = datetime(2025, 3, 8, 22, 59, 30, tzinfo=zone).timestamp()
    assert supply.next_after(left) == datetime(2025, 3, 9, 6, 0, 30, tzinfo=zone).timestamp()


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"opt_in": 30}, "from 0 to 1"),
        ({"opt_in": float("nan")}, "from 0 to 1"),
        ({"opt_in": ""}, "from 0 to 1, not ''"),
        ({"taxis_per_hour": ""}, "neither a number nor a file"),
        ({"taxis_per_hour": [{"from": 6, "to": 9, "taxis": 9}]}, "row 1, column 'to'.*at 06:00"),
        ({"taxis_per_hour": [{"from": 6, "to": "late", "taxis": 9}]}, "'late' is not a local"),
        ({"taxis_per_hour": 0}, "at least 0.1"),
        ({"taxis_per_hour": "nan"}, "at least 0.1"),
        ({"taxis_per_hour": "many"}, "neither a number nor a file"),
        ({"taxis_per_hour": [{"from": 6, "taxis": 0}]}, "at least 0.1"),
        ({"taxis_per_hour": [{"from": 25, "taxis": 9}]}, "row 1, column 'from': '25' is not a"),
        ({"taxis_per_hour": [{"from": 6, "taxis": -9}]}, "row 1, column 'taxis'.*negative"),
        ({"taxis_per_hour": [{"from": 6, "taxis": 9}] * 2}, "row 2.*earlier row"),
        ({"taxis_per_hour": [{"from": 6, "buses": 9}]}, "needs a column named taxis_per_hour"),
    ],
)
def test_a_share_or_a_supply_that_makes_no_sense_is_refused(keywords, cause):
    with pytest.raises(taxishare.TaxishareError, match=cause):
        taxishare.simulate(None, CITY, city_rate=1, **keywords)
