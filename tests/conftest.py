from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.servers import pytest_terminal_summary, servers

__all__ = ["pytest_terminal_summary", "servers"]

# Of two test processes, one takes these folders, which are a little over half of the work.
FIRST_HALF = {"drawing", "manual", "page", "sdk", "server", "service", "sources", "store"}
# It ends with the fault run, whose checker times refusals and so needs the cores to itself.
LAST = Path(__file__).parent / "faults/test_run.py"
# Slow as a whole: routing against its oracles, and what starts a Prometheus or a Redis of its own.
SLOW = (
    *(f"tests/algorithms/{name}" for name in ("cch", "flows", "hammock", "queries", "test_")),
    "tests/ingest/telemetry/test_snapshot.py",
    "tests/workers/test_redis_setups.py",
)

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
    items.sort(key=lambda item: item.path == LAST)
    for item in items:
        if "servers" in item.fixturenames or item.nodeid.startswith(SLOW):
            item.add_marker(pytest.mark.slow)
        folders = item.path.relative_to(Path(__file__).parent).parent.parts
        is_first = FIRST_HALF & set(folders) or item.path == LAST
        item.add_marker(pytest.mark.xdist_group("one" if is_first else "two"))
