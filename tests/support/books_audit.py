"""The books' promise, checked from the API's answers and the settlements. None of our code."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from decimal import Decimal


@dataclass
class Decided:
    """What operators were told had been done."""

    adjustments: dict = field(default_factory=lambda: defaultdict(dict))
    """By ride and by id: the rider, the amount, and who bears it."""
    cuts: dict = field(default_factory=dict)
    """The balance that each ride's latest review set, or None."""
    statements: dict = field(default_factory=dict)
    payments: Counter = field(default_factory=Counter)
    """By statement, taxi and currency."""


def claim(paid):
    cash = (x for x in paid["riders"] if x["paid_to"] == "driver")
    tips = sum(Decimal(x["tip"]) for x in paid["riders"] if x["paid_to"] != "driver")
    earned = sum(Decimal(paid[part]) for part in ("meter", "tolls", "driver_bonus"))
    return earned + tips - sum(Decimal(x["paid"] or x["fare"]) for x in cash)


def fixed(statement):
    return [(line["taxi"], line["currency"], line["balance"]) for line in statement["taxis"]]


def breaches(latest, decided, stories, statements, currencies):
    """Yields each. `latest` has each ride's last settlement, and the rest are the API's answers."""
    posted, stated, paid_out = Counter(), Counter(), Counter()
    yield from _of_rides(latest, decided, stories, posted)
    yield from _of_statements(statements, decided, stated, paid_out)
    yield from _of_totals(currencies, posted, stated, paid_out)


def _of_rides(latest, decided, stories, posted):
    for ride, paid in latest.items():
        story, given = stories[ride], decided.adjustments.get(ride, {})
        due = claim(paid) if decided.cuts.get(ride) is None else decided.cuts[ride]
        due -= sum(amount for _, amount, borne_by in given.values() if borne_by == "taxi")
        of_taxis = [x for x in story["postings"] if x["account"] == "taxis"]
        if sum(Decimal(x["amount"]) for x in of_taxis) != due:
            yield f"ride {ride} does not give its taxi {due}"
        if sorted(x["id"] for x in story["adjustments"]) != sorted(given):
            yield f"ride {ride} was not refunded as often as was told"
        for x in of_taxis:
            where = x["statement"] or ("held" if story["held"] else "unclosed")
            posted[where, paid["currency"]] += Decimal(x["amount"])


def _of_statements(statements, decided, stated, paid_out):
    for statement in statements:
        name = statement["id"]
        if name not in decided.statements or fixed(statement) != fixed(decided.statements[name]):
            yield f"statement {name} is not as it was closed"
        for line in statement["taxis"]:
            stated[name, line["currency"]] += Decimal(line["balance"])
            if decided.payments[name, line["taxi"], line["currency"]] != bool(line["paid"]):
                yield f"{line['taxi']} was not paid once for statement {name}"
            paid_out[line["currency"]] += Decimal(line["balance"]) if line["paid"] else 0


def _of_totals(currencies, posted, stated, paid_out):
    for each in currencies:
        code, accounts = each["currency"], {x: Decimal(n) for x, n in each["accounts"].items()}
        stated.update({(where, code): Decimal(each[where]) for where in ("held", "unclosed")})
        if sum(accounts.values()):
            yield f"the books in {code} don't balance"
        owed = sum(amount for (_, currency), amount in posted.items() if currency == code)
        if accounts["taxis"] != owed - paid_out[code]:
            yield f"the taxis' account in {code} is not what they are still owed"
    for where, code in posted.keys() | stated.keys():
        if posted[where, code] != stated[where, code]:
            yield f"the rides and the sum of {where} differ, in {code}"
