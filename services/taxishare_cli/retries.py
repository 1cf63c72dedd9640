"""How often, and after how long, a command tries a call again."""

import random
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime

TRIES = 12
FIRST_PAUSE_S = 0.1
LONGEST_PAUSE_S = 30.0


def pause_s(attempt: int, retry_after: str) -> float:
    """What the server's Retry-After asks for, and a random part that doubles with each attempt."""
    backoff_s = min(FIRST_PAUSE_S * 2.0**attempt, LONGEST_PAUSE_S / 3)
    return min(_seconds(retry_after) + backoff_s * random.uniform(0.5, 1), LONGEST_PAUSE_S)


def _seconds(retry_after: str) -> float:
    if retry_after.strip().isdecimal():
        return float(retry_after)
    with suppress(ValueError, OverflowError):
        return max(parsedate_to_datetime(retry_after).timestamp() - time.time(), 0)
    return 0
