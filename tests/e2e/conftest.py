from tests.support.system import api, events, system  # noqa: F401
