"""Groups of requests that a marshal may want to clear at once. Nothing here clears them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from taxishare.rank.line import place_of
from taxishare.rank.records import QueuedRequest, RideRecord
from taxishare_notifier.pages.screens.terminal import ShownTerminal

BURST, BURST_S = 10, 5
"""So many requests in so short a time, from one address, are hardly people."""
MANY_AT_AN_ADDRESS = 20
CALLED_IN_VAIN_S, ABANDONED_S = 15 * 60, 2 * 3600
_MOST_CROWDS, _MOST_IN_ONE = 5, 1000

Kind = Literal["burst", "address", "abandoned"]


@dataclass(frozen=True, slots=True)
class Crowd:
    kind: Kind
    requests: list[str]
    first: str
    last: str
    """Queue numbers."""


def crowds(
    rank: ShownTerminal, line: Sequence[RideRecord], present: Sequence[QueuedRequest], now: float
) -> list[Crowd]:
    at_address: defaultdict[str, list[QueuedRequest]] = defaultdict(list)
    for entry in present:
        if (ticket := rank.view.tickets.get(entry.ticket or "")) and ticket.address:
            at_address[ticket.address].append(entry)
    found = []
    for entries in sorted(at_address.values(), key=len, reverse=True)[:_MOST_CROWDS]:
        # A hall's Wi-Fi is one address too, so a burst is offered apart from the rest.
        if burst := list(_in_bursts(entries)):
            found.append(_crowd("burst", burst))
        if len(burst) < len(entries) >= MANY_AT_AN_ADDRESS:
            found.append(_crowd("address", entries))
    if abandoned := rank.entries(ride for ride in line if _is_abandoned(ride, now)):
        found.append(_crowd("abandoned", abandoned))
    return found


def _in_bursts(entries: Sequence[QueuedRequest]) -> Iterator[QueuedRequest]:
    in_order, given = sorted(entries, key=lambda entry: entry.rider.requested_at), 0
    times = [entry.rider.requested_at for entry in in_order]
    for end in range(BURST, len(in_order) + 1):
        if times[end - 1] - times[end - BURST] <= BURST_S:
            yield from in_order[max(end - BURST, given) : end]
            given = end


def _is_abandoned(ride: RideRecord, now: float) -> bool:
    if ride.bay:
        return now - ride.changed_at > CALLED_IN_VAIN_S
    return now - place_of(ride)[0] > ABANDONED_S


def _crowd(kind: Kind, entries: Sequence[QueuedRequest]) -> Crowd:
    oldest = sorted(entries, key=lambda entry: entry.sequence)[:_MOST_IN_ONE]
    return Crowd(kind, [entry.id for entry in oldest], oldest[0].number, oldest[-1].number)
