"""Fits every table but `[terminal]`, and says what the trips could not show."""

from dataclasses import replace
from typing import Any

import numpy as np

from taxishare.domain.arrays import Flags
from taxishare.domain.trips import Trips
from taxishare.files.interpretation import counted
from taxishare.files.tariff_fit import tariff_misfit
from taxishare.fitting import lines
from taxishare.fitting.accuracy import solo_accuracy
from taxishare.fitting.draft import Draft
from taxishare.fitting.flat_fares import find_flat_fares
from taxishare.fitting.lines import LEAST_LEGS, StraightLine
from taxishare.fitting.rates import fit_rates
from taxishare.fitting.sample import Sample, metered, thinned
from taxishare.history.cleaning import departs
from taxishare.history.rows import join, take
from taxishare.wiring import make_tariff

_ASSUMED = StraightLine(circuity=1.35, speed_kmh=35)
# New York's legs between stops are driven at 13 km/h, and San Francisco's at 20.
_ASSUMED_ONWARD = StraightLine(circuity=1.5, speed_kmh=17)
_FITTED_TRIPS, _TESTED_TRIPS = 3000, 600
_FEW_DEPARTURES = 100
_DEPARTURES_FOR_HISTORY, _CITY_TRIPS_FOR_CHANCE = 50, 500
_POOR_ERROR = 0.25
_OF_A_USUAL_FARE = 0.05


def fit_tables(draft: Draft, trips: Sample, as_read: Trips) -> None:
    """A tariff that is in the draft already is kept."""
    first = lines.measure(trips.departures, _ASSUMED)
    legs = lines.legs_between_stops(trips.departures, trips.city, draft.settings.terminal.point)
    onward = lines.measure(legs, _ASSUMED_ONWARD)

    if "tariff" in draft.tables:
        draft.comments["tariff"] = "As stated."
        misfit = tariff_misfit(as_read, draft.settings)
        draft.warnings += [misfit] if misfit else []
        fares_fit = not misfit
    else:
        fares_fit = _fit_tariff(draft, trips, first, onward)
    if fares_fit:
        first = lines.corrected(first, thinned(metered(trips.departures), 10_000), draft.settings)
        onward = lines.corrected(onward, metered(legs), draft.settings)
    no_legs = None if len(legs) else _why_no_legs(draft, trips, as_read)
    _write_lines(draft, first, onward)
    _say_what_is_assumed(draft, trips, no_legs)
    _choose_model(draft, trips, fares_fit, no_legs)
    _scale_amounts(draft, trips.departures, first)
    _test(draft, trips)


def _fit_tariff(draft: Draft, trips: Sample, first: StraightLine, onward: StraightLine) -> bool:
    """False if the file has no fares to fit it to."""
    flats = find_flat_fares(trips.departures)
    departures = trips.departures
    for flat in flats:
        departures = take(departures, departures.fare != float(flat.fare))
    agreed = np.mean(~departures.standard) * len(departures) / len(trips.departures)
    if agreed > 0.1:
        draft.not_learnt.append(
            f"the flat or agreed prices that {agreed:.0%} of the departures paid. Those trips "
            "are quoted by the meter until you state tariff.flat_fares."
        )
    kinds = [thinned(metered(each), _FITTED_TRIPS) for each in (departures, trips.city)]
    paid = join(kinds)
    table: dict[str, Any] = {"per_km": 1}
    if len(paid):
        guesses = np.concatenate([first.drive(kinds[0])[0], onward.drive(kinds[1])[0]])
        known = np.isfinite(paid.km)
        rows = known if known.mean() > 0.5 else np.ones(len(paid), bool)
        km = np.where(known, paid.km, guesses)
        table = fit_rates(km[rows], paid.minutes[rows], paid.fare[rows], draft.settings.currency)
        draft.comments["tariff"] = (
            f"Fitted to {counted(int(rows.sum()), 'fare')}. The published tariff is better: "
            "give it to init with --tariff."
        )
        draft.not_learnt.append(
            "surcharges, tolls, and rates for nights or holidays. Add surcharges to [tariff], "
            "or every quote will lack them."
        )
    else:
        draft.comments["tariff"] = "A PLACEHOLDER, and not your tariff."
        draft.warnings.append(
            "the file has no metered fares, so the tariff is a placeholder and every amount is "
            "wrong. State your tariff in a TOML file, and run init again with --tariff FILE."
        )
    if flats:
        table["flat_fares"] = [{"fare": float(flat.fare), "zone": flat.zone} for flat in flats]
        draft.comments["tariff.flat_fares"] = (
            "Drawn roughly around the trips that paid this fare. Check it against the real border."
        )
    draft.tables["tariff"] = table
    return bool(len(paid))


def _write_lines(draft: Draft, first: StraightLine, onward: StraightLine) -> None:
    draft.comments["routing"] = "Roads as straight lines, wherever past trips do not say better."
    for prefix, line, leg in ("", first, "from the terminal"), ("onward_", onward, "between stops"):
        draft.set(f"routing.{prefix}circuity", round(float(line.circuity), 2), leg)
        draft.set(f"routing.{prefix}speed_kmh", round(max(float(line.speed_kmh), 1), 1))


def _why_no_legs(draft: Draft, trips: Sample, as_read: Trips) -> str:
    in_file = int((~departs(as_read.pickup, draft.settings.terminal)).sum())
    begin = f"the file has {counted(in_file, 'trip')} from the city"
    if len(trips.city) < in_file / 2:
        return f"{begin}, and most were dropped ({trips.dropped.most_common(1)[0][0]})"
    return f"{begin}, and too few are short hops between riders' stops" if in_file else begin


