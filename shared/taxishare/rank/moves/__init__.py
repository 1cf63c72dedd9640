"""Every move on a ride. `matcher/moving.py` applies them, and the pages ask what they allow."""

from taxishare.rank.moves.amendment import Amend
from taxishare.rank.moves.boarding import Board, MarkNoShow, Release
from taxishare.rank.moves.calls import Call, Uncall
from taxishare.rank.moves.move import Move
from taxishare.rank.moves.offer import AcceptOffer, ExtendOffer, Publish, Withdraw
from taxishare.rank.moves.payments import GiveCard, NotePayment, SetTip
from taxishare.rank.moves.readings import Close, ReadMeter, UndoStop

__all__ = [
    "MOVES",
    "AcceptOffer",
    "Amend",
    "Board",
    "Call",
    "Close",
    "ExtendOffer",
    "GiveCard",
    "MarkNoShow",
    "Move",
    "NotePayment",
    "Publish",
    "ReadMeter",
    "Release",
    "SetTip",
    "Uncall",
    "UndoStop",
    "Withdraw",
]

MOVES: dict[str, type[Move]] = {move.name: move for move in Move.__subclasses__()}
"""By name. Those with an `event_type` travel on a topic, and the matcher makes the others."""
