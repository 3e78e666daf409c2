from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.servers import pytest_terminal_summary, servers

__all__ = ["pytest_terminal_summary", "servers"]

# Of two test processes, one takes the folders that share the running service.
SHARING = {"drawing", "manual", "page", "sdk", "server", "service", "sources", "store", "workers"}

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("seeded"), max_examples=3000)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        folders = item.path.relative_to(Path(__file__).parent).parent.parts
        item.add_marker(pytest.mark.xdist_group("one" if SHARING & set(folders) else "two"))
