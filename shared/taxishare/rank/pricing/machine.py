"""Pricing: a state machine that quotes each proposed ride, and settles it from the meter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from babel.numbers import get_currency_precision

from taxishare.domain.doubts import new_doubts
from taxishare.domain.money import OF_EITHER_DIGITS, Currency
from taxishare.domain.settlement import receipt_of
from taxishare.domain.trips import Trips
from taxishare.fares.settled_legs import settled_trips
from taxishare.fares.tariff import Tariff
from taxishare.history.rows import NO_TRIPS
from taxishare.rank.commands import Confirm, SuspendFirmFares, Veto
from taxishare.rank.facts import (
    Fact,
    Forgotten,
    RideCharged,
    RideProgressed,
    RideProposed,
    RideQuoted,
    RideTakenBack,
)
from taxishare.rank.fare_models import FareModels
from taxishare.rank.pricing.accounts import Account
from taxishare.rank.pricing.fair_sample import is_a_fair_sample, meters_by_tariff, reporter_of
from taxishare.rank.pricing.fund import Fund
from taxishare.rank.pricing.quoting import quoted_ride
from taxishare.rank.record_store import RecordStore
from taxishare.rank.records import ReadingLimits, RideRecord, StopReading
from taxishare.settings.terminal import Settings


@dataclass(frozen=True, slots=True)
class HistoryUpdate:
    """What a settled ride adds to the history, in place of what it added before."""

    trips: Trips
    replaces: Trips
    reporter: str


Output = Fact | Veto | Confirm | SuspendFirmFares | HistoryUpdate
"""Facts go on to the notifier, commands back to the matcher, and lessons to the history."""


class Pricing:
    def __init__(self, settings: Settings, models: FareModels, tariff: Tariff) -> None:
        self._settings, self._models, self._tariff = settings, models, tariff
        self.accounts, self._funds = RecordStore(Account), RecordStore(Fund)
        self.tables: dict[str, RecordStore[Any]] = {"accounts": self.accounts, "funds": self._funds}

    @property
    def fund(self) -> Fund:
        return self._fund_in(self._settings.terminal.currency)

    def handle(self, fact: Fact) -> list[Output]:
        """A fact may come again. Its serial goes on with the last fact that follows from it."""
        # Before the quotes that show an old fund's digits are forgotten.
        for code in [code for code, fund in self._funds.items() if fund.digits is None]:
            self._funds.put(self._fund_in(code))
        match fact:
            case RideProposed():
                return self._quote(fact)
            case RideProgressed():
                # With no account it was vetoed or lost. Unconfirmed, the matcher looks into it.
                return self._progress(fact) if fact.booking.id in self.accounts else []
            case RideTakenBack() if account := self.accounts.get(fact.booking.id):
                fact = fact.model_copy(update={"ride": account.ride})
                self.accounts.drop(account.id)
            case Forgotten(table="rides"):
                for ride in fact.ids:
                    self.accounts.drop(ride)
        return [fact]

    def _quote(self, proposal: RideProposed) -> list[Output]:
        booking, repeat = proposal.booking, proposal.booking.id in self.accounts
        account = self.accounts.get(booking.id) or self._open_account(proposal)
        if account is None:
            return [Veto(ride=booking.id)]
        numbering: dict[str, Any] = {"serial": proposal.serial, "attempt": proposal.attempt}
        if booking.published and proposal.attempt:
            return self._progress(RideProgressed(booking=booking, **numbering))
        account = account if account.terms else self._state_terms(account, booking.decided_at)
        booking = booking.model_copy(update={"terms": account.terms})
        return [RideQuoted(booking=booking, ride=account.ride, repeat=repeat, **numbering)]

    def _open_account(self, proposal: RideProposed) -> Account | None:
        booking, settings = proposal.booking, self._settings
        riders, at = tuple(entry.rider for entry in proposal.entries), booking.decided_at
        # Version 0.1's matcher never hears the terms, so its ride is settled by the meter.
        unheard = booking.published and booking.terms is None
        # At the matcher's moment, not ours, so that a night rate can't begin in between.
        model = self._models.at(at, math.inf if unheard else self.fund.meter_only_until)
        quote = model.price(riders, at).quote(tuple(range(len(riders))))
        if quote is None:
            return None
        numbers = [entry.number for entry in proposal.entries]
        ride = quoted_ride(booking.id, quote, riders, numbers, at, settings)
        receipts = {x.id: receipt_of(x.ticket) for x in proposal.entries if x.ticket}
        account = Account(
            id=ride.id, ride=ride, riders=riders, cash_unit=settings.cash_unit, receipts=receipts
        )
        return self._state_terms(account, at, meters_by_tariff(account, settings, self._tariff))

    def _state_terms(
        self, account: Account, at: float, by_tariff: dict[str, int] | None = None
    ) -> Account:
        ride, expected = account.ride, account.expected_meter
        minor, flag_fall = ride.money.minor, int(self._tariff.flag_fall(at))
        terms = ReadingLimits(
            currency=ride.currency,
            firm=ride.charge == "firm",
            expected_meter=expected,
            flag_fall=min(ride.money.converted(flag_fall, Currency.of(ride.currency)), expected),
            meters={x.id: minor(x.expected_meter) for x in ride.riders if x.expected_meter},
            fares={x.id: minor(x.fare) for x in ride.riders},
            by_tariff=by_tariff or {},
            digits=ride.money.digits,
        )
        return self.accounts.put(account, terms=terms)

    def _progress(self, fact: RideProgressed) -> list[Output]:
        booking, outputs = fact.booking, self._charge(fact)
        if booking.lacks_digits(self._settings.terminal.currency):
            account = self.accounts[booking.id]
            terms = account.terms or self._state_terms(account, booking.decided_at).terms
            assert terms is not None
            terms = terms.model_copy(update={"digits": account.ride.money.digits})
            outputs.append(Confirm(serials=(), published={booking.id: terms}))
        return outputs

    def _charge(self, fact: RideProgressed) -> list[Output]:
        booking, before = fact.booking, self.accounts[fact.booking.id]
        if booking.cards:
            fact = fact.model_copy(update={"ride": before.ride})
        if not booking.readings and not before.dues and not fact.attempt:
            return [fact]
        account = before.charged(booking, partial(self._onward, before))
        if account == before and not fact.attempt:
            return [fact]
        self.accounts.put(account)
        charged = RideCharged(
            serial=fact.serial,
            attempt=fact.attempt,
            booking=booking,
            quoted=account.ride.total_fare,
            dues=account.dues,
            settlement=account.settlement,
            repeat=before.settled,
        )
        facts = fact.model_copy(update={"serial": 0}), charged
        return [
            *facts,
            *self._pay_fund(before, account, booking),
            *self._update_history(before, booking),
        ]

    def _onward(self, account: Account, riders: Sequence[str]) -> list[int]:
        if account.ride.currency != self._settings.terminal.currency:
            return [0] * (len(riders) - 1)
        planned = [rider.id for rider in account.riders]
        stops = np.array([planned.index(rider) for rider in riders])
        fares = self._models.usual.price(account.riders, account.ride.decided_at.timestamp())
        onward = np.nan_to_num(fares.onward(stops[:-1], stops[1:]).fare)
        return [account.ride.money.converted(float(x), self._settings.currency) for x in onward]

    def _fund_in(self, currency: str) -> Fund:
        money = Currency.of(currency)
        fund = self._funds.get(currency) or Fund(id=currency, digits=money.digits)
        return fund.recounted(self._as_last_counted(money)) if fund.digits is None else fund

    def _as_last_counted(self, money: Currency) -> Currency:
        """By an earlier release. With no quote of its left, the installed Babel is all we have."""
        if money.code not in OF_EITHER_DIGITS:
            return money
        if rides := [x.ride for x in self.accounts.values() if x.ride.currency == money.code]:
            return max(rides, key=lambda ride: ride.decided_at).money
        return Currency(money.code, get_currency_precision(money.code))

    def _pay_fund(self, before: Account, account: Account, booking: RideRecord) -> list[Output]:
        settlement, earlier = account.settlement, before.settlement
        if settlement is None or settlement.settled_at is None:
            return []
        money = Currency.of(settlement.currency)
        gain, gained = money.minor(settlement.fund), money.minor(earlier.fund) if earlier else 0
        if gain == gained:
            return []
        was, settled_at = self.fund.meter_only_until, settlement.settled_at.timestamp()
        fund = self._fund_in(money.code)
        now = booking.changed_at
        self._funds.put(
            fund.gaining(account.id, gain, gained, settled_at, now, self._most_loss(now))
        )
        until = self.fund.meter_only_until
        return [SuspendFirmFares(until=until)] if until != was else []

    def _most_loss(self, now: float) -> float:
        if (most := self._settings.at(now).pricing.max_fund_loss) is not None:
            return self._settings.currency.scaled(most)
        stop, km, minutes = self._settings.terminal.point[None], np.array([10.0]), np.array([20.0])
        return 20 * float(self._tariff.meter(stop, km, minutes, now)[0])

    def _update_history(self, before: Account, booking: RideRecord) -> list[Output]:
        account = self.accounts[booking.id]
        amended = len(booking.amendments) > (
            before.settlement.amendments if before.settlement else 0
        )
        paid, earlier = account.settlement, before.settlement
        doubted = before.readings_in_history and paid and new_doubts(paid, earlier)
        if not booking.settled or (before.settled and not amended and not doubted):
            return []
        same_money = account.ride.currency == self._settings.terminal.currency
        fair = same_money and is_a_fair_sample(account, booking, earlier)
        readings = booking.readings if fair else {}
        trips = self._legs(account, booking, readings)
        replaces = self._legs(account, booking, before.readings_in_history)
        self.accounts.put(account, readings_in_history=readings)
        return [HistoryUpdate(trips, replaces, reporter_of(booking))] if trips or replaces else []

    def _legs(
        self, account: Account, booking: RideRecord, readings: dict[str, StopReading]
    ) -> Trips:
        """Up to the first stop whose meter nobody entered."""
        known: list[tuple[int, float]] = []
        for rider in booking.riders:
            if (reading := readings.get(rider)) is None or reading.meter is None:
                break
            meter = self._settings.currency.converted(reading.meter, account.ride.money)
            known.append((meter, reading.at))
        # The meter holds the fees of all who were aboard, which only a whole ride can take off.
        tariff = self._settings.at(booking.decided_at).tariff
        if not known or (len(known) < len(account.riders) and tariff.has_supplements):
            return NO_TRIPS
        return settled_trips(
            self._settings,
            self._tariff,
            np.array([(rider.lat, rider.lon) for rider in account.riders[: len(known)]]),
            [meter for meter, _ in known],
            booking.decided_at,
            [at for _, at in known],
            booking.boarded_at,
            loads=[rider.load for rider in account.riders[: len(known)]],
        )
