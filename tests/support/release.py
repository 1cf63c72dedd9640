"""Version 0.1.0, installed from the repository's history. It runs on today's dependencies."""

import shutil
import subprocess
import sys

import pytest

from tests.support.terminals import ROOT

COMMIT = "cdb08e8"


def _git(*arguments):
    return subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True, text=True)


def released_file(path, commit=COMMIT):
    return _git("show", f"{commit}:{path}").stdout


def install_release(folder, commit=COMMIT):
    """Gives the environment in which `python -m taxishare_cli` is the release."""
    source, site = folder / "source.tar", folder / "site"
    if not shutil.which("git") or _git("cat-file", "-e", f"{commit}^{{commit}}").returncode:
        pytest.skip("git, or the history back to the last release, is missing")
    _git("archive", "--prefix=taxishare/", f"--output={source}", commit).check_returncode()
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", site, source]
    installed = subprocess.run(pip, capture_output=True, text=True)
    assert installed.returncode == 0, installed.stderr
    return {"PYTHONPATH": str(site)}
