"""The manual's worked settlement is what the matcher and pricing give."""

import re

import pytest

from tests.support.taxi import Taxi
from tests.support.terminals import ROOT

PAGE = ROOT / "docs" / "running" / "settlement.md"


@pytest.mark.parametrize(("column", "charge"), [(0, "meter"), (1, "firm")])
def test_the_manuals_worked_settlement_is_what_pricing_gives(column, charge):
    taxi = Taxi(10, 12, pricing={"charge": charge, "driver_bonus": 2})
    taxi.read("a", 22)
    taxi.read("b", 28, tolls=3)
    (paid,) = taxi.rank.settlements
    ada, ben = paid.riders
    owed = paid.meter + paid.tolls + paid.driver_bonus

    page = PAGE.read_text("utf-8")
    rows = re.findall(r"^\|[^|]+\| (-?[\d.]+) \| (-?[\d.]+) \|$", page, re.M)
    figures = ada.quoted_fare, ben.quoted_fare, ada.fare, ben.fare, owed, paid.fund
    assert [row[column] for row in rows] == [str(figure) for figure in figures]
    assert f"Ada would pay {ada.solo_fare} alone" in page
    assert f"same road, {ben.solo_fare}." in page
    if charge == "meter":
        first = taxi.ride.riders[0]
        assert f"{first.meter_share:.2%} of the meter" in page
        assert f"{ada.fare - first.extra}, and {first.extra} of the bonus" in page
