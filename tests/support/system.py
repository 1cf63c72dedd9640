"""One `taxishare up` for many tests, in which each test has a terminal of its own."""

import hashlib

import pytest

from tests.support.api import Api, write_terminal
from tests.support.kafka import read_events
from tests.support.processes import Processes, patient


def _terminal_of(test):
    return "t" + hashlib.sha256(test.nodeid.encode()).hexdigest()[:10]


@pytest.fixture(scope="package")
def system(request, tmp_path_factory, localstripe):
    """The process, with its `folder` and the path of its `keyring`."""
    folder = tmp_path_factory.mktemp("system")
    configs = []
    for test in request.session.items:
        if "api" in test.fixturenames:
            marker = test.get_closest_marker("terminal")
            tables = marker.kwargs if marker else {}
            configs.append(write_terminal(folder, _terminal_of(test), **tables))
    with Processes(folder) as processes:
        configs.append(write_terminal(folder, "elsewhere"))
        up = processes.up(configs, env=patient(localstripe.env_with_form)).wait_ready()
        up.folder, up.keyring = folder, folder / "data" / "keys.json"
        yield up
        up.stop()


@pytest.fixture
def api(request, system):
    return Api(system.url, system.folder / f"{_terminal_of(request.node)}.toml")


@pytest.fixture
def events(system, api):
    """Reads the test's own events from a public topic, waiting until there are `count`."""

    def read(topic, count=0):
        def own(all_events):
            return [event for event in all_events if event["subject"] == api.terminal]

        return own(read_events(system.kafka, f"taxishare.{topic}", lambda e: len(own(e)) >= count))

    return read
