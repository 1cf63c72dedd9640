import pickle
import re
from datetime import datetime
from decimal import Decimal

import numpy as np
import pytest

from taxishare.domain.errors import TaxishareError
from taxishare.files.settings import load_settings

BASE = """
[terminal]
id = "t"
lat = 40.77
lon = -73.87
timezone = "America/New_York"
currency = "USD"
[tariff]
base = 3
per_km = 2
surcharges = { state = 0.5 }
holidays = { dates = [2027-01-01, 2027-07-05] }
"""
PEAKS = """
[sharing]
open = false
[[schedule]]
days = ["thu", "fri"]
from = "16:00"
until = "19:00"
sharing = { open = true }
pricing = { driver_bonus = 3 }
"""


@pytest.fixture
def load(tmp_path):
    def load(text, base=BASE):
        (tmp_path / "t.toml").write_text(base + text)
        return load_settings(tmp_path / "t.toml")

    return load


def at(local, offset="-05:00"):
    return datetime.fromisoformat(local + offset).timestamp()


def test_a_tariff_rises_on_its_date_and_not_before(load):
    settings = load("[[schedule]]\nstarts = 2027-02-01\ntariff = { per_km = 2.5 }")

    assert settings.rates_at(at("2027-01-31T23:59:59")).per_km == 2
    assert settings.rates_at(at("2027-02-01T00:00")).per_km == Decimal("2.5")
    assert settings.rates_at(at("2027-02-01T00:00")).base == 3
    assert settings.tariff_dates == [at("2027-02-01T00:00")]


def test_the_later_entry_wins_and_periods_hold_on_top(load):
    settings = load("""
        [[tariff.periods]]
        from = "20:00"
        surcharges = { night = 1 }
        [[schedule]]
        starts = 2027-02-01
        tariff = { per_km = 3, base = 4, surcharges = { airport = 5 } }
        [[schedule]]
        starts = 2027-03-01T06:00:00
        ends = "2027-03-02"
        tariff = { per_km = 4 }
    """)
    rates = settings.rates_at(at("2027-03-01T21:00"))

    assert (rates.base, rates.per_km) == (4, 4)
    assert rates.surcharges == {"state": Decimal("0.5"), "airport": 5, "night": 1}
    assert settings.rates_at(at("2027-03-02T00:00")).per_km == 3


def test_the_bonus_and_the_opening_follow_the_hour(load):
    settings = load(PEAKS)
    peak, after = settings.at(at("2027-01-07T16:00")), settings.at(at("2027-01-07T19:00"))

    assert (peak.sharing.open, peak.pricing.driver_bonus) == (True, 3)
    assert (after.sharing.open, after.pricing.driver_bonus) == (False, 0)
    assert settings.at(at("2027-01-08T17:00")) is peak
    assert settings.next_turn(at("2027-01-08T19:00"), to_open=True) == at("2027-01-14T16:00")
    assert settings.next_turn(at("2027-01-08T17:00"), to_open=False) == at("2027-01-08T19:00")


def test_an_opening_years_ahead_is_found_and_one_that_never_comes_is_not(load):
    closed = "[sharing]\nopen = false\n[[schedule]]\nsharing = { open = true }\n"
    now = at("2027-01-01T00:00")

    later = load(closed + 'starts = 2031-02-01\ndays = ["mon"]')
    assert later.next_turn(now, to_open=True) == at("2031-02-03T00:00")
    assert load(closed + "ends = 2026-02-01").next_turn(now, to_open=True) is None


@pytest.mark.parametrize("day", ["2027-03-14", "2027-11-07"])
@pytest.mark.parametrize("hours", [("02:30", "04:00"), ("00:30", "01:30"), ("01:30", "02:30")])
def test_each_turn_is_found_to_the_minute_when_the_clocks_change(load, day, hours):
    settings = load(
        '[[schedule]]\nfrom = "{}"\nuntil = "{}"\nsharing = {{ open = false }}'.format(*hours)
    )
    minutes = at(f"{day}T00:00", "-04:00") + 60 * np.arange(360)
    is_open = np.array([settings.at(minute).sharing.open for minute in minutes])
    turns = minutes[1:][is_open[1:] != is_open[:-1]]

    assert len(turns) >= 2
    for before, turn in zip([minutes[0], *turns], turns, strict=False):
        assert settings.next_turn(before, to_open=not settings.at(before).sharing.open) == turn


def test_a_date_that_has_come_stays_when_the_clocks_go_back(load):
    settings = load('[[schedule]]\nstarts = "2027-11-07 01:30"\ntariff = { per_km = 3 }')
    times = ("01:29", "-04:00"), ("01:30", "-04:00"), ("01:10", "-05:00")

    assert [settings.rates_at(at(f"2027-11-07T{a}", b)).per_km for a, b in times] == [2, 3, 3]


