"""Sharing only in the hours in which it shortens the line, beside sharing all day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

from taxishare.settings.terminal import Settings
from taxishare.simulation.compare.pilots import Pilot


@dataclass(frozen=True, slots=True)
class OpeningHours:
    spans: list[tuple[str, str]]
    """`from` and `until` of each entry of the schedule."""
    scheduled: Pilot
    all_day: Pilot


def opening_hours(
    settings: Settings, own: Pilot, pilot_under: Callable[[Settings], Pilot]
) -> OpeningHours | None:
    """`own` is the pilot under `settings`. None if the line is shorter in no hour, or in all."""
    always = settings.replace(sharing={"open": True})
    all_day = own if all(x.open for x in settings.stated("sharing")) else pilot_under(always)
    hours = all_day.hours_of_shorter_line
    if len(hours) in (0, len(all_day.by_hour)):
        return None
    spans = [(f"{start:02}:00", f"{end:02}:00") for start, end in hour_spans(hours)]
    entries = [{"from": start, "until": end, "sharing": {"open": True}} for start, end in spans]
    scheduled = always.replace(sharing={"open": False}, schedule=[*always.schedule, *entries])
    return OpeningHours(spans, pilot_under(scheduled), all_day)


def hour_spans(hours: Sequence[int]) -> list[tuple[int, int]]:
    """The start and the end of each run of these hours, which are in order."""
    runs = [
        [hour for _, hour in run] for _, run in groupby(enumerate(hours), lambda e: e[1] - e[0])
    ]
    if len(runs) > 1 and (hours[0], hours[-1]) == (0, 23):  # one span, over midnight
        runs = [*runs[1:-1], runs[-1] + runs[0]]
    return [(run[0], run[-1] + 1) for run in runs]
