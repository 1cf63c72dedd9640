import json
import re
import tomllib

import numpy as np
import pytest

import taxishare as library
from taxishare.domain import gcj02
from taxishare.domain.geo import great_circle_km
from taxishare.files.settings import load_settings
from taxishare.fitting.locality import country_at, currencies_of
from tests.support.command import taxishare
from tests.support.made_up_trips import LISBON, ONWARD, OUTWARD, made_up_trips, usual_fare

STATED = """
[terminal]
id = "other"

[tariff]
base = 3.5  # by the council's order
per_km = 1.1
per_minute = 0.25
surcharges = { airport = 2 }

[[tariff.periods]]
from = "22:00"
until = "06:00"
per_km = 1.5

# About the roads
[routing]
circuity = 9
"""


@pytest.fixture
def out(tmp_path):
    return tmp_path / "my rank.toml"


@pytest.fixture
def run(out, save):
    def run(trips, *flags, near=LISBON):
        place = ["--near", f"{near[0]},{near[1]}"] if near else []
        file = save(trips.to_csv(index=False), "trips.csv")
        return taxishare("init", file, *place, "--out", out, *flags)

    return run


@pytest.fixture
def fitted(run, out):
    """The settings, and the file's comments as one line."""

    def fitted(trips, *flags, near=LISBON):
        ran = run(trips, *flags, near=near)
        assert ran.code == 0, ran.err
        return load_settings(out), " ".join(out.read_text("utf-8").replace("#", " ").split())

    return fitted


def solo_fare(settings, lat, lon):
    return float(library.plan([{"lat": lat, "lon": lon}], settings).rides[0].total_fare)


def test_the_rank_the_tariff_and_both_kinds_of_leg_are_recovered(fitted):
    settings, text = fitted(made_up_trips(), near=(38.775, -9.135))
    terminal, tariff, routing = settings.terminal, settings.tariff, settings.routing
    assert great_circle_km(terminal.point, np.array(LISBON)) < 0.02
    assert 200 <= terminal.radius_m <= 400
    assert (terminal.id, terminal.timezone, terminal.currency) == (
        "my-rank",
        "Europe/Lisbon",
        "EUR",
    )
    rates = [float(rate) for rate in (tariff.base, tariff.per_km, tariff.per_minute)]
    assert rates == pytest.approx([3.5, 1.1, 0.25], rel=0.02)
    assert (routing.circuity, routing.speed_kmh) == pytest.approx(OUTWARD, rel=0.05)
    assert (routing.onward_circuity, routing.onward_speed_kmh) == pytest.approx(ONWARD, rel=0.08)
    assert (settings.pricing.model, settings.pricing.charge) == ("chance", "firm")
    assert "On 60 other departures, held out" in text


def test_the_held_out_trips_teach_nothing(fitted):
    trips = made_up_trips(city=0).drop_duplicates("started_at", ignore_index=True)
    trips.loc[::5, "fare"] *= 2
    settings, text = fitted(trips)
    assert float(settings.tariff.per_km) == pytest.approx(1.1, rel=0.03)
    assert "the quotes are poor" in text


def test_a_few_wild_fares_do_not_move_the_tariff(fitted):
    trips = made_up_trips()
    trips.loc[::97, "fare"] *= 100
    settings, _ = fitted(trips)
    assert float(settings.tariff.per_km) == pytest.approx(1.1, rel=0.03)
    assert settings.routing.circuity == pytest.approx(OUTWARD[0], rel=0.08)


def test_distance_that_the_flag_fall_includes_is_found(fitted):
    settings, _ = fitted(made_up_trips(fare=lambda km, _: 10 + 2 * np.maximum(km - 3, 0)))
    assert (settings.tariff.base, settings.tariff.base_km, settings.tariff.per_km) == (10, 3, 2)