def _lack(trips: Trips, noun: str, least: int, needs: dict[str, Flags]) -> str | None:
    """What too few of the trips have, unless it is the trips themselves that are too few."""
    if np.logical_and.reduce(list(needs.values())).sum() >= least:
        return None
    if len(trips) < least:
        return f"{counted(len(trips), noun)} can be used, and it takes {least}"
    lacking = {what: has for what, has in needs.items() if has.sum() < least} or needs
    count = int(np.logical_and.reduce(list(lacking.values())).sum())
    have = f"only {count} with" if count else "none with"
    return f"the file has {counted(len(trips), noun)}, but {have} {' and '.join(lacking)}"


def _say_what_is_assumed(draft: Draft, trips: Sample, no_legs: str | None) -> None:
    kinds = [(trips.departures, "departure", "")]
    kinds += [] if no_legs else [(trips.city, "city trip", " between stops")]
    for some, noun, where in kinds:
        measures = ("circuity", "a distance", some.km), ("speed", "a duration", some.minutes)
        for key, what, values in measures:
            if lack := _lack(some, noun, LEAST_LEGS, {what: np.isfinite(values)}):
                draft.not_learnt.append(f"the {key}{where}, which is assumed: {lack}.")
    if no_legs:
        draft.not_learnt.append(
            f"legs between stops, which are assumed: {no_legs}. The quotes of shared rides rest "
            "on that guess."
        )


def _choose_model(draft: Draft, trips: Sample, fares_fit: bool, no_legs: str | None) -> None:
    def lack(some: Trips, noun: str, least: int) -> str | None:
        paid, timed = some.standard & np.isfinite(some.fare), some.started_at > 0
        return _lack(some, noun, least, {"a metered fare": paid, "a start time": timed})

    if not fares_fit:
        model, why = "fixed", "the file has no fares of this tariff"
    elif lacking := lack(trips.departures, "departure", _DEPARTURES_FOR_HISTORY):
        model, why = "fixed", lacking
    elif lacking := no_legs or lack(trips.city, "city trip", _CITY_TRIPS_FOR_CHANCE):
        model, why = "expectation", f"no chance of saving can be stated: {lacking}"
    else:
        model, why = "chance", "past trips give fares, and the chance that every rider saves"
    draft.set("pricing.model", model, why)
    if model == "chance":
        draft.set("pricing.charge", "firm", "riders who share pay exactly their quote")
    else:
        draft.set("pricing.charge", "meter", "quotes are too rough to be firm")


def _scale_amounts(draft: Draft, departures: Trips, first: StraightLine) -> None:
    settings, some = draft.settings, thinned(departures, _FITTED_TRIPS)
    usual = float(np.median(lines.BareCharges(some, settings)(*first.drive(some))))
    unit = settings.cash_unit * 10.0**-settings.currency.digits
    fares = metered(departures).fare
    for note in (1000, 100, 10, 1):
        if unit < note <= usual / 50 and len(fares) and np.mean(fares % note == 0) > 0.98:
            draft.set("pricing.cash_unit", unit := note, "past fares are multiples of this")
            break
    # To the nearest half of its leading digit: 1.5, 20 or 3,500.
    step = max(10 ** np.floor(np.log10(max(_OF_A_USUAL_FARE * usual, unit))) / 2, unit)
    amount = round(float(max(round(_OF_A_USUAL_FARE * usual / step), 1) * step), 4)
    fare = f"{usual:,.{settings.currency.digits}f} {settings.currency.code}"
    draft.set("sharing.max_riders", 4)
    draft.set("sharing.max_detour_minutes", 15)
    draft.set("sharing.min_saving", amount, f"about 5% of a usual solo fare, which is {fare}")
    draft.set("sharing.stop_minutes", 1, "assumed")
    draft.set("matching.policy", "lookahead")
    draft.set("matching.wait_cost_per_minute", amount, "about 5% of a usual solo fare")
    draft.set("pricing.driver_bonus", amount, "for each request in the taxi beyond the first")
    draft.set("queue.drivers_take", "next", "a driver's key takes only the ride whose turn it is")


def _test(draft: Draft, trips: Sample) -> None:
    settings, held = draft.settings, trips.held_out
    flat = make_tariff(settings).is_flat(held.dropoff, 0)
    tested = thinned(metered(replace(held, standard=held.standard | flat)), _TESTED_TRIPS)
    draft.findings.append(
        f"Fitted by taxishare init to {counted(len(trips.departures), 'departure')} and "
        f"{counted(len(trips.city), 'city trip')}."
    )
    if len(trips.departures) < _FEW_DEPARTURES:
        draft.warnings.append("there are few departures, so every fitted figure is rough.")
    if not (by_tariff := solo_accuracy(tested, settings)):
        draft.not_learnt.append("how good the quotes are: there are too few fares to hold any out.")
        return
    draft.findings.append(
        f"On {counted(by_tariff.trips, 'other departure')}, held out, solo fares from the tariff "
        f"were {by_tariff}."
    )
    error = by_tariff.error
    if settings.pricing.model != "fixed" and (
        by_history := solo_accuracy(tested, settings, trips.departures)
    ):
        draft.findings.append(f"With the file as --history, they were {by_history}.")
        error = min(error, by_history.error)
    if error > _POOR_ERROR:
        draft.set("pricing.charge", "meter", "quotes are too rough to be firm")
        draft.warnings.append(
            "the quotes are poor. See whether the fares hold tips, tolls or agreed prices, or "
            "are of more than one tariff."
        )
