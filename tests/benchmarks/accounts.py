"""Accounts with days of 12,000 riders, at two sizes, beside a bare read of its topics."""

import argparse
import random
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path

import httpx
import psutil

from taxishare.events.topics import ASSIGNMENTS, BOOKS, SETTLEMENTS
from tests.benchmarks.measure import run, show, timed, verdict
from tests.benchmarks.report import BARE_READ, FIRST, fill
from tests.support.api import bearer
from tests.support.kafka import running_broker
from tests.support.processes import API_KEY, patient, scratch_processes
from tests.support.terminals import TERMINALS

_SEARCHES = 40
_LONG_S = 7200


class Measured:
    def __init__(self, worker):
        self._worker, self.peak_mb = worker, 0
        url, options = f"{worker.url}/v1/accounts/", {"trust_env": False, "timeout": _LONG_S}
        self.http = httpx.Client(base_url=url, headers=bearer(API_KEY), **options)

    @property
    def processor_s(self):
        return sum(psutil.Process(self._worker.pid).cpu_times()[:2])

    def until_ready(self):
        """The seconds of processor time since it started."""
        while not self._worker.answers("/readyz"):
            time.sleep(1)
        return self.processor_s

    def stop(self):
        status = Path(f"/proc/{self._worker.pid}/status").read_text()
        self.peak_mb = max(self.peak_mb, int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6)
        self._worker.stop()

    def get(self, path, **query):
        return self.http.get(path, params=query).raise_for_status().json()

    def close(self, **body):
        return self.http.post("statements", json=body).raise_for_status().json()


def searches(service, days):
    """The milliseconds of each, by what was sought."""
    chance, times = random.Random(2), {}
    for _ in range(_SEARCHES):
        at = FIRST + timedelta(chance.uniform(0.1, days))
        (ride,) = service.get("rides", to=at.isoformat(), limit=1)["rides"]
        day, rider = f"{datetime.fromisoformat(ride['at']):%F}", ride["riders"][0]
        for name, (path, query) in {
            "id": (f"rides/{ride['id']}", {}),
            "day": ("rides", {"from": day, "to": day}),
            "plate": ("rides", {"taxi": ride["taxi"]}),
            "number": ("rides", {"number": rider["number"]}),
            "rider": ("rides", {"rider": rider["id"]}),
        }.items():
            found, seconds = timed(lambda path=path, query=query: service.get(path, **query))
            assert found.get("rides", True)
            times.setdefault(name, []).append(1000 * seconds)
    return times


def measure(days):
    with scratch_processes() as (folder, processes), running_broker(folder / "kafka") as broker:
        fill(broker.address, days)
        env = patient({"TAXISHARE_DATA_DIR": str(folder), "TAXISHARE_LOG_LEVEL": "warning"})
        worker = processes.serve("accounts", [TERMINALS / "wuxi.toml"], broker.address, env)
        service = Measured(worker)
        first_s = service.until_ready()
        service.close(until=f"{FIRST + timedelta(days - 8):%F}")
        week, week_s = timed(service.close)
        times = searches(service, days)
        service.stop(), worker.start()
        restart_s = service.until_ready()
        service.stop()
        file_mb = sum(path.stat().st_size for path in folder.glob("accounts/*")) / 1e6
        for path in folder.glob("accounts/*"):
            path.unlink()
        worker.start()
        rebuild_s = service.until_ready()
        assert service.get(f"statements/{week['id']}") == week
        service.stop()
        bare = run(sys.executable, "-c", BARE_READ, broker.address, ASSIGNMENTS, SETTLEMENTS, BOOKS)
    every = sorted(ms for each in times.values() for ms in each)
    return {
        "Rides in the last week's statement": sum(line["rides"] for line in week["taxis"]),
        "Finding a ride, median (ms)": every[len(every) // 2],
        "Finding a ride, slowest (ms)": every[-1],
        **{f"By {name}, median (ms)": sorted(x)[len(x) // 2] for name, x in times.items()},
        "Closing a week (s)": week_s,
        "First start (processor s)": first_s,
        "Restart (processor s)": restart_s,
        "Rebuild (processor s)": rebuild_s,
        "A bare read (processor s)": bare.processor_seconds,
        "Peak memory (MB)": service.peak_mb,
        "The file (MB)": file_mb,
    }


def main():
    parser = argparse.ArgumentParser(
        prog="python -m tests.benchmarks.accounts", description=__doc__
    )
    parser.add_argument("--days", type=int, default=70, help="The larger size")
    days = parser.parse_args().days
    small, large = measure(days // 10), measure(days)
    rows = [(name, f"{small[name]:,.1f}", f"{large[name]:,.1f}") for name in small]
    show("The accounts", ["", f"{days // 10} days", f"{days} days"], rows)
    for name, most in {
        "Finding a ride, slowest (ms)": 100,
        "Closing a week (s)": 10,
        "Peak memory (MB)": 400,
    }.items():
        print(verdict(f"{name} under {most}", max(small[name], large[name]) < most))


if __name__ == "__main__":
    main()
