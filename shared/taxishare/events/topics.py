"""The topics' names. The first group is public; the rest may change between releases."""

REQUESTS = "taxishare.requests"
TRIP_HISTORY = "taxishare.trip-history"
ASSIGNMENTS = "taxishare.assignments"
SETTLEMENTS = "taxishare.settlements"
PROGRESS = "taxishare.progress"
MOVES = "taxishare.moves"
DEAD_LETTERS = "taxishare.dead-letters"

COMMANDS = "taxishare.commands"
MATCHES = "taxishare.matches"
QUOTES = "taxishare.quotes"
REPLIES = "taxishare.replies"
BOOKS = "taxishare.books"
REFUNDS = "taxishare.refunds"
SETTINGS = "taxishare.settings"


def state_of(service: str) -> str:
    return f"taxishare.{service}-state"
