"""What is said of a Neo4j that will not do, and what can be done with Neo4j alone."""

import zipfile
from contextlib import closing

import pytest

from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.store.connections.database import Database
from tests.commands import run
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]


@pytest.fixture
def neo4j_alone(deployment, monkeypatch):
    for variable, value in deployment.servers.env.items():
        if "NEO4J" in variable:
            monkeypatch.setenv(variable, value)
        else:
            monkeypatch.delenv(variable, raising=False)


def database_with(deployment, **settings):
    return closing(Database(deployment.store.settings.model_copy(update=settings)))


@pytest.mark.usefixtures("neo4j_alone")
def test_a_backup_needs_no_redis(shared_grid, tmp_path):
    outcome = run("backup", tmp_path / "all.zip")
    assert outcome.code == 0, outcome.err
    assert f'"{shared_grid}"'.encode() in zipfile.ZipFile(tmp_path / "all.zip").read(
        "networks.jsonl"
    )


@pytest.mark.usefixtures("neo4j_alone")
def test_a_wrong_database_is_named(deployment, apart, monkeypatch, tmp_path):
    monkeypatch.setenv("QUICKROUTE_NEO4J_DATABASE", "mistyped")
    for command in (
        ["backup", tmp_path / "all.zip"],
        ["up", "--dir", tmp_path / "up", "--port", 0],
    ):
        outcome = run(*command)
        assert outcome.code == 2
        assert 'no database "mistyped"' in outcome.err
    beat = apart(neo4j_database="mistyped").roles["beat"]
    beat.launch()
    assert eventually(lambda: beat.exit_code) == 2
    assert "Check QUICKROUTE_NEO4J_DATABASE." in beat.output()
    assert "Traceback" not in beat.output()
    with (
        database_with(deployment, neo4j_database="mistyped") as dropped,
        pytest.raises(ServiceUnavailable, match="QUICKROUTE_NEO4J_DATABASE"),
    ):
        dropped.run("RETURN 1")


def test_a_member_of_a_cluster_is_reached_only_by_routing(deployment, monkeypatch):
    """Community edition has no clusters, so the count of servers is raised by hand."""
    routing, real = deployment.servers.neo4j.uri.replace("bolt", "neo4j"), Database._copies
    with database_with(deployment, neo4j_database="Neo4j") as direct:
        direct.check()
        monkeypatch.setattr(Database, "_copies", lambda self: real(self) + 2)
        with pytest.raises(InputError, match=f"one of a cluster.*{routing}"):
            direct.check()
    with database_with(deployment, neo4j_uri=routing) as routed:
        routed.check()
        assert routed.run("RETURN 1 AS one") == [{"one": 1}]
