"""Made-up records for the accounts, and a sum of the topics that shares no code with ours."""

import json
import re
from collections import Counter
from decimal import Decimal

_PARTS = ("meter", "tolls", "driver_bonus", "fund")


def event(kind, data, at, terminal="wuxi"):
    name = f"{data['id']}.{kind}.{at}"
    envelope = {"specversion": "1.0", "id": name, "source": "/tests", "subject": terminal}
    return envelope | {"type": f"taxishare.ride.{kind}.v1", "time": at, "data": data}


def assigned(ride, at, fares=("15.00", "25.00"), solo="30.00", wait_s=60, **more):
    usual = {"meter_share": None, "solo_minutes": 9, "minutes": 9, "solo_km": 5, "party": 1}
    stops = [
        {"id": f"{ride}-{n}", "fare": fare, "solo_fare": solo, "wait_s": wait_s * (n + 1)} | usual
        for n, fare in enumerate(fares)
    ]
    data = {"id": ride, "decided_at": at, "total_fare": _total(fares), "currency": "CNY"}
    data |= {"riders": stops, "km": 7, "priced_by": "fixed", "routed_by": "straight", "trips": 0}
    return event("assigned", data | more, at)


def settled(ride, at, fares=("15.00", "25.00"), kind="settled", riders=(), **more):
    """As version 0.1 wrote it, unless more is given. `riders` adds to each payment in turn."""
    payments = [{"id": f"{ride}-{n}", "fare": fare} for n, fare in enumerate(fares)]
    for payment, fields in zip(payments, riders, strict=False):
        payment |= fields
    data = {"id": ride, "total_fare": _total(fares), "currency": "CNY", "riders": payments}
    return event(kind, data | more, at)


def amended(ride, at, fares, **more):
    why = {"reason": "mistyped", "amended_by": "office"}
    return settled(ride, at, fares, "amended", **why | more)


def as_values(events):
    return [
        each if isinstance(each, bytes | None) else json.dumps(each).encode() for each in events
    ]


def _total(fares):
    return str(sum(map(Decimal, fares)))


def summed(assignments, settlements, decided=None):
    """One terminal's figures for all time, by currency, taxi and name. "*" is every taxi."""
    rides, sums = {}, Counter()
    for each in assignments:
        rides[each["data"]["id"]] = each["data"]
    for ride in rides.values():
        if "riders" in ride:  # the last word on the others is their withdrawal
            sums[ride["currency"], "*", "rides"] += 1
            sums[ride["currency"], "*", "riders"] += len(ride["riders"])
    for paid in {each["data"]["id"]: each["data"] for each in settlements}.values():
        parts = {name: Decimal(paid.get(name, 0)) for name in _PARTS}
        parts["meter"] = Decimal(paid.get("meter", paid["total_fare"]))
        tips = sum(Decimal(rider.get("tip", 0)) for rider in paid["riders"])
        owed = Decimal(paid["total_fare"]) - parts["fund"] + tips
        collected = sum(
            Decimal(rider.get("paid") or rider["fare"]) + Decimal(rider.get("tip", 0))
            for rider in paid["riders"]
            if rider.get("paid_to") != "operator"
        )
        balance = owed - collected
        if decided:
            if (cut := decided.cuts.get(paid["id"])) is not None:
                parts["fund"] += balance - cut if paid["charge"] == "firm" else 0
                balance = cut
            given = decided.adjustments.get(paid["id"], {}).values()
            balance -= sum(amount for _, amount, borne_by in given if borne_by == "taxi")
        own = {
            "settled_rides": 1,
            "owed": owed,
            "collected": collected,
            "balance": balance,
        }
        whole = own | parts | {"fares": Decimal(paid["total_fare"]), "tips": tips}
        for taxi, figures in (_plate(paid.get("taxi")), own), ("*", whole):
            for name, amount in figures.items():
                sums[paid["currency"], taxi, name] += amount
    return {key: amount for key, amount in sums.items() if amount}


def reported(document):
    """The same figures, from what `taxishare report --json` printed."""
    own = ("settled_rides", "owed", "collected", "balance")
    whole = (*own, *_PARTS, "fares", "tips", "rides", "riders")
    rows = [("*", row, whole) for row in (document["summary"], *document["other_currencies"])]
    rows += [(_plate(row["taxi"]), row, own) for row in document["taxis"]]
    figures = [
        ((row["currency"], taxi, name), Decimal(row[name]))
        for taxi, row, names in rows
        for name in names
    ]
    assert len(dict(figures)) == len(figures), "a taxi or a currency is listed twice"
    return {key: amount for key, amount in figures if amount}


def _plate(taxi):
    return re.sub(r"[\W_]", "", taxi or "").lower()