@pytest.mark.parametrize(
    ("rank", "scale", "timezone", "currency"),
    [
        ((-6.1256, 106.6559), 10_000, "Asia/Jakarta", "IDR"),
        ((21.2187, 105.8042), 20_000, "Asia/Bangkok", "VND"),
        ((29.2399, 47.9712), 0.1, "Asia/Kuwait", "KWD"),
    ],
)
def test_amounts_follow_the_scale_of_the_currency(rank, scale, timezone, currency, fitted):
    trips = made_up_trips(city=0, rank=rank, fare=lambda *leg: scale * usual_fare(*leg).round(1))
    settings, _ = fitted(trips, near=rank)
    assert (settings.terminal.timezone, settings.terminal.currency) == (timezone, currency)
    sharing, wait_cost = settings.sharing, settings.matching.wait_cost_per_minute
    for amount in sharing.min_saving, settings.pricing.driver_bonus, wait_cost:
        assert 0.035 < float(amount) / trips.fare.median() < 0.065


def test_flags_overrule_what_the_place_suggests(fitted):
    flags = "--timezone", "UTC", "--currency", "gbp", "--radius-m", 900, "--name", 'The "T1" rank'
    terminal = fitted(made_up_trips(40, 0), *flags)[0].terminal
    assert (terminal.timezone, terminal.currency, terminal.radius_m) == ("UTC", "GBP", 900)
    assert terminal.name == 'The "T1" rank'


def test_a_stated_tariff_is_kept_with_its_comments(fitted, save, out):
    settings, text = fitted(made_up_trips(), "--tariff", save(STATED))
    assert tomllib.loads(out.read_text())["tariff"] == tomllib.loads(STATED)["tariff"]
    assert "council's order" in text
    assert "About the roads" not in text
    assert settings.routing.circuity == pytest.approx(OUTWARD[0], rel=0.05)


def test_fares_of_another_tariff_bend_neither_the_roads_nor_the_quotes(fitted, save):
    trips = made_up_trips(fare=lambda *leg: 0.7 * usual_fare(*leg))
    settings, text = fitted(trips, "--tariff", save(STATED))
    assert "do not fit the tariff" in text
    assert settings.pricing.model == "fixed"
    assert settings.routing.circuity == pytest.approx(OUTWARD[0], rel=0.03)


@pytest.mark.parametrize(
    ("lacking", "model", "said"),
    [
        (["km"], "chance", "240 departures, but none with a distance"),
        (["minutes"], "chance", "city trips, but none with a duration"),
        (["started_at"], "fixed", "240 departures, but none with a start time"),
        (["km", "minutes", "started_at"], "fixed", "none with a distance"),
    ],
)
def test_missing_columns_are_named_and_fares_still_come_out_right(lacking, model, said, fitted):
    settings, text = fitted(made_up_trips().drop(columns=lacking))
    assert settings.pricing.model == model
    assert said in text
    assert "too few" not in text
    km = OUTWARD[0] * great_circle_km(np.array(LISBON), np.array([38.715, -9.129]))
    real = usual_fare(km, km * 60 / OUTWARD[1])
    assert solo_fare(settings, 38.715, -9.129) == pytest.approx(real, rel=0.05)


@pytest.mark.parametrize(
    ("column", "blank", "said"),
    [
        ("started_at", None, "city trips, but none with a start time"),
        ("km", 0, "900 trips from the city, and most were dropped (distance of zero or less)"),
    ],
)
def test_many_city_trips_are_never_called_too_few_for_what_they_lack(column, blank, said, fitted):
    trips = made_up_trips()
    trips.loc[trips.pickup_lat < 38.76, column] = blank
    settings, text = fitted(trips)
    assert settings.pricing.model == "expectation"
    assert said in text
    assert "too few" not in text


def test_with_no_fares_the_tariff_is_marked_as_a_placeholder(fitted):
    settings, text = fitted(made_up_trips().drop(columns="fare"))
    assert "PLACEHOLDER" in text
    assert (settings.pricing.model, settings.pricing.charge) == ("fixed", "meter")
    assert settings.routing.circuity == pytest.approx(OUTWARD[0], rel=0.03)


