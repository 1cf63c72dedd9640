"""The keyring of a running system."""

import subprocess

from tests.support.processes import TAXISHARE, wait_until


def keys(system, *arguments):
    command = [*TAXISHARE, "keys", *arguments, "--keyring", system.keyring]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def add_key(system, name, role, terminal):
    return keys(system, "add", name, "--role", role, "--terminal", terminal)


def wait_until_known(api, key):
    """By both services, since each reads the keyring in its own time."""
    calls = ("GET", "rides/none"), ("POST", "rides/none/release")
    wait_until(lambda: all(api.call(*call, key=key).status_code != 401 for call in calls))
