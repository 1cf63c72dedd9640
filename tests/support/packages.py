"""An install that lacks some packages, made from the whole one by refusing to import them."""

import tomllib
from importlib.metadata import packages_distributions, requires

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.terminals import ROOT

_PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
EVERY_COMMAND = _PYPROJECT["project"]["dependencies"]
SERVICES_GROUP = _PYPROJECT["dependency-groups"]["services"]
_STRIPE = _PYPROJECT["project"]["optional-dependencies"]["stripe"]


def installed_for(lines, extras=()):
    names = set()
    for needed in map(Requirement, lines):
        if not needed.marker or any(needed.marker.evaluate({"extra": x}) for x in ("", *extras)):
            names.add(canonicalize_name(needed.name))
            names |= installed_for(requires(needed.name) or (), needed.extras)
    return names


def not_for_services():
    return installed_for(EVERY_COMMAND) - installed_for(SERVICES_GROUP + _STRIPE)


def modules_of(packages):
    return sorted(
        module
        for module, owners in packages_distributions().items()
        if module.isidentifier() and set(map(canonicalize_name, owners)) <= packages
    )


def hiding(modules, folder):
    """Gives the folder. A Python that has it on its path can't import these modules."""
    folder.mkdir(exist_ok=True)
    hide = f"import sys\nsys.modules.update(dict.fromkeys({list(modules)!r}))\n"
    (folder / "sitecustomize.py").write_text(hide)
    return folder