def test_departures_alone_support_no_chance_and_no_firm_fare(fitted):
    settings, text = fitted(made_up_trips(city=0))
    assert (settings.pricing.model, settings.pricing.charge) == ("expectation", "meter")
    assert "Not learnt: legs between stops" in text


@pytest.mark.parametrize("count", [1, 3, 12])
def test_a_handful_of_trips_gives_a_file_that_says_it_is_rough(count, fitted):
    trips = made_up_trips(count, 0)
    settings, text = fitted(trips)
    assert "few departures" in text
    first = trips.iloc[0]
    quote = solo_fare(settings, first.dropoff_lat, first.dropoff_lon)
    assert quote == pytest.approx(first.fare, rel=0.2)


def test_a_flat_fare_is_found_with_its_district_though_nothing_marks_it(fitted):
    trips = made_up_trips(600)
    trips.loc[(trips.pickup_lat > 38.76) & (trips.dropoff_lat < 38.715), "fare"] = 25
    settings, _ = fitted(trips)
    assert solo_fare(settings, 38.70, -9.129) == 25
    assert solo_fare(settings, 38.73, -9.129) < 15
    assert float(settings.tariff.per_km) == pytest.approx(1.1, rel=0.03)


def test_a_meter_that_moves_in_large_steps_has_no_flat_fares(fitted):
    settings, _ = fitted(made_up_trips(900, fare=lambda km, _: np.round(3 + km)))
    assert not settings.tariff.flat_fares


def test_zone_ids_are_placed_and_their_table_is_named_in_the_file(fitted, save):
    trips, places = made_up_trips(), {}
    for end in "pickup", "dropoff":
        centres = zip(
            trips.pop(f"{end}_lat").round(2), trips.pop(f"{end}_lon").round(2), strict=True
        )
        trips[f"{end}_zone"] = [places.setdefault(each, len(places) + 1) for each in centres]
    rows = "".join(f"{zone},Zone {zone},{lat},{lon}\n" for (lat, lon), zone in places.items())
    table = save(f"id,name,lat,lon\n{rows}", "zones.csv")
    settings, text = fitted(trips, "--places", table)
    assert (settings.terminal.lat, settings.terminal.lon) == (38.77, -9.13)
    assert 'places = "zones.csv"' in text


def test_chinese_map_coordinates_are_doubted_and_can_be_stated(fitted):
    on_the_map = 31.584, 120.309
    trips = made_up_trips(100, 0, rank=on_the_map)
    assert "--coordinates gcj02" in fitted(trips, near=on_the_map)[1]
    terminal = fitted(trips, "--force", "--coordinates", "gcj02", near=on_the_map)[0].terminal
    assert terminal.coordinates == "gcj02"
    assert great_circle_km(terminal.point, gcj02.to_wgs84(np.array([on_the_map]))[0]) < 0.03


def test_the_readers_warnings_are_shown_and_saved(run, out):
    trips = made_up_trips(100, 0)
    trips["started_at"] = trips.started_at.dt.floor("15min")
    trips["ended_at"] = trips.started_at + np.timedelta64(15, "m")
    ran = run(trips.drop(columns="minutes"))
    assert "Warning: times are on" in ran.out
    assert "# Warning: times are on" in out.read_text()


def test_without_a_point_the_busiest_ranks_are_listed_and_nothing_is_asked(run, out):
    ran = run(made_up_trips(), near=None)
    assert "1. --near 38.769" in ran.out
    assert "300 pickups" in ran.out
    assert (ran.code, out.exists()) == (2, False)


def test_a_file_is_replaced_only_when_told(run, out):
    out.write_text("mine")
    assert "--force" in run(made_up_trips(30, 0)).err
    assert out.read_text() == "mine"
    assert run(made_up_trips(30, 0), "--force").code == 0
    assert load_settings(out).terminal.currency == "EUR"


def test_the_trips_are_never_replaced(save):
    file = save(made_up_trips(30, 0).to_csv())
    assert "files to read" in taxishare("init", file, "--out", file, "--force").err