@pytest.mark.parametrize(
    ("local", "holds"),
    [
        ("2027-12-31T19:59", False),
        ("2027-12-31T20:00", True),
        ("2031-01-02T05:59", True),
        ("2031-01-02T06:00", False),
    ],
)
def test_dates_with_no_year_come_every_year_and_cross_its_end(load, local, holds):
    settings = load('[[tariff.periods]]\nstarts = "12-31 20:00"\nends = "01-02 06:00"\nbase = 9')

    assert (settings.rates_at(at(local)).base == 9) == holds


@pytest.mark.parametrize(
    ("local", "holds"),
    [
        ("2026-12-30T23:00", False),
        ("2026-12-31T23:00", True),  # the eve
        ("2027-01-01T05:00", True),
        ("2027-01-01T23:00", True),  # a Friday that is a holiday
        ("2027-07-05T23:00", False),  # a Monday that is one
    ],
)
def test_sydneys_peak_holds_before_a_holiday_and_on_a_friday_that_is_one(load, local, holds):
    settings = load(
        '[[tariff.periods]]\ndays = ["fri", "sat", "holiday_eve"]\nfrom = "22:00"\n'
        'until = "06:00"\nbase = 9',
        BASE.replace("holidays = {", "holidays = { as_sunday = false,"),
    )

    assert (
        settings.rates_at(at(local, "-04:00" if "-07-" in local else "-05:00")).base == 9
    ) == holds


def test_a_replaced_key_holds_at_all_times_and_the_rest_of_the_schedule_stays(load):
    settings, peak = load(PEAKS), at("2027-01-07T16:00")
    replaced = settings.replace(pricing={"driver_bonus": 1}).at(peak)

    assert (replaced.pricing.driver_bonus, replaced.sharing.open) == (1, True)
    assert not settings.replace(pricing={"driver_bonus": 1}, sharing={"open": True}).schedule
    assert pickle.loads(pickle.dumps(settings)).at(peak) == settings.at(peak)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ('routing = { engine = "osrm" }', "routing can't change by schedule, because a service"),
        ('pricing = { model = "chance" }', "pricing.model can't change by schedule, because"),
        ("queue = { lockout_s = 1 }", "only queue.line can change"),
        ("pricing = { driver_bonus = -1 }", "schedule.1.pricing.driver_bonus is '-1'"),
        ("pricing = { driver_bonus = 0.001 }", "with schedule.1, pricing.driver_bonus must be"),
        ("sharing = { seats = true }", "schedule.1.sharing.seats is true, and must be a number"),
        ("driver_bonus = 1", "with pricing = { driver_bonus = ... }"),
        ("tariff = { periods = [{ driver_bonus = 1 }] }", "with pricing = { driver_bonus = ... }"),
        ("min_passengers = 5", "it belongs in an entry of [[tariff.periods]]"),
        ("starts = 2027-01-01", "an entry must change a key"),
        ('starts = "12-24"\ntariff = { base = 1 }', "give both starts and ends"),
        ('starts = "02-30"\nends = "03-02"\ntariff = { base = 1 }', "must be a date"),
        ("starts = 2027-01-01T00:00:00Z\ntariff = { base = 1 }", "on the terminal's clock"),
        ("starts = 2027-01-02\nends = 2027-01-01\ntariff = { base = 1 }", "ends must be later"),
        (
            'starts = 2030-01-01\ntariff = { base = 0 }\n[[schedule]]\ndays = ["sun"]\n'
            "tariff = { per_km = 0 }",
            "with schedule.1 and schedule.2, the tariff charges nothing",
        ),
    ],
)
def test_a_wrong_entry_is_refused_at_loading_with_its_reason(load, text, error):
    with pytest.raises(TaxishareError, match=re.escape(error)):
        load(f"[[schedule]]\n{text}")


def test_entries_that_never_meet_are_not_checked_together(load):
    settings = load(
        "[[schedule]]\nends = 2030-01-01\ntariff = { base = 0 }\n"
        "[[schedule]]\nstarts = 2030-01-01\ntariff = { per_km = 0 }"
    )

    assert settings.rates_at(at("2030-01-01T00:00")).base == 3


@pytest.mark.parametrize("table", ["tariff", "pricing"])
def test_a_bonus_in_a_period_is_sent_to_the_schedule(load, table):
    with pytest.raises(TaxishareError, match=re.escape("[[schedule]]")):
        load(f'[[{table}.periods]]\nfrom = "16:00"\ndriver_bonus = 3')
