"""Which terminals a caller may see."""

import json
from collections.abc import Collection

Terminals = Collection[str] | None
"""None stands for all, even those that are no longer in the settings."""
Condition = tuple[str, list[object]]
"""In SQL, with its parameters."""


def within(terminals: Terminals, column: str = "terminal") -> Condition:
    if terminals is None:
        return "1", []
    if len(terminals) == 1:  # so that its index is read in order
        return f"{column} = ?", list(terminals)
    return f"{column} IN (SELECT value FROM json_each(?))", [json.dumps(list(terminals))]


def opens(terminals: Terminals, terminal: str) -> bool:
    return terminals is None or terminal in terminals
