"""The case for a pilot in plain words, for the page and for the console."""

from collections.abc import Callable, Iterator, Sequence

from taxishare.files.interpretation import counted
from taxishare.reports.comparison import labels
from taxishare.simulation.compare.comparison import SEEDS, Comparison
from taxishare.simulation.compare.opening_hours import OpeningHours, hour_spans
from taxishare.simulation.compare.pilots import FEWEST_ASKING, Pilot, Range

Cell = tuple[str, str]
"""The mean, and the range where the seeds differ."""
HOURS_HEADINGS = "By this schedule", "All day"


def share_name(pilot: Pilot) -> str:
    return f"{round(100 * pilot.opt_in, 1):g}%"


def heading(comparison: Comparison, pilot: Pilot) -> str:
    return share_name(pilot) + " (file)" * (pilot.current and comparison.sharers_from_file)


def title(comparison: Comparison) -> str:
    return f"If {share_name(comparison.lead)} of riders ask to share"


def findings(comparison: Comparison) -> Iterator[tuple[str, str]]:
    """A topic and a sentence or two, at the share that leads."""
    pilot, money = comparison.lead, _money(comparison)
    code = comparison.settings.currency.code
    yield "The line", _the_line(comparison)
    yield "Riders", _the_riders(pilot)
    if trip := pilot.shared_trip_takings:
        change, fewer = pilot.takings_change.mean, round(pilot.taxis_saved.mean)
        yield (
            "Drivers",
            f"A shared trip pays {money(trip.mean)} {code}, against "
            f"{money(pilot.trip_takings_without_sharing)} for a trip now. They make "
            f"{counted(fewer, 'trip')} fewer, so together they take "
            f"{_fine_percent(abs(change))} {'less' if change < 0 else 'more'}.",
        )
    yield "When to run it", _when(comparison)
    if not comparison.rough_times:
        yield "Settings", _the_settings(comparison)


def share_of_the_runs(comparison: Comparison) -> str:
    """Without --opt-in, the settings are tried at another share than the one that leads."""
    tried = next(pilot for pilot in comparison.pilots if pilot.current)
    text = f"Settings were tried with {share_name(tried)} of riders asking"
    if tried is comparison.lead:
        return f"{text}."
    lead = share_name(comparison.lead)
    return f"{text}, not {lead}. For advice at {lead}, run again with --opt-in {lead}."


def table(comparison: Comparison) -> list[tuple[str, list[Cell]]]:
    """A row for each figure, and a cell for each share."""
    found = _figures(comparison, pilots := comparison.pilots)
    if not comparison.rough_times:
        found.append(("Hours worth running", [(_spans(p.hours_worth_running), "") for p in pilots]))
    return found


def hours_title(comparison: Comparison) -> str:
    return f"Sharing only while it shortens the line, with {share_name(comparison.lead)} asking"


def hours_table(comparison: Comparison, hours: OpeningHours) -> list[tuple[str, list[Cell]]]:
    """A cell for each of `HOURS_HEADINGS`."""
    return _figures(comparison, [hours.scheduled, hours.all_day])


def _figures(comparison: Comparison, pilots: Sequence[Pilot]) -> list[tuple[str, list[Cell]]]:
    code = comparison.settings.currency.code
    percent, whole, money = "{:.0%}".format, "{:,.0f}".format, _money(comparison)
    rows: list[tuple[str, str, Callable[[float], str]]] = [
        ("Find a partner, of those who ask", "partner_chance", percent),
        ("Their fare is lower by", "saving_share", percent),
        ("Their trip is longer by, min", "detour_minutes", "{:z.1f}".format),
        (f"Riders save in all, {code}", "saving", whole),
        ("Everyone's wait for a taxi, min", "mean_wait_for_taxi_s", _minutes),
        ("– of those who ask to share", "sharers_wait_for_taxi_s", _minutes),
        ("– of the rest", "others_wait_for_taxi_s", _minutes),
        ("Taxi trips saved", "taxis_saved", whole),
        ("Vehicle-km saved", "km_saved", whole),
        (f"A shared trip pays a driver, {code}", "shared_trip_takings", money),
        ("All drivers' takings", "takings_change", lambda share: _fine_percent(share, "+")),
    ]
    if not comparison.supply:
        rows[4:7] = [("Wait for a partner, min", "wait_for_partner_s", _minutes)]
    return [(name, [_cell(getattr(p, key), show) for p in pilots]) for name, key, show in rows]


