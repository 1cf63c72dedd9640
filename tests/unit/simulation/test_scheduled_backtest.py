from taxishare.simulation.backtest.trial import backtest
from tests.support.history import METERED, district, trips


def test_a_backtest_charges_each_ride_by_the_rules_of_its_time():
    rules = {"pricing": {"charge": "firm", "driver_bonus": 1}, "sharing": {"stop_minutes": 1}}
    stated, begun, to_come = (
        backtest(trips(40, seed=1), district(), settings, []).as_set
        for settings in (
            METERED.replace(**rules),
            METERED.replace(schedule=[{"starts": "2000-01-01", **rules}]),
            METERED.replace(schedule=[{"starts": "2100-01-01", **rules}]),
        )
    )
    assert begun == stated
    assert begun.with_a_firm_fare > 0.5 > to_come.with_a_firm_fare
