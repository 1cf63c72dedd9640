import re
import subprocess
import sys
from importlib.resources import files

import pytest

from taxishare_cli.deployment_options import ServiceName
from tests.support.compose import COMPOSE, DOCKERFILE, load_compose
from tests.support.terminals import ROOT

SECRETS = {"TAXISHARE_API_KEY": "given", "GRAFANA_PASSWORD": "given"}
SERVICES = load_compose(SECRETS)["services"]


def test_the_file_fits_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    result = subprocess.run([*check, COMPOSE], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("secret", SECRETS)
def test_no_secret_has_a_default(secret):
    with pytest.raises(KeyError, match=secret):
        load_compose({name: value for name, value in SECRETS.items() if name != secret})


def test_every_image_is_pinned_and_kafka_is_the_one_that_is_tested():
    images = [service["image"] for service in SERVICES.values() if "build" not in service]
    images.append(re.search(r"^FROM (\S+)", DOCKERFILE.read_text(), re.MULTILINE)[1])
    assert [image for image in images if not re.search(r":v?\d+\.\d+\.\d+", image)] == []
    jars = files("taxishare_cli.local").joinpath("kafka-jars.sha256").read_text()
    assert "apache/kafka:" + re.search(r":kafka_2\.13:(\S+)", jars)[1] in images


def test_every_server_is_checked_and_restarted():
    for name in SERVICES.keys() - {"cli"}:
        assert SERVICES[name]["healthcheck"]["test"], name
        assert SERVICES[name]["restart"] == "unless-stopped", name


def test_nothing_is_published_beyond_loopback_unless_asked():
    def public(**variables):
        services = load_compose(SECRETS | variables)["services"].items()
        return [n for n, x in services for port in x.get("ports", ()) if "127.0.0.1:" not in port]

    assert public() == []
    assert public(LISTEN="0.0.0.0:80") == ["proxy"]


def test_worker_counts_and_an_outside_kafka_are_settings_that_an_upgrade_keeps():
    def counts(**variables):
        services = load_compose(SECRETS | variables)["services"].items()
        return {name: int(x["deploy"]["replicas"]) for name, x in services if "deploy" in x}

    usual = dict.fromkeys((*ServiceName, "kafka"), 1)
    assert counts() == usual
    assert counts(MATCHER_WORKERS="3", BUNDLED_KAFKA="0") == usual | {"matcher": 3, "kafka": 0}
    manual = (ROOT / "docs" / "running" / "deploy.md").read_text()
    assert not re.search(r"docker compose .*--scale", manual)
    assert [
        x for x in re.findall(r"\$\{(\w+):", COMPOSE.read_text()) if f"`{x}`" not in manual
    ] == []


def test_the_proxy_shares_no_network_with_what_asks_for_no_password():
    behind = {*SERVICES["kafka"]["networks"], *SERVICES["prometheus"]["networks"]}
    assert behind.isdisjoint(SERVICES["proxy"]["networks"])


def test_the_image_does_not_run_as_root():
    runtime = DOCKERFILE.read_text().split(" AS runtime\n")[1]
    assert set(re.findall(r"^FROM (\S+)", runtime, re.MULTILINE)) == {"runtime"}
    assert int(re.findall(r"^USER (\d+)", runtime, re.MULTILINE)[-1]) > 0


def test_all_that_is_mounted_or_built_from_exists():
    sources = [x.split(":")[0] for service in SERVICES.values() for x in service["volumes"]]
    named = load_compose(SECRETS)["volumes"]
    built_from = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert [x for x in sources + built_from if x not in named and not (ROOT / x).exists()] == []
