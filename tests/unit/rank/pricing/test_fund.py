from taxishare.domain.money import Currency
from taxishare.rank.pricing.fund import Fund

HOUR = 3600


def after_losing(*losses, most_loss):
    fund = Fund(id="USD")
    for ride, loss in enumerate(losses):
        fund = fund.gaining(str(ride), -loss, 0, HOUR, HOUR, most_loss)
    return fund


def test_the_worst_of_many_losses_is_the_one_that_does_not_count():
    assert after_losing(10, 900, 20, 30, 40, most_loss=100).meter_only_until == 0
    assert after_losing(10, 900, 20, 30, 41, most_loss=100).meter_only_until == 25 * HOUR


def test_an_amendment_replaces_a_rides_loss_and_the_next_worst_is_then_spared():
    fund = after_losing(900, 800, 10, most_loss=100).gaining("0", 5, -900, HOUR, 3 * HOUR, 100)
    assert (fund.balance, fund.lately, fund.meter_only_until) == (-805, {1: -805}, 0)


def test_a_fund_that_was_counted_in_other_digits_keeps_its_worth():
    fund = Fund(id="USD", balance=7, lately={1: -2}).recounted(Currency("USD", 0))
    assert (fund.balance, fund.lately, fund.digits) == (700, {1: -200}, 2)
