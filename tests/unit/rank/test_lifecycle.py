"""Every state has a way out, and the manual draws what the matcher does."""

import re
from typing import get_args

from taxishare.rank.lifecycle import REQUEST_MOVES
from taxishare.rank.moves import MOVES
from taxishare.rank.records import RideState
from tests.support.terminals import ROOT

RIDE_MOVES = {name: move.states for name, move in MOVES.items()}
IN_LINE = ("offered", "ready", "called")


def arrows(diagram):
    page = (ROOT / "docs/running/rank.md").read_text(encoding="utf-8")
    drawn = re.findall(r"```mermaid(.*?)```", page, re.S)[diagram]
    return re.findall(r"(\w+) --> (\w+)(?:: (.*))?", drawn)


def test_the_manual_draws_the_moves_of_a_request():
    moves = {(start, end) for start, ends in REQUEST_MOVES.items() for end in ends}
    assert {(start, end) for start, end, _ in arrows(0)} == moves


def test_the_manual_draws_the_moves_of_a_ride():
    def each(state):
        return IN_LINE if state == "in_line" else [state]

    drawn = {
        (start, move, end)
        for starts, ends, moves in arrows(1)
        for start in each(starts)
        for move in moves.split(", ")
        for end in each(ends)
    }
    assert drawn == {
        (start, move, end)
        for move, starts in RIDE_MOVES.items()
        for start, ends in starts.items()
        for end in ends
    }


def test_every_state_of_a_ride_leads_to_an_end():
    ending = {"settled", "withdrawn"}
    for _ in get_args(RideState):
        ending |= {x for move in RIDE_MOVES.values() for x in move if ending & set(move[x])}
    assert ending == set(get_args(RideState))
