import csv
from datetime import datetime
from decimal import Decimal

import numpy as np
import pytest

from taxishare.domain.errors import TaxishareError
from taxishare.domain.rider import Request
from taxishare.fares.tariff import MeteredTariff
from taxishare.files.settings import load_settings
from taxishare.rank.admission import admit
from taxishare.simulation.plan import plan
from taxishare.wiring import Rules
from tests.support.terminals import TERMINALS

LGA, JFK = (load_settings(TERMINALS / f"{name}.toml") for name in ("laguardia", "jfk"))
MILE_KM = 1.609344
TIMES_SQUARE, UNION_SQUARE = (40.7580, -73.9855), (40.7359, -73.9911)
LONG_ISLAND_CITY = (40.7447, -73.9485)

# The Taxi and Limousine Commission's zones in the borough.
MANHATTAN = """
    4 12 13 24 41 42 43 45 48 50 68 74 75 79 87 88 90 100 103 107 113 114 116 120 125 127 128 137
    140 141 142 143 144 148 151 152 153 158 161 162 163 164 166 170 186 194 202 209 211 224 229 230
    231 232 233 234 236 237 238 239 243 244 246 249 261 262 263
"""


def at(local):
    return datetime.fromisoformat(local).replace(tzinfo=LGA.terminal.zone).timestamp()


def rides(settings, local, *places):
    requests = (Request(id=str(n), lat=lat, lon=lon) for n, (lat, lon) in enumerate(places))
    return plan([admit(r, at(local), settings) for r in requests], Rules(settings)).rides


@pytest.mark.parametrize(
    ("settings", "miles", "minutes", "cents"),
    [
        (LGA, 0.1, 0, 250),
        (LGA, 10.0, 0, 250 + 49 * 50),
        (LGA, 10.01, 0, 250 + 50 * 50),
        (LGA, 0, 3, 250 + 3 * 50),
        (JFK, 10.01, 0, 300 + 50 * 70),
    ],
)
def test_each_unit_begun_after_the_first_is_charged_whole(settings, miles, minutes, cents):
    tariff, noon = MeteredTariff(settings), at("2015-12-01T12:00")
    km, stops = np.array([miles * MILE_KM]), np.array([LONG_ISLAND_CITY])
    meter = tariff.meter(stops, km, np.array([minutes], float), noon)
    assert meter - tariff.surcharges(noon) == [cents]


@pytest.mark.parametrize(
    ("local", "lga_cents", "jfk_cents"),
    [
        ("2023-12-01T15:59", 80, 150),
        ("2023-12-01T16:00", 180, 400),
        ("2023-07-03T16:00", 180, 400),
        ("2023-07-04T16:00", 80, 150),
        ("2023-12-02T16:00", 80, 150),
        ("2023-12-02T05:59", 130, 250),
        ("2023-12-02T06:00", 80, 150),
    ],
)
def test_surcharges_follow_new_yorks_clock_in_summer_and_winter(local, lga_cents, jfk_cents):
    assert [MeteredTariff(s).surcharges(at(local)) for s in (LGA, JFK)] == [lga_cents, jfk_cents]


def test_a_shared_ride_at_20_00_pays_the_night_surcharge_once():
    (before,), (after,) = (
        rides(LGA, f"2015-12-05T{clock}", TIMES_SQUARE, UNION_SQUARE)
        for clock in ("19:59", "20:00")
    )
    assert after.total_fare - before.total_fare == Decimal("0.50")


@pytest.mark.parametrize(("clock", "fare"), [("12:00", 71.5), ("17:00", 76.5), ("23:00", 71.5)])
def test_jfk_to_manhattan_is_flat_with_its_own_surcharge_at_the_peak(clock, fare):
    (ride,) = rides(JFK, f"2023-03-07T{clock}", TIMES_SQUARE)
    assert ride.total_fare == fare


def test_a_second_stop_in_manhattan_is_a_new_metered_ride():
    (ride,) = rides(JFK, "2023-03-07T12:00", TIMES_SQUARE, UNION_SQUARE)
    units = (ride.total_fare - Decimal("71.50") - 3) / Decimal("0.70")
    assert units in range(11, 16)


def test_a_zone_with_longitude_first_is_refused():
    swapped = [corner[::-1] for corner in JFK.tariff.flat_fares[0].zone]
    with pytest.raises(TaxishareError, match=r"flat_fares\.0\.zone: lat and lon look swapped"):
        MeteredTariff(JFK.replace(tariff={"flat_fares": [{"fare": 70, "zone": swapped}]}))


def test_the_outline_holds_manhattans_zones_and_no_others(data):
    with (data / "tlc-zones" / "places.csv").open() as file:
        zones = list(csv.DictReader(file))
    centres = np.array([(zone["lat"], zone["lon"]) for zone in zones], float)
    flat = MeteredTariff(JFK).is_flat(centres, 0)
    assert {zones[row]["id"] for row in np.flatnonzero(flat)} == set(MANHATTAN.split())
