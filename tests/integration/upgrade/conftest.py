from functools import cache
from types import SimpleNamespace

import pytest

from tests.support.release import RELEASES, example_of, install_release


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """Gives a release's environment, by its version."""
    return cache(
        lambda version: install_release(tmp_path_factory.mktemp("release"), RELEASES[version])
    )


@pytest.fixture(scope="module", params=RELEASES)
def release(request, installed, tmp_path_factory):
    env = installed(request.param)
    example = example_of(tmp_path_factory.mktemp("example"), RELEASES[request.param])
    return SimpleNamespace(env=env, example=example)
