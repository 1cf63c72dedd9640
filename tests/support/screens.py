"""The pages' screens over a matcher that is driven by hand."""

import re

from taxishare.rank.facts import RideQuoted
from taxishare.rank.moves import Board, ReadMeter
from taxishare_notifier.pages.language import negotiate
from taxishare_notifier.pages.screens.marshal import marshal
from taxishare_notifier.pages.site import Site
from taxishare_notifier.status.records import QuotedRide, TerminalStatus, notices
from taxishare_notifier.status.view import RankView
from tests.support.rank import Rank


class ShownRank(Rank):
    def __init__(self, **tables):
        super().__init__(**tables)
        self.terminal = self.settings.terminal.id
        self.show(RankView(self.settings))

    def show(self, view):
        self.view, self.site = view, Site({self.terminal: self.settings}, {self.terminal: view})

    def requote(self, ride, **changes):
        """As if another fare model had priced it."""
        quoted = QuotedRide(id=ride.id, ride=ride.model_copy(update=changes))
        self.view.apply("offers", ride.id, quoted)

    @classmethod
    def with_rides_of_one(cls, count, **tables):
        """Parties "r0", "r1" and so on, each too large to share."""
        rank = cls(sharing={"seats": 2}, matching={"window_s": 86_400}, **tables)
        rank.do(*(rank.joining(f"r{n}", 10, 0, party=3) for n in range(count)))
        return rank

    def screen(self, look, *whose, language="en"):
        return self.site.screen(self.terminal, negotiate(language), look, *whose)

    def html(self, look, *whose, language="en"):
        screen = self.screen(look, *whose, language=language)
        screen.refresh(self.now)
        return screen.html

    def text(self, look, *whose, language="en"):
        untagged = re.sub("<[^>]*>", " ", self.html(look, *whose, language=language))
        return " ".join(untagged.split())

    def marshal(self, sought="", may_amend=False):
        return self.text(marshal, sought, may_amend)

    def drive(self, ride, *meters, taxi="B-1", driver=None):
        """Boards it, and reads the meter, in minor units, at as many stops as are given."""
        self.do(Board(ride=ride, taxi=taxi, driver=driver))
        for stop, meter in zip(self.rides[ride].riders, meters, strict=False):
            self.do(ReadMeter(ride=ride, rider=stop.id, meter=meter, at=self.now, driver=driver))

    def pair(self, partner_km=(12.3, 0.4)):
        """The holder of the ticket "own" shares with "the-partner"."""
        self.ticket("own")
        self.join("a", 10, 0, ticket="own")
        self.join("the-partner", *partner_km)
        return self.ride_of("a").id

    def _hear(self, fact):
        super()._hear(fact)
        if isinstance(fact, RideQuoted):
            fact = fact.model_copy(
                update={"booking": fact.booking.model_copy(update={"published": True})}
            )
        for notice in notices(fact, TerminalStatus()):
            self.view.apply(*notice)
