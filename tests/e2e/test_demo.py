import os
import re
import subprocess
from decimal import Decimal

import pytest

from tests.support.processes import TAXISHARE, patient


def test_the_demo_prints_the_papers_plan_calls_the_rest_synthetic_and_ends_with_accounts(tmp_path):
    env = os.environ | patient()
    printed = subprocess.check_output([*TAXISHARE, "demo"], cwd=tmp_path, env=env, text=True)
    paper, rest = printed.split("Synthetic riders", 1)
    synthetic, accounts = rest.split("Accounts, in CNY")
    assert re.search(r"Taxis +13\b", paper)
    paid = re.search(r"Fares paid +(\S+) CNY", paper)[1]
    assert float(paid) == pytest.approx(172.12, abs=0.1)
    assert re.search(r"Riders +24\b", synthetic)
    figures = dict(re.findall(r"^(\w[\w ]+?)  +([\d.]+) *$", accounts, re.M))
    assert (figures["Riders"], figures["Settled rides"], figures["Tolls"]) == ("44", "1", "2.00")
    assert Decimal(figures["Fares"]) == Decimal(figures["Meter"]) + 2 > 2
    assert re.search(rf"DEMO 1 .* {figures['Fares']} +{figures['Fares']} +0.00", accounts)
    assert not list(tmp_path.iterdir())