def test_trips_may_come_through_a_pipe_and_the_settings_leave_through_one():
    trips = made_up_trips(30, 0).to_csv(index=False).encode()
    ran = taxishare("init", "-", "--near", "38.77,-9.13", stdin=trips)
    assert tomllib.loads(ran.out)["terminal"]["currency"] == "EUR"


@pytest.mark.parametrize(
    ("near", "flags", "cause"),
    [
        (LISBON[::-1], (), "Give --near 38.7695,-9.129"),
        ((38.7695, 9.129), (), "busiest ranks are"),
        ((120.3, 31.5), (), "--near 31.5,120.3"),
        (("north", "west"), (), "takes LAT,LON"),
        (LISBON, ("--timezone", "Lisbon"), "--timezone is refused"),
        (LISBON, ("--currency", "€"), "--currency is refused"),
        (LISBON, ("--radius-m", "0"), "--radius-m is refused"),
        (LISBON, ("--tariff", "missing.toml"), "--tariff missing.toml: No such file"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(near, flags, cause, run, out):
    ran = run(made_up_trips(30, 0), *flags, near=near)
    assert (ran.code, out.exists()) == (2, False)
    assert cause in ran.err


def test_a_fault_in_the_stated_tariff_names_its_file_and_key(run, save):
    ran = run(made_up_trips(30, 0), "--tariff", save("[tariff]\nper_kn = 2\n", "ours.toml"))
    assert "ours.toml: tariff.per_kn is not a known key" in ran.err


@pytest.mark.parametrize("zone", ['"city.geojson"', '{ file = "city.geojson", where = { n = 1 } }'])
def test_a_stated_zone_file_is_found_from_the_tariff_files_folder(fitted, tmp_path, zone):
    (folder := tmp_path / "council").mkdir()
    ring = [[-10, 38], [-9, 38], [-9, 39], [-10, 39]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    feature = {"type": "Feature", "properties": {"n": 1}, "geometry": geometry}
    (folder / "city.geojson").write_text(json.dumps(feature))
    rule = f"[[tariff.zones]]\nzone = {zone}\nsurcharges = {{ bridge = 2 }}\n"
    (folder / "tariff.toml").write_text(STATED + rule)
    settings, text = fitted(made_up_trips(), "--tariff", folder / "tariff.toml")
    assert settings.tariff.zones[0].covers(np.array([LISBON])).all()
    assert '"council/city.geojson"' in text


WITH_MULTIPLIER = """
[tariff]
base = 3.5
per_km = 1.1
per_minute = 0.25
multiplier = 1.25
"""


def test_a_multiplier_is_no_error_against_past_fares_that_lack_it(fitted, save):
    settings, text = fitted(made_up_trips(), "--tariff", save(WITH_MULTIPLIER, "tariff.toml"))
    errors = re.findall(r"off by ([\d.]+)%", text)
    assert len(errors) == 2
    assert max(map(float, errors)) < 12
    assert settings.pricing.model != "fixed"


def test_past_fares_that_hold_a_multiplier_already_are_not_quoted_from(fitted, save):
    trips = made_up_trips()
    trips["fare"] *= 1.25
    settings, text = fitted(trips, "--tariff", save(WITH_MULTIPLIER, "tariff.toml"))
    assert "hold the tariff's multipliers already" in text
    assert settings.pricing.model == "fixed"
    assert settings.routing.circuity == pytest.approx(OUTWARD[0], rel=0.05)


def test_a_place_gets_its_own_countrys_currency_and_not_a_neighbours():
    places = {
        (-22.48, 17.47): "NAD",  # Windhoek
        (27.40, 89.42): "BTN",  # Paro
        (42.57, 21.04): "EUR",  # Pristina
        (43.34, 21.85): "RSD",  # Niš
        (43.14, 20.52): "RSD",  # Novi Pazar
        (-17.93, 31.09): "USD",  # Harare
    }
    assert {place: currencies_of(country_at(*place))[0] for place in places} == places
