"""A worker runs tasks however its processes are started, and is ready only once it has."""

import json
import subprocess
from contextlib import closing

import pytest
import redis

from quickroute.launcher.processes import any_port
from quickroute.service import dispatch
from quickroute.service.dispatch import Dispatcher
from quickroute.store.records import jobs
from tests.oracle import close_to, quickest_time
from tests.service.checks import eventually, grid

pytest_plugins = ["tests.service.harness"]


@pytest.fixture
def apart(deployment, tmp_path):
    """Roles, not yet started, with a broker of their own, so no other worker gets their tasks."""
    # Not at the top, as pytest wants to be the first to import a plugin.
    from tests.service.harness import Deployment

    url = deployment.servers.redis.url(5)
    settings = {"redis_url": url, "token": deployment.token, "worker_processes": 1}
    made = Deployment(deployment.servers, tmp_path, **settings)
    with closing(made.store), redis.Redis.from_url(url) as broker:
        yield made
        for role in made.roles.values():
            role.kill()
        broker.flushdb()


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_worker_runs_jobs_and_ignores_another_apps_variables(apart, shared_grid, method):
    elsewhere = f"redis://127.0.0.1:{any_port()}"
    apart.roles["worker"].environment |= {
        "QUICKROUTE_WORKER_START_METHOD": method,
        "CELERY_BROKER_URL": elsewhere,
        "CELERY_BROKER_READ_URL": elsewhere,
        "CELERY_BROKER_WRITE_URL": elsewhere,
        "CELERY_RESULT_BACKEND": "django-db",
        "CELERY_CONFIG_MODULE": "their.configuration",
        "DJANGO_SETTINGS_MODULE": "their.settings",
    }
    apart.start("worker")
    assert len(redis.Redis.from_url(apart.env["QUICKROUTE_REDIS_URL"]).keys("*:ran:probe:*")) == 4

    # No worker reads the queue that the relay would send this job to.
    request = {"kind": "route", "network": shared_grid, "source": "0.0", "target": "5.5", "size": 9}
    submission = jobs.Submission("route", shared_grid, json.dumps(request), "unserved")
    id = jobs.submit(apart.store.database, submission, None, 100).id
    Dispatcher(apart.store).send(dispatch.job_task(id, dispatch.SHORT_JOBS))
    (ended,) = eventually(lambda: apart.events("worker", "job ended", job=id))
    expected = quickest_time(grid().values(), "0.0", "5.5", 9)
    assert jobs.get(apart.store.database, id).result["time"] == close_to(expected)
    command = subprocess.check_output(["ps", "-ww", "-o", "args=", "-p", str(ended["pid"])])
    assert (b"billiard.spawn" in command) == (method == "spawn")
    assert "Traceback" not in apart.roles["worker"].output()


def test_the_api_is_degraded_until_a_task_has_made_the_round_trip(apart, deployment):
    apart.start("api")
    degraded = {"status": "degraded", "neo4j": "up", "redis": "up", "tasks": "down"}
    assert apart.http.get("/readyz").json() == degraded
    whole = degraded | {"status": "ok", "tasks": "up"}
    eventually(lambda: deployment.http.get("/readyz").json() == whole)
