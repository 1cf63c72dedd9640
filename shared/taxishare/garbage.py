"""Python's garbage collector, set for a process that is ours alone."""

import atexit
import gc


def collect_seldom() -> None:
    """Modules, requests and rides live long, and each collection would walk them again."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)
    atexit.register(gc.freeze)
