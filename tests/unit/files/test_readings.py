"""Columns that do not hold what their names say, and names in other languages."""

import math
import tomllib
from datetime import datetime, timedelta

import pytest

import taxishare as library
from taxishare.domain.errors import TaxishareError
from taxishare.files.meanings import MEANINGS, sense
from tests.support.command import taxishare
from tests.support.saved_forms import parquet
from tests.support.terminals import ROOT

CASES = ROOT / "tests" / "data" / "cases"
LIMA = "-12.0222,-77.1066"
ENDS, TO_MIDTOWN = "pickup_lat,pickup_lon,dropoff_lat,dropoff_lon", "40.773,-73.872,40.75,-73.98"


@pytest.fixture
def case(monkeypatch):
    def run(name, line):
        monkeypatch.chdir(CASES / name)
        ran = taxishare(*line.split())
        assert ran.code == 0, ran.err
        return ran

    return run


def trips(header, cells):
    """Their straight line is 9.45 km."""
    return f"{ENDS},{header}\n" + "".join(f"{TO_MIDTOWN},{each}\n" for each in cells)


def warnings(file):
    return " ".join(file.reading.warnings)


def test_a_zone_drawn_as_a_closed_line_has_its_flat_fare(case):
    result = case("zone-drawn-as-line", "plan r.csv --config t.toml --json").json
    assert float(result["summary"]["fare"]) == 70


def test_fares_in_cents_are_doubted_and_the_advice_works(case):
    line = f"init trips.csv --near {LIMA}"
    assert (
        "look like minor units such as cents; give --fare-unit" in case("fares-in-cents", line).err
    )
    ran = case("fares-in-cents", f"{line} --fare-unit minor")
    assert tomllib.loads(ran.out)["tariff"] == {"base": 4, "per_km": 2.5}
    assert "Warning" not in ran.err


@pytest.mark.parametrize(
    ("currency", "name", "written", "unit", "fare", "warning"),
    [
        ("USD", "fare", 2950, None, 2950, "column 'fare' are whole"),
        ("INR", "fare", 35000, None, 35000, "--fare-unit minor"),
        ("USD", "fare", 2950, "major", 2950, None),
        ("KWD", "fare", 4250, "minor", 4.25, None),
        ("USD", "fare", 29.5, "minor", 0.295, "has fractions"),
        ("USD", "price_in_cents", 2950, "major", 29.5, None),
        ("EUR", "Importe (céntimos)", 2950, None, 29.5, None),
        ("USD", "fare", 52, None, 52, None),
        ("INR", "fare", 1234, None, 1234, None),
        ("JPY", "fare", 6100, None, 6100, None),
        ("ARS", "fare", 23456, None, 23456, None),
    ],
)
def test_a_fare_is_judged_by_its_currency(
    currency, name, written, unit, fare, warning, trips_in, laguardia
):
    settings = laguardia.model_copy(
        update={"terminal": laguardia.terminal.model_copy(update={"currency": currency})}
    )
    file = trips_in(trips(name, [written] * 6), settings, fare_unit=unit)
    assert file.trips.fare.tolist() == [fare] * 6
    assert warning in warnings(file) if warning else not warnings(file)


@pytest.mark.parametrize("flag", ["", "--duration-unit s"])
def test_a_duration_that_is_waiting_time_gives_way_to_the_two_times(flag, case):
    ran = case("duration-against-times", f"init trips.csv --near {LIMA} {flag}")
    assert "column 'duration' contradicts the two times" in ran.err
    assert "--column duration= " in ran.err
    assert "Dropped" not in ran.err
    assert tomllib.loads(ran.out)["routing"]["speed_kmh"] == pytest.approx(36, abs=1)


def timed(gap_minutes, duration, step_s=437):
    starts = (
        datetime.fromisoformat("2015-12-01 09:00") + timedelta(seconds=step_s * n) for n in range(8)
    )
    rows = (f"{start},{start + timedelta(minutes=gap_minutes)},{duration}" for start in starts)
    return trips("start_time,end_time,duration_min", rows)


@pytest.mark.parametrize(
    ("content", "columns", "minutes", "warning"),
    [
        (timed(25, 3), (), 25, "the times are used"),
        (timed(25, 400), (), 25, "the times are used"),
        (timed(25, 3), (("duration", "duration_min"),), 3, "it is used"),
        (timed(25, 3), (("duration", ""),), 25, None),
        (timed(50, 25), (), 25, "it is used"),
        (timed(50, 25), (("ended_at", ""),), 25, None),
        (timed(27, 25), (), 25, None),
        (timed(30, 17, step_s=900), (), 17, None),
    ],
    ids=["short", "long", "named", "ignored", "both fit", "no end", "near", "rounded times"],
)
def test_a_duration_is_held_against_the_two_times(content, columns, minutes, warning, trips_in):
    file = trips_in(content, columns=columns)
    assert file.trips.minutes.tolist() == [minutes] * 8
    assert warning in warnings(file) if warning else not warnings(file)


