import re

from tests.support.command import taxishare
from tests.support.terminals import ROOT


def test_the_version_is_the_latest_in_the_changelog():
    latest = re.search(r"^## (\d\S+)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.M)[1]
    ran = taxishare("--version")
    assert (ran.code, ran.out) == (0, f"taxishare {latest}\n")
