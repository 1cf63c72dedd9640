"""How pytest's workers divide the tests, under `--dist loadgroup --no-loadscope-reorder`.

Tests that share something slow to start go to one worker, so that it starts once. The long groups
go first, and the unit tests, which are short, fill whichever worker is free at the end.
"""

import pytest

_SYSTEM = "system"


def _group(item):
    """All that use the one `taxishare up`; each folder of integration tests; or else a file."""
    if _SYSTEM in item.fixturenames:
        return _SYSTEM
    parts = item.nodeid.partition("::")[0].split("/")
    return "/".join(parts[:3] if "integration" in parts else parts)


def _turn(item):
    group = _group(item)
    return group != _SYSTEM, "/unit/" in group, "/e2e/" not in group, group.endswith(".py")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=_turn)
    for item in items:
        item.add_marker(pytest.mark.xdist_group(_group(item)))
