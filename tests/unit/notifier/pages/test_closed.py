import pytest

from taxishare_notifier.pages.catalogues import catalogues
from taxishare_notifier.pages.screens import hall
from taxishare_notifier.pages.screens.marshal import marshal
from taxishare_notifier.pages.screens.rider import trip
from tests.support.screens import ShownRank

SCREENS = (trip, "own"), (hall.board,), (hall.kiosk,), (marshal, "", False)


def open_between(start, until):
    """The rank's day begins at 09:00."""
    hours = {"from": start, "until": until, "sharing": {"open": True}}
    return ShownRank(sharing={"open": False}, schedule=[hours])


@pytest.mark.parametrize("language", catalogues())
def test_the_pages_say_when_sharing_opens_until_it_does(language):
    rank, closed = open_between("09:45", "11:00"), catalogues()[language]["all.closed"].text()
    for screen in SCREENS:
        assert "9:45" in rank.text(*screen, language=language).partition(closed)[2]
    rank.wait(45 * 60)
    assert not any(closed in rank.text(*screen, language=language) for screen in SCREENS)


def test_an_opening_on_another_day_has_its_date_and_none_is_promised_that_will_not_come():
    assert "It opens on Nov 4, 2015 at 7:00" in open_between("07:00", "08:00").text(hall.kiosk)
    never = ShownRank(sharing={"open": False}).text(hall.kiosk)
    assert ("is closed" in never, "opens" in never) == (True, False)


def test_a_rider_who_waits_is_promised_a_taxi_by_the_closing():
    rank = open_between("08:00", "09:02")
    rank.ticket("own")
    rank.join("a", 10, 0, ticket="own")
    assert "nobody by 9:02" in rank.text(trip, "own")
