"""A worker runs tasks however its processes are started, and is ready only once it has."""

import json
import subprocess

import pytest
import redis

from quickroute.launcher.processes import any_port
from quickroute.service import dispatch
from quickroute.service.dispatch import Dispatcher
from quickroute.store.records import jobs
from tests.oracle import close_to, quickest_time
from tests.service.checks import eventually, grid

pytest_plugins = ["tests.service.harness"]


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_worker_runs_jobs_and_ignores_another_apps_variables(apart, shared_grid, method):
    service = apart()
    elsewhere = f"redis://127.0.0.1:{any_port()}"
    service.roles["worker"].environment |= {
        "QUICKROUTE_WORKER_START_METHOD": method,
        "CELERY_BROKER_URL": elsewhere,
        "CELERY_BROKER_READ_URL": elsewhere,
        "CELERY_BROKER_WRITE_URL": elsewhere,
        "CELERY_RESULT_BACKEND": "django-db",
        "CELERY_CONFIG_MODULE": "their.configuration",
        "DJANGO_SETTINGS_MODULE": "their.settings",
    }
    service.start("worker")
    assert len(redis.Redis.from_url(service.env["QUICKROUTE_REDIS_URL"]).keys("*:ran:probe:*")) == 4

    # No worker reads the queue that the relay would send this job to.
    request = {"kind": "route", "network": shared_grid, "source": "0.0", "target": "5.5", "size": 9}
    submission = jobs.Submission("route", shared_grid, json.dumps(request), "unserved")
    id = jobs.submit(service.store.database, submission, None, 100).id
    Dispatcher(service.store).send(dispatch.job_task(id, dispatch.SHORT_JOBS))
    (ended,) = eventually(lambda: service.events("worker", "job ended", job=id))
    expected = quickest_time(grid().values(), "0.0", "5.5", 9)
    assert jobs.get(service.store.database, id).result["time"] == close_to(expected)
    command = subprocess.check_output(["ps", "-ww", "-o", "args=", "-p", str(ended["pid"])])
    assert (b"billiard.spawn" in command) == (method == "spawn")
    assert "Traceback" not in service.roles["worker"].output()


def test_the_api_is_degraded_until_a_task_has_made_the_round_trip(apart, deployment):
    service = apart()
    service.start("api")
    degraded = {"status": "degraded", "neo4j": "up", "redis": "up", "tasks": "down"}
    assert service.http.get("/readyz").json() == degraded
    whole = degraded | {"status": "ok", "tasks": "up"}
    eventually(lambda: deployment.http.get("/readyz").json() == whole)