def method(comparison: Comparison) -> str:
    sentences = [
        f"Who asks to share is drawn at random, {SEEDS} times: each figure is the mean, with the "
        "lowest and highest in brackets."
    ]
    if comparison.sharers_from_file:
        sentences.append("In the column marked (file), the file says who asks.")
    sentences.append(
        f"An hour is worth running if {FEWEST_ASKING} or more ask, and half find a partner."
    )
    if comparison.supply:
        sentences.append("A wait runs from the request until the taxi leaves.")
    return " ".join(sentences)


def _the_riders(pilot: Pilot) -> str:
    if not pilot.partner_chance:
        return "There are too few requests for anyone to ask at this share."
    saves = f", and then pay {pilot.saving_share.mean:.0%} less" if pilot.saving_share else ""
    if saves and (detour := pilot.detour_minutes):
        saves += f" for a trip that is {detour.mean:z.1f} minutes longer"
    return f"{pilot.partner_chance.mean:.0%} of those who ask find a partner{saves}."


def _the_line(comparison: Comparison) -> str:
    pilot = comparison.lead
    if not comparison.supply:
        at, hour = max(pilot.by_hour.items(), key=lambda each: each[1].requests)
        return (
            f"In the busiest hour, from {at:02}:00, {counted(hour.requests, 'request')} would need "
            f"{counted(round(hour.taxis), 'taxi')}. "
            "No line is simulated until you give --taxis-per-hour."
        )
    before, after = pilot.mean_wait_for_taxi_without_sharing_s, pilot.mean_wait_for_taxi_s.mean
    if _minutes(before) == _minutes(after):
        return f"Everyone's mean wait for a taxi stays at {_minutes(after)} minutes."
    return (
        f"Everyone's mean wait for a taxi {'falls' if after < before else 'rises'} from "
        f"{_minutes(before)} to {_minutes(after)} minutes."
    )


def _when(comparison: Comparison) -> str:
    pilot = comparison.lead
    if comparison.rough_times:
        return "No hours are advised: these times do not show who waited together."
    text = f"In no hour do {FEWEST_ASKING} or more ask, and half of them find a partner."
    if pilot.hours_worth_running:
        text = f"{_spans(pilot.hours_worth_running, ':00')}, when half or more find a partner."
    if pilot.hours_of_shorter_line:
        shorter = _spans(pilot.hours_of_shorter_line, ":00")
        text += f" Waits are a minute or more shorter during {shorter}."
    return text


def _the_settings(comparison: Comparison) -> str:
    *_, best = labels.featured(comparison).values()
    text = "Keep yours: no others lower the fare without a longer wait."
    if best is not comparison.current:
        more = _money(comparison)(float(comparison.current.figures.fare - best.figures.fare))
        text = (
            f"“{labels.full_name(best.choice)}” would save riders {more} "
            f"{comparison.settings.currency.code} more than yours, with no longer a wait."
        )
    return text if comparison.lead.current else f"{text} {share_of_the_runs(comparison)}"


def _spans(hours: Sequence[int], minutes: str = "") -> str:
    spans = (f"{start:02}{minutes}–{end:02}{minutes}" for start, end in hour_spans(hours))
    return ", ".join(spans) or "none"


def _cell(figure: Range | None, show: Callable[[float], str]) -> Cell:
    if figure is None:
        return "–", ""
    low, high = show(figure.low), show(figure.high)
    return show(figure.mean), "" if low == high else f"{low} to {high}"


def _fine_percent(share: float, sign: str = "") -> str:
    """With a decimal below 1%, where a small pilot's effect would otherwise read as -0%."""
    return f"{share:{sign}z.{1 if abs(share) < 0.0095 else 0}%}"


def _minutes(seconds: float) -> str:
    return f"{seconds / 60:,.1f}"


def _money(comparison: Comparison) -> Callable[[float], str]:
    return lambda amount: f"{amount:,.{comparison.settings.currency.digits}f}"
