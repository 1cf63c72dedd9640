"""What the services' image leaves out. The deployment's own test runs the services without it."""

import re

import grimp
from packaging.requirements import Requirement

from tests.support.compose import DOCKERFILE, SERVICES, load_compose
from tests.support.packages import EVERY_COMMAND, SERVICES_GROUP, modules_of, not_for_services


def test_the_services_group_names_only_dependencies_of_the_project_with_their_extras():
    def named(lines):
        return {(x.name, *sorted(x.extras)) for x in map(Requirement, lines)}

    assert named(SERVICES_GROUP) < named(EVERY_COMMAND)


def test_the_services_group_has_all_that_a_service_can_come_to_import():
    services = [f"taxishare_{name}" for name in SERVICES]
    graph = grimp.build_graph(
        "taxishare", *services, include_external_packages=True, cache_dir=None
    )
    left_out = graph.modules & set(modules_of(not_for_services()))
    assert "matplotlib" in left_out
    for service in services:
        assert graph.find_upstream_modules(service, as_package=True) & left_out == set()


def test_compose_gives_the_whole_install_to_the_cli_alone():
    compose = load_compose({"TAXISHARE_API_KEY": "given", "GRAFANA_PASSWORD": "given"})
    targets = {n: x["build"]["target"] for n, x in compose["services"].items() if "build" in x}
    assert targets == dict.fromkeys(SERVICES, "services") | {"cli": "whole"}
    assert re.findall(r"^FROM \w+ AS (\w+)", DOCKERFILE.read_text(), re.M)[-2:] == [
        "services",
        "whole",
    ]
