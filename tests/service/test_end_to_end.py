"""The whole service, from an import to a restart of everything."""

from quickroute.model.route import Route
from tests.networks import network_of
from tests.service.checks import check_answer, check_routes, edit, eventually, grid

pytest_plugins = ["tests.service.harness"]

SET = "MATCH ()-[l:NETWORK_LINK {network: $name, id: $id}]->() SET l += $values"


def test_import_change_cypher_job_restart(deployment, name):
    client, links = deployment.client, grid()
    assert client.upload(name, network_of(links.values())).result["version"] == 1
    route = check_routes(client, name, links)
    assert route.version == 1

    assert client.update(name, route.links[0], capacity=0) == 2
    edit(links, route.links[0], capacity=0)
    route = check_routes(deployment.second, name, links)
    assert route.version == 2

    deployment.cypher(SET, name=name, id=route.links[-1], values={"delay": 500})
    edit(links, route.links[-1], delay=500)
    eventually(lambda: check_routes(client, name, links).version == 3)

    job = client.wait(client.submit("route", name, source="0.0", target="5.5", size=300).id)
    check_answer(Route.from_json(job.result), links, "0.0", "5.5", 300)

    deployment.stop("worker")
    waiting = client.submit("route", name, source="0.0", target="5.5", size=30)
    deployment.stop()
    assert [process.exit_code for process in deployment.roles.values()] == [0] * 5
    deployment.cypher(SET, name=name, id="e0.0", values={"delay": 0, "capacity": 77})
    edit(links, "e0.0", delay=0, capacity=77)
    deployment.cache.flushall()  # the index, and the waiting job's message
    deployment.servers.neo4j.kill()
    for process in deployment.roles.values():
        process.launch()  # each waits for Neo4j
    deployment.servers.neo4j.start()

    eventually(lambda: deployment.roles["api"].probe() and deployment.roles["second"].probe())
    eventually(lambda: check_routes(client, name, links).version == 4)
    eventually(lambda: check_routes(deployment.second, name, links).method == "index")
    assert client.job(job.id) == job
    assert client.wait(waiting.id).result["version"] in (3, 4)
    assert [entry.origin for entry in client.network(name).history()] == ["cypher", "cypher", "api"]
