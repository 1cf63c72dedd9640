"""The releases, installed from the repository's history. They run on today's dependencies."""

import shutil
import subprocess
import sys
import tomllib

import pytest
import tomli_w

from tests.support.terminals import ROOT, TERMINALS

RELEASES = {"0.1": "cdb08e8", "0.2": "dae72ce"}
COMMIT = RELEASES["0.1"]


def _git(*arguments):
    return subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True, text=True)


def released_file(path, commit=COMMIT):
    return _git("show", f"{commit}:{path}").stdout


def example_of(folder, commit=COMMIT):
    """A `base` for `write_terminal`. It has no setting that came after the release."""
    shown = _git("show", f"{commit}:deploy/terminals/wuxi.toml")
    shown.check_returncode()
    known, ours = tomllib.loads(shown.stdout), (TERMINALS / "wuxi.toml").read_text(encoding="utf-8")
    tables = {
        name: {key: value for key, value in table.items() if key in known[name]}
        for name, table in tomllib.loads(ours).items()
        if name in known
    }
    (folder / "example.toml").write_text(tomli_w.dumps(tables), encoding="utf-8")
    return folder / "example"


def install_release(folder, commit=COMMIT):
    """Gives the environment in which `python -m taxishare_cli` is the release."""
    source, site = folder / "source.tar", folder / "site"
    if not shutil.which("git") or _git("cat-file", "-e", f"{commit}^{{commit}}").returncode:
        pytest.skip("git, or the history back to the first release, is missing")
    _git("archive", "--prefix=taxishare/", f"--output={source}", commit).check_returncode()
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", site, source]
    installed = subprocess.run(pip, capture_output=True, text=True)
    assert installed.returncode == 0, installed.stderr
    return {"PYTHONPATH": str(site)}
