"""Whether a column that was taken for the ids, by its name alone, holds times instead."""

import re
from contextlib import suppress
from zoneinfo import ZoneInfo

from taxishare.files.cells.column import UnreadableError
from taxishare.files.cells.times.one_cell import parse_moment
from taxishare.files.meanings import sense

_SAMPLE = 50
_WRITTEN_AS_A_TIME = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d")
_NAMES_AN_EVENT = re.compile(r"created|booked|requested", re.IGNORECASE)


def are_times(ids: list[str], name: str, zone: ZoneInfo) -> bool:
    """Times that all differ will do under a name that says id."""
    given = list(filter(None, ids))
    if {"id", "number"} & set(sense(name).ideas) and len(set(given)) == len(given):
        return False
    times = 0
    for text in (some := given[:_SAMPLE]):
        # A bare number may be a Unix time or an order's number. Only the name tells which.
        if _WRITTEN_AS_A_TIME.search(text) or _NAMES_AN_EVENT.search(name):
            with suppress(UnreadableError):
                parse_moment(text, zone)
                times += 1
    return times > len(some) / 2
