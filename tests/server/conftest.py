from contextlib import ExitStack, contextmanager

import httpx
import pytest

from tests.servers import running_role
from tests.service.checks import eventually


@contextmanager
def _api(deployment, folder, **settings):
    """A client of one more API process, with its `.process`. It may connect to no other host."""
    variables = {key: value for key, value in deployment.env.items() if "_HOSTS" not in key}
    variables |= {f"QUICKROUTE_{name.upper()}": value for name, value in settings.items()}
    with ExitStack() as stack:
        process = stack.enter_context(running_role("serve", variables, folder / "api.log"))
        options = {"headers": deployment.http.headers, "timeout": 60, "trust_env": False}
        http = stack.enter_context(httpx.Client(base_url=process.url, **options))
        eventually(lambda: http.get("/readyz").is_success)
        http.process = process
        yield http


@pytest.fixture(scope="session")
def api(deployment, tmp_path_factory):
    with _api(deployment, tmp_path_factory.mktemp("api")) as http:
        yield http


@pytest.fixture(scope="module")
def strict_api(deployment, tmp_path_factory):
    folder = tmp_path_factory.mktemp("strict")
    with _api(deployment, folder, max_requests_per_second=5, max_queued_jobs=2) as http:
        yield http
