"""The OpenAPI document is whole, and a client generated from it gets typed answers."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from quickroute.model.api import reports
from quickroute.model.api.answers import RouteAnswer, SplitAnswer
from tests.ingest.samples import FILES, load
from tests.server.leftovers import deleting_what_is_added

pytest_plugins = ["tests.service.harness"]

GENERATOR = Path(sys.prefix) / "generator" / "bin"  # scripts/venv puts it there
PAIR = {"source": "0.0", "target": "5.5"}
SIZED = PAIR | {"size": "300"}


@pytest.fixture(scope="module")
def document(deployment):
    return deployment.http.get("/openapi.json").json()


def operations(document):
    return [operation for path in document["paths"].values() for operation in path.values()]


def test_every_field_and_parameter_is_described(document):
    schemas = document["components"]["schemas"].items()
    fields = {(name, key): it for name, of in schemas for key, it in of["properties"].items()}
    for operation in operations(document):
        for it in operation.get("parameters", ()):
            fields[operation["operationId"], it["name"]] = it["schema"] | it
    assert len(fields) > 400
    assert [name for name, field in fields.items() if not field.get("description")] == []


def test_every_answer_has_a_schema_and_every_problem_the_same_one(document):
    problem = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for operation in operations(document):
        for status, response in operation["responses"].items():
            if status in ("4XX", "503"):
                assert response["content"] == problem
            elif status != "204":
                assert next(iter(response["content"].values()))["schema"], operation["operationId"]


@pytest.mark.parametrize("format", FILES)
def test_a_report_has_only_the_keys_of_its_model(format):
    report = load(
        FILES[format],
        default_capacity="1G",
        default_delay="1ms",
        capacity_unit="Mbps",
        delay_unit="ms",
    ).report
    assert reports.Report.model_validate(report, extra="forbid").links == report["links"]


def test_the_plain_dicts_in_records_are_what_their_models_say(deployment, name):
    client, table = deployment.client, "source,target,capacity,delay\nA,B,inf,1\n"
    client.upload(name, load(table))
    for dry_run in (True, False):
        result = client.upload(name, load(table + "B,C,2,1\n"), dry_run=dry_run).result
        changes = reports.ImportResult.model_validate(result, extra="forbid").changes
        assert reports.LinkChange.model_validate(changes.links[0], extra="forbid").before is None
        assert reports.NodeChange.model_validate(changes.nodes[0], extra="forbid").id == "C"
    with deleting_what_is_added(deployment):
        for split, model in ((None, RouteAnswer), ("paced", SplitAnswer)):
            plan = client.create_plan(f"{name}-{split}", name, "A", "C", 10, split=split)
            for shown in (plan.current, client.plan_history(plan.name)[0].new):
                assert model.model_validate(shown, extra="forbid").time == 7


@pytest.fixture(scope="module")
def generated(deployment, tmp_path_factory):
    """Imports a module of the generated package."""
    if not GENERATOR.is_dir() and not os.environ.get("QUICKROUTE_TEST_REQUIRE_SERVERS"):
        pytest.skip("openapi-python-client is absent: scripts/test installs it")
    folder = tmp_path_factory.mktemp("generated")
    (folder / "openapi.json").write_bytes(deployment.http.get("/openapi.json").content)
    command = ["openapi-python-client", "generate", "--path", "openapi.json", "--meta", "none"]
    outcome = subprocess.run(
        [*command, "--output-path", "generated", "--fail-on-warning"],
        cwd=folder,
        env=os.environ | {"PATH": str(GENERATOR)},
        capture_output=True,
        text=True,
    )
    assert (outcome.returncode, outcome.stderr) == (0, ""), outcome.stdout
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield lambda module: importlib.import_module(f"generated.{module}")


def test_a_generated_client_has_no_warnings_and_typed_answers(generated, deployment, name, links):
    models, options = generated("models"), {"trust_env": False}
    client = generated("client").AuthenticatedClient(
        deployment.url, deployment.token, httpx_args=options
    )

    def call(operation, *path, **given):
        return generated(f"api.{operation}").sync(*path, client=client, **given)

    def ask(question, **given):
        return call(f"questions.{question}", name, **given)

    time = deployment.client.route(name, **SIZED).time
    assert ask("route", **SIZED, explain=True).widest.time >= time
    assert ask("post_route", body=models.RouteQuestion(**SIZED)).time == time
    assert ask("profile", **PAIR).segments[-1].max_size is None
    assert ask("alternatives", **SIZED).routes[0].time == time
    assert ask("backup", **SIZED).time >= time
    assert sum(part.size for part in ask("split", **SIZED).parts) == 300
    assert len(ask("hammocks").hammocks[0].links) > 0
    assert ask("matrix", body=models.MatrixQuestion(size="300")).times[0][0] == 0
    transfers = [models.Transfer(**SIZED), models.Transfer("0.0", "nowhere", 1)]
    found, failed = ask("routes", body=models.RoutesQuestion(transfers)).routes
    assert (found.time, failed.error.status) == (time, 422)
    assert ask("route", **SIZED | {"size": "-1"}).status == 422
    assert type(call("networks.get_network", "nothing")) is models.Problem

    deployment.client.remove(name, "e0.0")
    assert call("networks.list_changes", name).items[0].links[0].before.source == "0.0"
    assert call("networks.get_network", name).report.links is generated("types").UNSET
    job = deployment.client.wait(deployment.client.submit("split", name, **SIZED).id)
    assert type(call("jobs.get_job", job.id).result) is models.SplitAnswer
    with deleting_what_is_added(deployment):
        plan = call("plans.create_plan", body=models.NewPlan(name=name, network=name, **SIZED))
        assert plan.current.version == 2
