"""The tutorial's own commands, as they are printed."""

import re
import shlex

import httpx

from tests.support.command import taxishare
from tests.support.processes import API_KEY, Processes, patient
from tests.support.terminals import ROOT


def test_five_commands_lead_from_trips_to_a_running_rank(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "getting-started" / "tutorial.md").read_text(encoding="utf-8")
    *commands, up = (shlex.split(line) for line in re.findall(r"^taxishare (.*)", page, re.M))
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    monkeypatch.chdir(tmp_path)

    listed, fitted, backtested, compared = runs = [taxishare(*command) for command in commands]
    assert [ran.code for ran in runs] == [0] * 4, [ran.err for ran in runs]
    assert "1. --near 38.769" in listed.out
    assert "by the chance model" in fitted.out
    assert "Tested 60 riders" in backtested.out
    assert "Warning" not in fitted.out + compared.err
    assert "tuesday.csv" in (tmp_path / "report.html").read_text(encoding="utf-8")

    assert up[0] == "up"
    with Processes(tmp_path) as processes:
        rank = processes.up([], *up[1:], env=patient())
        answer = httpx.post(
            f"{rank.wait_ready().url}/v1/terminals/lisbon/requests",
            json={"id": "ada", "lat": 38.71, "lon": -9.135},
            headers={"Authorization": f"Bearer {API_KEY}"},
            timeout=60,
        )
    assert answer.is_success, answer.text
