"""The keyring, through the `keys` command and as services of each version read it."""

import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from taxishare.domain.roles import Role
from taxishare.runtime import keys as keys_module
from taxishare.runtime.keys import KeyFile, Keyring, KeySettings
from taxishare_cli.commands import keys as command
from taxishare_cli.local.data_folder import open_data_folder
from tests.support.command import taxishare
from tests.support.terminals import ROOT


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setenv("TAXISHARE_KEYRING", str(tmp_path / "keys.json"))
    monkeypatch.delenv("TAXISHARE_API_KEY", raising=False)
    return tmp_path / "keys.json"


@pytest.fixture(params=["cdb08e8", "dae72ce"])
def released(request):
    """That release's own module for keys, with the roles that it knew."""
    names = {"__name__": "released"}
    for module in "domain/roles.py", "runtime/keys.py":
        show = ["git", "-C", ROOT, "show", f"{request.param}:shared/taxishare/{module}"]
        shown = subprocess.run(show, capture_output=True, text=True)
        if shown.returncode:
            pytest.skip("the history back to the releases is missing")
        exec(shown.stdout.replace("from taxishare.domain.roles import Role", ""), names)
    return SimpleNamespace(**names)


def try_add(name, *flags, role="marshal"):
    return taxishare("keys", "add", name, f"--role={role}", "--terminal=rank", *flags)


def add(name, *flags, role="marshal"):
    ran = try_add(name, *flags, role=role)
    assert ran.code == 0, ran.err
    return ran.out.strip()


def revoke(name):
    assert taxishare("keys", "revoke", name).code == 0


def find(secret):
    return Keyring(KeySettings()).find(secret)


def listed():
    lines = taxishare("keys", "list").out.splitlines()
    rows = [[cell.strip() for cell in line.split("│")[1:-1]] for line in lines if "│" in line]
    return {row[0]: row[4:] for row in rows}


def test_eight_adds_and_a_revoke_at_once_all_count(path, monkeypatch):
    leaver, write = add("leaver"), KeyFile.write
    monkeypatch.setattr(KeyFile, "write", lambda *given: (time.sleep(0.02), write(*given)))
    with ThreadPoolExecutor(9) as pool:
        jobs = [pool.submit(command.add, f"k{n}", Role.KIOSK, ["*"], None, path) for n in range(8)]
        for job in [pool.submit(command.revoke, "leaver", path), *jobs]:
            job.result()
    assert find(leaver) is None
    assert {name: row[0] for name, row in listed().items()} == {
        "leaver": "revoked",
        **{f"k{n}": "active" for n in range(8)},
    }


def test_a_revoked_key_stays_listed_with_its_dates(path):
    add("leaver")
    revoke("leaver")
    status, added, expires, revoked = listed()["leaver"]
    assert (status, expires) == ("revoked", "")
    assert all(re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d", at) for at in (added, revoked))
    before = path.read_text()
    assert "already revoked" in taxishare("keys", "revoke", "leaver").err
    assert "no key named 'nobody'" in taxishare("keys", "revoke", "nobody").err
    assert path.read_text() == before


def test_a_name_can_be_added_again_but_no_two_keys_are_recorded_alike(path):
    first = add("cab")
    assert "already a key named" in try_add("cab").err
    revoke("cab")
    second = add("cab")
    assert (find(first), find(second).name, find(second).unique_name) == (None, "cab", "cab#2")
    assert "already a key named" in try_add("cab#2").err
    revoke("cab")
    names = "cab", "cab#2", "TAXISHARE_API_KEY"
    recorded = [find(add(name)).unique_name for name in names]
    assert recorded == ["cab#3", "cab#2#2", "TAXISHARE_API_KEY#2"]
    revoke("cab#3")
    assert listed()["cab#3"][0] == "revoked"


def test_a_key_works_through_its_last_day_and_then_stops_with_no_restart(path, monkeypatch):
    secret = add("temp", "--expires=2099-03-31")
    running, midnight = Keyring(KeySettings()), datetime(2099, 4, 1).astimezone()
    now = midnight - timedelta(seconds=1)
    monkeypatch.setattr(keys_module, "datetime", SimpleNamespace(now=lambda _: now))
    assert running.find(secret).name == "temp"
    now = midnight
    assert running.find(secret) is find(secret) is None
    assert listed()["temp"][0] == "expired"
    assert find(add("temp")).unique_name == "temp#2"


def test_an_expiry_may_have_a_time_and_an_offset(path):
    secret = add("temp", "--expires=2099-03-31T18:00+08:00")
    assert find(secret).expires_at == datetime(2099, 3, 31, 10, tzinfo=UTC)


@pytest.mark.parametrize(
    "date", ["", "soon", "31/03/2099", "2099-02-30", "2020-01-01", "9999-12-31"]
)
def test_an_expiry_that_is_no_date_or_has_passed_is_refused(path, date):
    ran = try_add("temp", f"--expires={date}")
    assert (ran.code, "--expires" in ran.err, path.exists()) == (2, True, False)


def test_a_name_stays_text_in_the_list_and_one_that_is_not_text_is_refused(path):
    add("red\x1b[31m\nrow")
    assert list(listed()) == [r"'red\x1b[31m\nrow'"]
    assert "is not UTF-8" in try_add("caf\udce9").err


def test_a_change_keeps_the_files_mode_and_a_link_to_it(path):
    add("first")
    real = path.rename(path.with_name("real.json"))
    real.chmod(0o640)
    path.symlink_to(real)
    add("second")
    assert (len(KeyFile.read(real).keys), real.stat().st_mode & 0o777) == (2, 0o640)


def test_a_released_service_reads_the_keyring_and_accepts_no_key_that_it_would_misjudge(
    path, released
):
    leaver = add("cab")
    revoke("cab")
    others = [leaver, add("app", role="booker"), add("temp", "--expires=2099-01-01")]
    plain = add("cab")
    old = released.Keyring(released.KeySettings())
    assert old.find(plain).name == "cab"
    assert [old.find(secret) for secret in others] == [None] * 3
    assert find(others[1]).role == Role.BOOKER


def test_a_released_keyring_opens_and_can_be_changed(path, released):
    file = released.KeyFile()
    stays, leaves = (file.add(name, "driver", ["rank"]) for name in ("stays", "leaves"))
    file.write(path)
    assert find(leaves).unique_name == "leaves"
    revoke("leaves")
    assert (find(stays).role, find(leaves)) == (Role.DRIVER, None)
    assert listed()["stays"] == ["active", "", "", ""]


def test_up_keeps_one_key_for_a_folder_unless_nobody_saw_it(path):
    with open_data_folder(path.parent) as folder:
        folder.forget_unseen_key(folder.make_first_key())
        assert find(folder.make_first_key()).unique_name == "up-first-start"
        assert folder.make_first_key() is None
        revoke("up-first-start")
        assert folder.make_first_key() is None


def test_up_adds_no_key_to_those_that_a_release_made(path):
    add("up-20261201-080000-123456", role="operator")
    with open_data_folder(path.parent) as folder:
        assert folder.make_first_key() is None
