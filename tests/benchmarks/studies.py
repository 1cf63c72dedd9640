"""`plan` beside version 0.1.0, and the manual's `compare` beside 0.2.0, in processor time."""

import argparse
import json
import os
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path
from statistics import median

import tomli_w

from taxishare.simulation.city import crowd
from tests.benchmarks.measure import data_folder, run, show, verdict
from tests.support.release import install_release, released_file
from tests.support.riders import CITY

TAXISHARE = sys.executable, "-m", "taxishare_cli"
FIRST, SECOND = "cdb08e8", "dae72ce"
SEEDS = 5


def terminal(folder, commit, name, **tables):
    """Both versions get the older one's example."""
    document = tomllib.loads(released_file(f"deploy/terminals/{name}.toml", commit))
    document["terminal"].pop("places", None)
    (folder / "terminal.toml").write_text(tomli_w.dumps(document | tables))
    return f"--config={folder / 'terminal.toml'}"


def side_by_side(release, arguments):
    """At the same time, so that whatever else the machine does slows both."""
    with ThreadPoolExecutor() as threads:
        return list(
            threads.map(
                lambda name, env: run(*TAXISHARE, *arguments(name), "--json", env=env),
                ("old", "new"),
                (release, {}),
            )
        )


def row(name, rounds, savings, most):
    """`savings` gives a list from a run's JSON, and none of today's may be the lower."""
    old, new = (median(x.processor_seconds for x in runs) for runs in zip(*rounds, strict=True))
    before, after = (
        [saving for x in runs for saving in savings(json.loads(x.output))]
        for runs in zip(*rounds, strict=True)
    )
    no_worse = all(a >= b for a, b in zip(after, before, strict=True))
    return (
        name,
        *(f"{seconds:.1f} s" for seconds in (old, new)),
        verdict(f"{new / old:.2f}; at most {most}", new / old <= most),
        " and ".join(f"{x.megabytes:.0f}" for x in rounds[0]),
        verdict(f"{sum(before):,.2f} and {sum(after):,.2f}", no_worse),
    )


def plan(folder):
    release, file = install_release(folder, FIRST), folder / "crowd.csv"
    config = terminal(folder, FIRST, "wuxi", sharing={"max_riders": 4})

    def planned(size, seed):
        file.write_text(
            "lat,lon\n" + "".join(f"{r.lat},{r.lon}\n" for r in crowd(CITY, size, seed))
        )
        return side_by_side(release, lambda _: ["plan", file, config])

    def savings(result):
        return [Decimal(result["summary"]["solo_fare"]) - Decimal(result["summary"]["fare"])]

    planned(18, 0)  # Numba compiles once, and keeps the code
    rounds = [planned(400, seed) for seed in range(SEEDS)]
    return row("`plan`, 400 riders in fours", rounds, savings, 1.15)


def compare(folder):
    release, trips = install_release(folder, SECOND), data_folder() / "lga"
    config = terminal(folder, SECOND, "laguardia")
    study = ["compare", trips / "requests.csv", "--history", trips / "history.csv.gz", config]
    study += ["--opt-in", "0.15", "--taxis-per-hour", "300"]

    def savings(report):
        pilots = [Decimal(str(pilot["saving"]["mean"])) for pilot in report["pilots"]]
        return pilots + [Decimal(each["saving"]) for each in report["runs"]]

    side_by_side(release, lambda _: ["simulate", "--city-rate", "30", config])  # for Numba
    runs = side_by_side(release, lambda name: [*study, f"--out={folder / name}.html"])
    return row("`compare`, LaGuardia", [runs], savings, 0.6)


def main():
    studies = {"plan": plan, "compare": compare}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=studies, default=list(studies))
    # pip compiles the release as it installs it, so today's source must keep its bytecode too.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    rows = []
    for name in parser.parse_args().only:
        with tempfile.TemporaryDirectory() as folder:
            rows.append(studies[name](Path(folder)))
    show("Processor time", ["", "The release", "Now", "Ratio", "Peak MB", "Savings"], rows)


if __name__ == "__main__":
    main()
