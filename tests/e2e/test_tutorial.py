"""The tutorial's own commands, as they are printed."""

import json
import os
import re
import shlex
import subprocess

from taxishare_cli.local.process import free_port
from tests.support.command import taxishare
from tests.support.processes import API_KEY, Processes, patient, wait_until
from tests.support.terminals import ROOT

PAGE = (ROOT / "docs" / "getting-started" / "tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.M | re.S)


def succeeds(command):
    ran = taxishare(*command)
    assert ran.code == 0, ran.err
    return ran


def drive_a_ride(url):
    asking, driving = (block for block in blocks("sh") if block.startswith("api"))
    define_api, asking = asking.split("\n", 1)

    def shell(script, **variables):
        env = os.environ | {"URL": url, "KEY": API_KEY} | variables
        command = ["sh", "-ec", f"{define_api}\n{script}"]
        ran = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
        assert ran.returncode == 0, ran.stdout + ran.stderr
        return ran.stdout

    def status_of(rider):
        return json.loads(shell(f"api requests/{rider} || true"))  # a 404 until the matcher has it

    shell(asking)
    ride = wait_until(lambda: status_of("ada").get("ride"), every_s=0.3)
    assert [rider["id"] for rider in ride["riders"]] == ["ada", "ben"]
    assert all(float(rider["fare"]) < float(rider["solo_fare"]) for rider in ride["riders"])
    shell(driving, RIDE=ride["id"])
    wait_until(lambda: status_of("ben")["status"] == "settled", every_s=0.3)


def test_the_tutorial_leads_from_trips_to_a_settled_rides_accounts(tmp_path, monkeypatch):
    lines = re.findall(r"^taxishare (.*)", PAGE.replace("9092", str(free_port())), re.M)
    *studies, find, up, report = map(shlex.split, lines)
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    monkeypatch.chdir(tmp_path)

    listed, fitted, backtested, compared = map(succeeds, studies)
    assert "1. --near 38.769" in listed.out
    assert "by the chance model" in fitted.out
    assert "Tested 60 riders" in backtested.out
    assert "Warning" not in fitted.out + compared.err
    assert "tuesday.csv" in (tmp_path / "report.html").read_text(encoding="utf-8")

    (places,), config = blocks("toml"), tmp_path / "lisbon.toml"
    settings = config.read_text("utf-8").replace("[terminal]\n", f"[terminal]\n{places}")
    config.write_text(settings, "utf-8")
    assert "Rossio" in succeeds(find).out

    assert up[0] == "up"
    exported = dict(re.findall(r"^export (\w+)=(\S+)$", PAGE, re.M))
    with Processes(tmp_path) as processes:
        drive_a_ride(processes.up([], *up[1:], env=patient(exported)).wait_ready().url)
        accounts = succeeds(report).out
    assert re.search(r"^AA-01-TX .* 17\.90 ", accounts, re.M), accounts
