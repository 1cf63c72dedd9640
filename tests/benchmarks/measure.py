"""What every benchmark uses: a clock, a command's peak memory, and a table of figures."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console
from rich.table import Table

TAXISHARE = [str(Path(sys.executable).with_name("taxishare"))]


def data_folder():
    folder = os.environ.get("TAXISHARE_DATA")
    if not folder:
        sys.exit("This benchmark needs TAXISHARE_DATA to name the folder of real trips.")
    return Path(folder).resolve()


def timed(work, *arguments):
    """The result, and the seconds that it took."""
    started = time.perf_counter()
    result = work(*arguments)
    return result, time.perf_counter() - started


def processor_timed(work, *arguments):
    """As `timed`, in the processor time of all this process's threads."""
    started = time.process_time()
    result = work(*arguments)
    return result, time.process_time() - started


@dataclass
class Run:
    output: str
    seconds: float
    processor_seconds: float
    """With that of its workers."""
    megabytes: float
    """Of the largest process."""


def run(*command, env=None):
    """A whole process, with its peak resident memory."""
    with tempfile.TemporaryDirectory() as folder:
        # A child's peak starts at its parent's size, so a small parent stands between.
        peak = Path(folder) / "peak"
        wrapper = [sys.executable, "-I", "-S", "-c", _REPORT_PEAK, peak, *command]
        env = os.environ | (env or {})
        done = subprocess.run(wrapper, stdout=subprocess.PIPE, text=True, check=True, env=env)
        seconds, processor_seconds, kilobytes = map(float, peak.read_text().split())
    return Run(done.stdout, seconds, processor_seconds, kilobytes * 1024 / 1e6)


_REPORT_PEAK = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as file:
    print(time.perf_counter() - started, sum(usage[:2]), usage.ru_maxrss, file=file)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def show(title, columns, rows):
    table = Table(*columns, title=title, title_justify="left")
    for row in rows:
        table.add_row(*map(str, row))
    Console(width=140).print(table)


def verdict(target, met):
    return f"{target}: {'met' if met else 'MISSED'}"