def test_cancelled_trips_are_no_riders_unless_the_user_says_so(case):
    line = "simulate trips.csv --config t.toml --json"
    result = case("cancelled-trips", line).json
    assert (result["summary"]["riders"], result["summary"]["shared"]) == (3, 0)
    assert [refusal["id"] for refusal in result["refused"]] == ["2", "4", "6"]
    assert "'end_state' marks 3 rows as cancelled" in result["warnings"][0]
    kept = case("cancelled-trips", f"{line} --column status=").json
    assert (kept["summary"]["riders"], kept["warnings"]) == (6, [])


@pytest.mark.parametrize(
    ("name", "driven", "cancelled"),
    [
        ("Booking Status", "Completed", "CANCELED_BY_DRIVER"),
        ("status", "not cancelled", "No-show"),
        ("is_cancelled", "false", "true"),
        ("cancelled_at", "0000-00-00 00:00:00", "2015-12-01 09:00"),
        ("cancellation_reason", "", "Changed my mind"),
        ("estado_viaje", "Finalizado", "Anulado"),
        ("Statut", "Terminée", "Annulée"),
        ("storniert", "nein", "ja"),
        ("storniert", "FALSCH", "WAHR"),
        ("cancelled", "active", "cancelled"),
        ("cancelled_at", "0001-01-01T00:00:00", "2015-12-01 09:00"),
        ("cancellation_reason", "Not applicable", "Too late"),
        ("status", "Completed after a cancellation", "Driver not found"),
        ("订单状态", "已完成", "乘客取消"),
    ],
)
def test_a_cancelled_trip_is_no_history(name, driven, cancelled, trips_in):
    file = trips_in(trips(name, [driven, cancelled, driven]))
    assert file.rows.tolist() == [1, 3]
    assert file.skipped == {f"marked as cancelled in column '{name}'": 1}


@pytest.mark.parametrize(
    ("name", "cells"), [("flight_status", ["Landed", "Cancelled"]), ("Car_Cancellation", [0, 1])]
)
def test_a_mark_under_an_unknown_name_is_only_a_warning(name, cells, trips_in):
    file = trips_in(trips(name, cells))
    assert (len(file.trips), file.reading.unused) == (2, [name])
    assert f"--column status='{name}'" in warnings(file)
    assert trips_in(trips(name, cells), columns=(("status", name),)).rows.tolist() == [1]


@pytest.mark.parametrize("cells", [["Landed", "Cancelled"], ["Paid", "Failed"], ["Cancelled"] * 2])
def test_a_status_that_may_be_about_something_else_is_only_a_warning(cells, trips_in):
    file = trips_in(trips("status", cells))
    assert (len(file.trips), "may mark" in warnings(file)) == (2, True)
    assert 2 not in trips_in(trips("status", cells), columns=(("status", "status"),)).rows


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("cancellation", "Flexible"),
        ("cancellation_fee", "1"),
        ("cancellation_policy", "Free cancellation"),
        ("can_cancel", "true"),
        ("status", "cancellable"),
        ("Estado", "Sin cancelar"),
    ],
)
def test_the_terms_of_cancelling_mark_no_trip(name, cell, trips_in):
    file = trips_in(trips(name, [cell, ""]))
    assert (len(file.trips), warnings(file)) == (2, "")


def test_any_text_is_a_mark_under_a_stated_name_such_as_cancelled_by(trips_in):
    file = trips_in(trips("cancelled_by", ["", "driver"]), columns=(("status", "cancelled_by"),))
    assert file.rows.tolist() == [1]


def test_columns_that_only_look_like_a_status_change_nothing(requests_in):
    odd = {"state": ["NY"], "cancellation_policy": ["strict"], "status": [None]}
    file = requests_in(parquet({"lat": [31.5], "lon": [120.3], "raw_state": [b"\xff"], **odd}))
    assert (len(file.riders), file.reading.warnings) == (1, [])


def test_a_time_is_not_taken_for_an_id(case):
    result = case("time-taken-for-id", "simulate trips.csv --config t.toml --json").json
    assert sorted(rider["id"] for ride in result["rides"] for rider in ride["riders"]) == [*"123"]
    assert result["refused"] == []


@pytest.mark.parametrize(
    ("name", "cells", "ids"),
    [
        ("requested", ["14/12/2015 9:05 PM"] * 2, ["1", "2"]),
        ("created", ["1450069214"] * 2, ["1", "2"]),
        ("id", ["09:00", "09:00"], ["1", "2"]),
        ("id", ["09:00", "09:01"], ["09:00", "09:01"]),
        ("order", ["1450069214", "1450069215"], ["1450069214", "1450069215"]),
        ("booking", ["2015-12-A", "2015-12-B"], ["2015-12-A", "2015-12-B"]),
    ],
)
def test_only_ids_that_are_times_give_way_to_row_numbers(name, cells, ids, requests_in):
    rows = "".join(f"{cell},2015-11-13 09:00,31.5,120.3\n" for cell in cells)
    assert [rider.id for rider in requests_in(f"{name},time,lat,lon\n{rows}").riders] == ids


