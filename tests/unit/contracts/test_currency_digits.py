"""The releases stored minor units by Babel's digits, which are 0 or 2 for some currencies.

Their stored files are in CNY. With 2 digits, a meter of 2400 units is 24.00. With none it is 2400,
and the quotes are written without decimals.
"""

import json
import re
from decimal import Decimal

import babel.numbers
import pytest

from taxishare.domain.errors import RefusedError
from taxishare.domain.money import OF_EITHER_DIGITS, Currency
from taxishare.rank.moves import Amend, ReadMeter
from taxishare.rank.pricing import machine
from taxishare.runtime import records
from tests.support.rank import Rank
from tests.unit.contracts.test_stored_formats import stored

RIDING, SETTLED = "8788b299d2458f2d", "54a35462a56f7412"
FUND = {"id": "HUF", "balance": -900, "lately": {"1": -900}, "meter_only_until": 0}


def as_written(value, currency, digits):
    value = value.replace(b"CNY", currency.encode())
    return value if digits else re.sub(rb'"(-?)(\d+)\.(\d\d)"', rb'"\1\2\3"', value)


def upgraded(version, currency, digits, **more):
    rank = Rank(terminal={"currency": currency}, matching={"policy": "dynamic"})
    for service in "matcher", "pricing":
        state = stored(version, service).items()
        rank.stored[service] = {key: as_written(x, currency, digits) for key, x in state}
    rank.stored["pricing"] |= more
    rank.restart()
    return rank


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("digits", [0, 2])
@pytest.mark.parametrize("currency", sorted(OF_EITHER_DIGITS))
def test_a_stored_ride_keeps_its_meaning_under_either_babel(version, currency, digits):
    rank, unit = upgraded(version, currency, digits), Decimal(10) ** -digits
    last = ReadMeter(ride=RIDING, rider="riding-2", amount=3000 * unit, at=rank.now)
    with pytest.raises(RefusedError, match="try again"):
        rank.do(last)
    rank.do()
    rank.restart()
    rank.do(last, Amend(ride=SETTLED, readings={"settled-2": 3100 * unit}, reason="-", by="-"))
    riding, settled = (rank.pricing.accounts[x].settlement for x in (RIDING, SETTLED))
    assert [(x.meter / unit, x.fare / unit) for x in riding.riders] == [(2400, 1309), (3000, 1691)]
    assert [x.meter / unit for x in settled.riders] == [2300, 3100]


@pytest.mark.parametrize(("digits", "forints"), [(0, -900), (2, -9)])
def test_a_stored_fund_is_counted_as_its_quotes_were(digits, forints, monkeypatch):
    monkeypatch.setattr(machine, "get_currency_precision", lambda _: 2 - digits)
    fund = json.dumps({"format": 1, "record": FUND}).encode()
    rank = upgraded(2, "HUF", digits, **{records.key_of("paper-city", "funds", "HUF"): fund})
    rank.wait(3 * 86_400)
    rank.restart()
    assert not {RIDING, SETTLED} & rank.pricing.accounts.keys()
    assert Currency.of("HUF").decimal(rank.pricing.fund.balance) == forints


def test_a_new_quote_is_in_whole_forints_and_says_its_digits():
    rank = Rank(terminal={"currency": "HUF"}, matching={"policy": "dynamic"})
    rank.join("a", 10, 0), rank.join("b", 12, 0)
    ride = rank.ride_of("a")
    assert [str(stop.fare)[-3:] for stop in ride.riders] == [".00", ".00"]
    assert rank.state.rides[ride.id].terms.digits == 2


def test_every_other_currency_has_the_digits_that_the_releases_gave_it():
    """If a new Babel fails this, keep our table, and leave that currency out here."""
    others = babel.numbers.list_currencies() - OF_EITHER_DIGITS
    digits = babel.numbers.get_currency_precision
    assert [code for code in others if Currency.of(code).digits != digits(code)] == []
