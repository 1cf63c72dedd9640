"""The product's own processes, started as a user would and never left behind."""

import re
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from taxishare_cli.local.process import Child, free_port

API_KEY = "a-key-for-tests-that-is-long-enough"
SERVICES = ("ingest", "matcher", "pricing", "notifier")
TAXISHARE = (sys.executable, "-m", "taxishare_cli")
GIVE_UP_S = 180
"""Only a guard against a hang. A test that proves something by a limit states its own."""
PATIENT = {"TAXISHARE_TIMEOUT_FACTOR": "10"}
"""A busy machine can stall for longer than the product's limits, and a sound call gets a 503."""
_USUAL = {"TAXISHARE_API_KEY": API_KEY, "TAXISHARE_TIMEOUT_FACTOR": ""}


def patient(env=None):
    """A process that is started without this keeps the real limits."""
    return PATIENT | (env or {})


def wait_until(condition, timeout_s=GIVE_UP_S, what="the condition", every_s=0.05):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(every_s)
    return result


class Process:
    """A command that takes `--port`. After `kill()` or `stop()` it can `start()` again."""

    def __init__(self, command, log, env=None):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = log
        self._command = [*map(str, command), "--port", str(self.port)]
        self._env = _USUAL | (env or {})
        self._client = httpx.Client(base_url=self.url, trust_env=False, verify=False, timeout=60)
        self.start()

    def start(self):
        self.child = Child(self._command, self._env, self.log)
        return self

    @property
    def pid(self):
        return self.child.process.pid

    @property
    def output(self):
        return self.log.read_text()

    @property
    def kafka(self):
        """The broker's address, as `up` last printed it."""
        return wait_until(lambda: re.findall(r"^Kafka +(\S+)$", self.output, re.MULTILINE))[-1]

    def get(self, path):
        return self._client.get(path)

    def answers(self, path, status=200):
        assert self.child.status is None, f"it ended with {self.child.status}:\n{self.output}"
        with suppress(httpx.TransportError):
            return self.get(path).status_code == status
        return False

    def metric(self, name, label=""):
        """The sum of the samples that have the label, or None if the process does not answer."""
        with suppress(httpx.TransportError):
            samples = re.findall(rf"^{name}({{.*}})? (\S+)$", self.get("/metrics").text, re.M)
            return sum(float(value) for labels, value in samples if label in labels)
        return None

    def wait_ready(self, timeout_s=GIVE_UP_S):
        wait_until(lambda: self.answers("/readyz"), timeout_s, f"readiness; see {self.log}")
        return self

    def wait_for_exit(self, timeout_s=GIVE_UP_S):
        return self.child.process.wait(timeout_s)

    def stop(self):
        """Sends SIGTERM, and gives the exit status."""
        return self.child.stop(60)

    def kill(self):
        self.child.kill()


class Processes:
    """A context manager. Nothing that it starts is waited for: call `wait_ready()`."""

    def __init__(self, folder):
        self._folder = folder
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            process.kill()

    def run(self, name, command, env=None):
        log = self._folder / f"{name}-{len(self._started)}.log"
        self._started.append(Process(command, log, env))
        return self._started[-1]

    def serve(self, service, configs, kafka, env=None, launcher=TAXISHARE):
        command = [*launcher, "serve", service, *_config_flags(configs), "--kafka", kafka]
        return self.run(service, command, env)

    def up(self, configs, *flags, env=None):
        data = ["--data-dir", self._folder / "data"]
        return self.run("up", [*TAXISHARE, "up", *_config_flags(configs), *data, *flags], env)


@contextmanager
def scratch_processes():
    """For a benchmark: a folder and `Processes` in it, both gone afterwards."""
    with tempfile.TemporaryDirectory() as name, Processes(Path(name)) as processes:
        yield Path(name), processes


def _config_flags(configs):
    return [f"--config={path}" for path in configs]