@pytest.mark.parametrize("name", ["booking", "pedido"])
def test_an_id_is_not_taken_for_a_time(name, requests_in):
    assert [rider.id for rider in requests_in(f"{name},lat,lon\nB1,31.5,120.3\n").riders] == ["B1"]


def test_spanish_names_need_no_flag(case):
    ran = case("foreign-headers", "init trips.csv --near -34.5585,-58.4165")
    assert tomllib.loads(ran.out)["tariff"] == {"base": 4, "per_km": 2}


@pytest.mark.parametrize(
    "header",
    [
        "Fecha;Hora de inicio;Latitud de origen;Longitud de origen;Latitud del destino;"
        "Longitud del destino;Distancia (km);Duración (minutos);Importe;Tarifa",
        "data;hora_embarque;lat_origem;lng_origem;latitude_do_destino;longitude_do_destino;"
        "km_percorrido;duracao_min;Preço da corrida;valor_total",
        "Date;Heure de départ;Latitude de prise en charge;Longitude de départ;Latitude d'arrivée;"
        "Longitude d’arrivée;Distance parcourue (km);Durée (min);Prix de la course (€);Tarif",
        "Datum;Abfahrt;Start Breite;Start Länge;Zielbreitengrad;Ziel_Laengengrad;"
        "Fahrstrecke in km;Fahrtdauer (Minuten);Fahrpreis;Tarif",
    ],
    ids=["Spanish", "Portuguese", "French", "German"],
)
def test_the_usual_names_are_known_in_four_more_languages(header, trips_in):
    row = "2015-12-01;09:00;40,773;-73,872;40,75;-73,98;12,5;25;29,50;2"
    read = trips_in(f"{header}\n{row}\n").trips
    assert [*read.pickup[0], *read.dropoff[0]] == [40.773, -73.872, 40.75, -73.98]
    assert [*read.started_at, *read.km, *read.minutes, *read.fare] == [1448978400, 12.5, 25, 29.5]


@pytest.mark.parametrize(
    "name",
    [
        "importe_total",
        "tiempo_espera",
        "Gesamtbetrag",
        "estado_pago",
        "index",
        "day",
        "toll",
        "std",
    ],
)
def test_a_name_for_something_else_has_no_meaning(name):
    assert [meaning for meaning in MEANINGS if sense(name).rank(meaning) is not None] == []


def test_an_english_file_is_not_read_in_another_language(requests_in):
    file = requests_in("time,lat,lon,data\n2015-11-13 09:00,31.5,120.3,{}\n")
    assert (len(file.riders), file.reading.unused) == (1, ["data"])
    file = requests_in("time,hora,lat,lon\n2015-11-13 09:00,9,31.5,120.3\n")
    assert (len(file.riders), file.reading.unused) == (1, ["hora"])


@pytest.mark.parametrize(
    "names", ["reservation_time,depart_time", "course_id,reservation", "data,final_time"]
)
def test_english_words_that_are_also_foreign_stay_english(names, requests_in):
    file = requests_in(f"time,lat,lon,{names}\n" + "2015-11-13 09:00,31.5,120.3,a,b\n" * 2)
    assert (len(file.riders), file.reading.unused) == (2, names.split(","))


def test_such_words_are_foreign_beside_a_foreign_name(requests_in):
    file = requests_in("id_course,heure,lat,lon\nC7,2015-11-13 09:00,31.5,120.3\n")
    assert [rider.id for rider in file.riders] == ["C7"]


@pytest.mark.parametrize("codes", [["T1", "T2"], [1, 2]])
def test_the_code_of_a_rate_is_no_fare(codes, trips_in):
    file = trips_in(trips("Tarif", codes))
    assert [math.isnan(fare) for fare in file.trips.fare] == [True, True]
    assert "not used" in file.reading.columns["fare"]


def test_a_fare_goes_before_its_copy_in_cents(trips_in):
    assert trips_in(trips("amount_cents,amount", ["2950,29.5"])).trips.fare.tolist() == [29.5]


def test_a_closing_total_is_no_rate_of_taxis(case):
    line = "simulate r.csv --config t.toml --taxis-per-hour taxis.csv"
    assert "2 rates, from 10 to 40" in case("taxis-total-row", line).err


def test_a_total_below_whole_hours_is_no_rate_but_one_among_them_stops_the_file(save):
    def simulate(rates):
        folder = CASES / "taxis-total-row"
        return library.simulate(folder / "r.csv", folder / "t.toml", taxis_per_hour=save(rates))

    assert "2 rates" in simulate("hour;taxis\n6 AM;40\n22;10\nSumme:;50\n\n").notes
    assert "2 rates" in simulate("hour,taxis\r6,40\r22,10\rTotal,50").notes
    for label in "Total général", "Total Geral", "Gesamtergebnis":
        assert "2 rates" in simulate(f"hour,taxis\n6,40\n22,10\n{label},50\n").notes
    with pytest.raises(TaxishareError, match="row 2"):
        simulate("hour,taxis\n6,40\nTotal,40\n22,10\n")
