"""The problems and lost items that riders have reported."""

from datetime import datetime, tzinfo

from pydantic import AwareDatetime, Field

from taxishare.domain.ride import Document
from taxishare.rank.progress import ProblemReported
from taxishare_accounts import search
from taxishare_accounts.database import Db
from taxishare_accounts.scope import Terminals, within
from taxishare_accounts.story import told

MOST_RECENT = 200


class ReportedProblem(Document):
    at: AwareDatetime
    rider: str
    number: str
    text: str = Field(description="As the rider wrote it")


def problems_of(db: Db, ride: search.ListedRide) -> list[ReportedProblem]:
    return [_shown(at, each, ride.at.tzinfo) for at, each in told(db, ride.id, ProblemReported)]


def recent(db: Db, terminals: Terminals) -> list[tuple[search.ListedRide, ReportedProblem]]:
    """The newest first."""
    scope, values = within(terminals, "terminal")
    # SQLite uses the index of reports only where their type is spelt out.
    rows = db.execute(
        "SELECT ride, story.at, data FROM story CROSS JOIN rides ON rides.id = ride"
        f" WHERE type = '{ProblemReported.event_type}' AND {scope}"
        " ORDER BY story.at DESC LIMIT ?",
        [*values, MOST_RECENT],
    )
    found = [(search.listed(db, ride), at, data) for ride, at, data in rows.fetchall()]
    return [
        (ride, _shown(at, ProblemReported.model_validate_json(data), ride.at.tzinfo))
        for ride, at, data in found
    ]


def _shown(at: float, event: ProblemReported, zone: tzinfo | None) -> ReportedProblem:
    return ReportedProblem(at=datetime.fromtimestamp(at, zone), **vars(event))
