"""A rider's report of a problem or a lost item."""

from taxishare.domain import limits
from taxishare.domain.errors import RefusedError
from taxishare.rank.commands import ReportProblem
from taxishare.rank.matcher.lookup import own_request
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.progress import ProblemReported
from taxishare.rank.records import Problem


def report(state: MatcherState, command: ReportProblem, now: float) -> None:
    """The marshal sees it on the request, and the office hears of it as an event."""
    entry = own_request(state, command)
    if any(problem.text == command.text for problem in entry.problems):
        return
    if (ride := state.booking_of(entry.id)) is None:
        raise RefusedError("a report needs a ride; tell the marshal", "conflict")
    if len(entry.problems) >= limits.PROBLEMS:
        raise RefusedError(f"a rider can make at most {limits.PROBLEMS} reports", "conflict")
    state.note(entry, problems=(*entry.problems, Problem(at=now, text=command.text)))
    state.news.append(
        ProblemReported(ride=ride.id, rider=entry.id, number=entry.number, text=command.text)
    )
