"""docker-compose.yml with no Docker: each container is a process on its own loopback address.

Only host names, ports, the paths of mounts and limits of a few seconds are changed. The services
can't import what their image leaves out.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest
import yaml

from taxishare_cli.deployment_options import ServiceName
from taxishare_cli.local.jars import java, kafka_jars
from taxishare_cli.local.process import Child, free_port
from tests.support.java import HASTE, jars
from tests.support.names import NameServer
from tests.support.packages import hiding, modules_of, not_for_services
from tests.support.processes import PATIENT, wait_until
from tests.support.terminals import ROOT

COMPOSE = ROOT / "docker-compose.yml"
DOCKERFILE = ROOT / "deploy" / "Dockerfile"
SERVICES = tuple(name.value for name in ServiceName)

_PATH = os.pathsep.join(
    [str(Path(sys.executable).parent), str(java().parent), os.environ["PATH"], "/usr/sbin"]
)


def need(*programs):
    for program in programs:
        if not shutil.which(program, path=_PATH):
            pytest.skip(f"{program} is not installed")


def load_compose(variables):
    """Raises KeyError for a required variable that is not given."""

    def fill(found):
        name, rule, default = found.groups()
        return variables.get(name, default) if rule == "-" else variables[name]

    return yaml.safe_load(re.sub(r"\$\{(\w+):([-?])([^}]*)\}", fill, COMPOSE.read_text()))


class Container:
    def __init__(self, site, service, address):
        self.service, self.address, self._site = service, address, site
        self.log = site.folder / f"{service}-{address}.log"
        self.spec = site.compose["services"][service]
        self.child = None
        self._mounts = {"/tmp": site.volume(f"tmp-{address}")} if "tmpfs" in self.spec else {}
        if service == "kafka":
            self._mounts["/opt/kafka/libs"] = site.volume("kafka-libs")
        for source, target, *_ in (volume.split(":") for volume in self.spec["volumes"]):
            self._mounts[target] = site.root / source if "/" in source else site.volume(source)

    @property
    def url(self):
        port = 9090 if self.service == "prometheus" else 8080
        return f"http://{self.address}:{self._site.ports[port]}"

    def local(self, text):
        """The text as it must read outside a container."""
        ports = self._site.ports
        text = re.sub(r"\b(0\.0\.0\.0|127\.0\.0\.1)\b", self.address, str(text))
        text = re.sub(r"\bkafka:(?=\d)", f"{self._site.KAFKA}:", text)
        text = re.sub(rf"\b({'|'.join(map(str, ports))})\b", lambda x: str(ports[int(x[0])]), text)
        mounted = rf"(?<![\w./-])({'|'.join(self._mounts)})\b"
        return re.sub(mounted, lambda found: str(self._mounts[found[0]]), text)

    @property
    def environment(self):
        given = {}
        if "build" in self.spec:
            given |= re.findall(r"^ENV (\w+)=([^$\s]+)$", DOCKERFILE.read_text(), re.MULTILINE)
        for file in self.spec.get("env_file", ()):
            if (path := self._site.root / file["path"]).exists():
                given |= (line.split("=", 1) for line in path.read_text().splitlines())
        given |= self.spec.get("environment", {})
        local = {name: self.local(value) for name, value in given.items()} | {"PATH": _PATH}
        if self.spec.get("build", {}).get("target") == "services":
            local |= PATIENT | {"PYTHONPATH": str(self._site.trimmed)}
        return local

    def command(self, *arguments):
        if "build" in self.spec:
            entrypoint = json.loads(re.search(r"^ENTRYPOINT (.+)", DOCKERFILE.read_text(), re.M)[1])
        else:
            entrypoint = self.spec.get("entrypoint", [self.service])
        return [*map(self.local, [*entrypoint, *(arguments or self.spec.get("command", ()))])]

    def start(self, command=None):
        settings = (f"{name}={value}" for name, value in self.environment.items())
        self.child = Child(["env", "-i", *settings, *(command or self.command())], log=self.log)
        return self

    def run(self, command):
        folder = self._mounts.get(self.spec.get("working_dir"))
        return subprocess.run(
            command, env=self.environment, cwd=folder, capture_output=True, text=True, timeout=180
        )

    def healthy(self):
        kind, *check = self.spec["healthcheck"]["test"]
        assert kind == "CMD"
        return self.run([*map(self.local, check)]).returncode == 0

    def wait_until(self, condition):
        def holds():
            assert self.child.status is None, self.log.read_text()
            return condition()

        return wait_until(holds, 180, f"{self.service}; see {self.log}")


class Site:
    """A context manager. `root` stands for the checkout, and has a copy of deploy/."""

    KAFKA = "127.0.1.1"

    def __init__(self, folder, **variables):
        self.folder, self.root = folder, folder / "checkout"
        own = shutil.ignore_patterns("site", "files", "local", "__pycache__")
        shutil.copytree(ROOT / "deploy", self.root / "deploy", ignore=own)
        (self.root / "deploy" / "site").mkdir()
        (self.root / "deploy" / "files").mkdir()
        self.compose = load_compose({"GRAFANA_PASSWORD": "not-used"} | variables)
        self.ports = {port: free_port() for port in (8080, 9090, 9092, 9093, 19092)}
        self.trimmed = hiding(modules_of(not_for_services()), folder / "trimmed")
        self.containers = []
        self.names = NameServer()
        self._numbers = count(2)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for container in self.containers:
            if container.child:
                container.child.kill()
        self.names.close()

    def volume(self, name):
        (path := self.folder / "volumes" / name).mkdir(parents=True, exist_ok=True)
        return path

    def create(self, service):
        address = self.KAFKA if service == "kafka" else f"127.0.1.{next(self._numbers)}"
        self.containers.append(Container(self, service, address))
        return self.containers[-1]

    def start(self, service):
        container = self.create(service).start()
        self.announce(service, [*self.names.addresses.get(service, ()), container.address])
        return container

    def announce(self, service, addresses):
        """Prometheus asks only the machine's own resolver, so it is told through a file."""
        self.names.addresses[service] = addresses
        groups = [
            {"targets": [f"{x}:{self.ports[8080]}"], "labels": {"__meta_dns_name": name}}
            for name, found in self.names.addresses.items()
            for x in found
        ]
        (draft := self.folder / "draft").write_text(json.dumps(groups))
        draft.replace(self.volume("targets") / "all.json")

    def start_proxy(self):
        proxy, path = self.create("proxy"), self.root / "deploy" / "nginx" / "nginx.conf"
        before, resolver, after = proxy.local(path.read_text()).partition("resolver 127.0.0.11 ")
        assert resolver, "nginx must ask no name server but ours"
        after = re.sub(r"(?<=_timeout )\ds;", "30s;", after)
        path.write_text(f"{before}resolver {self.names.address} {after}")
        proxy.start().wait_until(proxy.healthy)
        return proxy

    def start_prometheus(self):
        path = self.root / "deploy" / "prometheus" / "prometheus.yml"
        config = yaml.safe_load(path.read_text())
        config["global"] |= {"scrape_interval": "1s", "evaluation_interval": "1s"}
        for job in config["scrape_configs"]:
            (asked,) = job.pop("dns_sd_configs")
            assert (tuple(asked["names"]), asked["port"]) == (SERVICES, 8080)
            job["file_sd_configs"] = [{"files": [str(self.volume("targets") / "all.json")]}]
        path.write_text(yaml.safe_dump(config))
        return self.create("prometheus").start()

    def start_kafka(self):
        """The image's own class turns the variables into settings, and formats the volume."""
        kafka, settings = self.create("kafka"), self.volume("kafka-settings")
        heap = kafka.environment["KAFKA_HEAP_OPTS"].split()
        jvm = [java(), *heap, *HASTE, "-cp", os.pathsep.join(map(str, kafka_jars()))]
        (defaults := self.volume("kafka-defaults")).joinpath("log4j2.yaml").touch()
        (defaults / "tools-log4j2.yaml").touch()
        folders = ["-D", defaults, "-M", self.volume("kafka-mounted"), "-F", settings]
        # It fails on a volume that is formatted already, and the image goes on all the same.
        setup = shlex.join(map(str, [*jvm, "kafka.docker.KafkaDockerWrapper", "setup", *folders]))
        serve = shlex.join(map(str, [*jvm, "kafka.Kafka", settings / "server.properties"]))
        # The image logs through Log4j, and start.sh reads that log.
        logging_as_the_image = [x for x in kafka_jars() if "slf4j-simple" not in x.name]
        for jar in [*logging_as_the_image, *jars("log4j-slf4j")]:
            if not (link := self.volume("kafka-libs") / jar.name).exists():
                link.symlink_to(jar)
        *script, _images_own_command = map(kafka.local, kafka.spec["command"])
        return kafka.start([*script, "bash", "-c", f"{setup}; exec {serve}"])
