"""Uploads, syncs, exports and deletion."""

import gzip
import io
from dataclasses import replace

import numpy as np
import pytest

from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.reading import read
from quickroute.model.api.refusals import Conflict, NotFound
from quickroute.model.errors import InputError
from quickroute.server.endpoints.networks import UploadParameters
from quickroute.store.imports import Import
from quickroute.store.networks import catalogue, topology
from quickroute.store.records import jobs
from tests.networks import network_of
from tests.oracle import Link, links_of
from tests.service.checks import check_routes, edit, eventually, grid

pytest_plugins = ["tests.service.harness"]

TABLE = b"from,to,Port,delay\nOslo,Bergen,10,4\nBergen,Troms\xc3\xb8,100,9\n"
UNITS = {"capacity_unit": "Gbps", "delay_unit": "ms", "map": "capacity=Port"}


def count_nodes(deployment, name):
    query = "MATCH (n {network: $name}) RETURN count(n) AS nodes"
    return deployment.cypher(query, name=name)[0]["nodes"]


def test_a_file_uploads_as_the_body_or_in_a_form(deployment, name):
    http, client, path = deployment.http, deployment.client, f"/v1/networks/{name}"
    accepted = http.put(path, content=gzip.compress(TABLE), params=UNITS)
    assert accepted.status_code == 202
    assert accepted.headers["Location"] == f"/v1/jobs/{accepted.json()['id']}"
    result = client.wait(accepted.json()["id"]).result
    assert (result["outcome"], result["nodes"], result["links"]) == ("created", 3, 2)
    assert result["report"] == read(io.BytesIO(TABLE), **UNITS).report
    assert client.route(name, "Oslo", "Tromsø", "10GB").time == pytest.approx(8.013)

    form = http.put(path, files={"file": ("wan.csv", TABLE)}, data=UNITS)
    assert client.wait(form.json()["id"]).result["outcome"] == "unchanged"
    for format in ("csv", "graphml", "json"):
        exported = http.get(f"{path}/export", params={"format": format})
        assert links_of(read(io.BytesIO(exported.content))) == links_of(
            client.network(name).network
        )


def test_every_reading_option_is_an_upload_parameter():
    assert set(ReadOptions.__dataclass_fields__) <= set(UploadParameters.model_fields)


def test_all_that_a_network_says_is_kept(deployment, name):
    links = [Link("a", 1, "1x", np.inf, 0.0, True), Link("b", "1x", "c'}) //", 5.0, np.inf)]
    links += [Link("c", 1, "c'}) //", 2.0, 1.0)]
    network = replace(
        network_of(links, [1, "1x", "c'}) //", "alone"], closed={"1x"}),
        labels=["Oslo", "", "Łódź", ""],
        coordinates=[[10.7, 59.9], [np.nan, np.nan], [19.5, 51.8], [0, 0]],
        estimated=[0, 1, 3],
        risk_groups={"c": ("duct 4", "bridge")},
        report={"warnings": ["made up"]},
    )
    stored = deployment.client.network(name)
    deployment.client.upload(name, network)
    assert deployment.client.upload(name, network).result["outcome"] == "unchanged"
    stored.remove("c")
    stored.restore("c")
    copy = stored.network
    for field in ("nodes", "labels", "risk_groups", "report", "unitless"):
        assert getattr(copy, field) == getattr(network, field)
    for field in ("coordinates", "transit", "estimated"):
        np.testing.assert_array_equal(getattr(copy, field), getattr(network, field))
    assert links_of(copy) == links
    route = stored.route("Oslo", "Łódź", 1)
    assert (route.nodes, route.estimated) == ([1, "c'}) //"], ["c"])
    stored.update("c", capacity=3, delay=2)
    assert stored.route("Oslo", "Łódź", 1).estimated == []


def test_a_sync_is_one_batch_of_incremental_changes(deployment, name, links):
    client, built = deployment.client, deployment.manifest(name)
    reordered = client.upload(name, network_of(list(links.values())[::-1])).result
    assert (reordered["outcome"], reordered["version"]) == ("unchanged", 1)

    original = dict(links)
    edit(links, "e0.0", capacity=80)
    edit(links, "s1.1", source="2.1", target="1.1", directed=True)
    links["twin"] = links.pop("s0.0")._replace(id="twin", delay=0.0)
    source = replace(network_of(links.values()), report={"format": "second"})
    preview = client.upload(name, source, dry_run=True).result
    assert check_routes(client, name, original).version == preview["version"] == 1
    assert {entry["id"] for entry in preview["changes"]["links"]} == {
        "e0.0",
        "s1.1",
        "s0.0",
        "twin",
    }

    synced = client.upload(name, source).result
    assert (synced["outcome"], synced["changes"]) == ("synced", preview["changes"])
    assert check_routes(deployment.second, name, links).version == 2
    assert deployment.manifest(name).build == built.build
    assert client.network(name).network.report == {"format": "second"}
    assert client.upload(name, source).result["outcome"] == "unchanged"


def test_a_sync_that_removes_over_half_needs_force(deployment, name, links):
    client, smaller = deployment.client, grid(side=3)
    source = network_of(smaller.values())
    assert client.upload(name, source, dry_run=True).result["needs_force"]
    with pytest.raises(Conflict, match=r"48 of the 60 links.*--force"):
        client.upload(name, source)
    assert check_routes(client, name, links).version == 1
    client.upload(name, source, force=True)
    assert check_routes(client, name, smaller, [("0.0", "2.2")]).version == 2
    assert count_nodes(deployment, name) == 9


def test_a_failed_import_leaves_the_network_as_it_was(deployment, name, links):
    broken = b"source,target,capacity,delay\na,b,-4,1\n"
    job = deployment.http.put(f"/v1/networks/{name}", content=broken, params={"filename": "x.csv"})
    with pytest.raises(InputError, match=r"x\.csv"):
        deployment.client.wait(job.json()["id"])
    assert check_routes(deployment.client, name, links).version == 1


def test_an_import_that_dies_halfway_is_never_seen_and_is_cleared(deployment, name, monkeypatch):
    database, halfway = deployment.store.database, []
    job = jobs.submit(database, jobs.Submission("import", name, "{}", "nobody"), None, 100)
    attempt = jobs.take(database, job.id, 60)

    def die_halfway(progress, stage):
        if progress > 0.5:
            halfway.append(count_nodes(deployment, name))
            raise MemoryError

    monkeypatch.setattr(topology, "BATCH", 3)
    work = Import(deployment.store, attempt, name, network_of(grid().values()), die_halfway)
    with pytest.raises(MemoryError):
        work.run(dry_run=False, force=False)
    assert halfway == [36]
    assert name not in [network.name for network in deployment.client.networks()]
    with pytest.raises(NotFound):
        deployment.client.route(name, "0.0", "0.1", 1)
    deployment.client.cancel(job.id)
    eventually(lambda: catalogue.find(database, name) is None)
    assert count_nodes(deployment, name) == 0


def test_two_imports_of_one_name_take_turns(deployment, name):
    client, versions = deployment.client, [grid(seed=seed) for seed in (1, 2)]
    started = [client.upload(name, network_of(links.values()), wait=False) for links in versions]
    outcomes = [client.wait(job.id).result["outcome"] for job in started]
    assert sorted(outcomes) == ["created", "synced"]
    assert check_routes(client, name, versions[outcomes.index("synced")]).version == 2


def test_nodes_that_were_never_imported_are_not_replaced_without_force(deployment, name):
    deployment.cypher("CREATE (:NetworkNode {network: $name, id: '0.0'})", name=name)
    with pytest.raises(Conflict, match="never imported"):
        deployment.client.upload(name, network_of(grid().values()))
    assert count_nodes(deployment, name) == 1
    deployment.client.upload(name, network_of(grid().values()), force=True)
    assert count_nodes(deployment, name) == 36


def test_delete_touches_only_our_labels_and_frees_the_name(deployment, name, links):
    client = deployment.client
    deployment.cypher("CREATE (:Bystander {network: $name, id: '0.0'})", name=name)
    check_routes(deployment.second, name, links)
    client.delete(name)
    with pytest.raises(NotFound, match=name):
        deployment.second.route(name, "0.0", "5.5", 1)
    assert count_nodes(deployment, name) == 1
    deployment.cypher("MATCH (n:Bystander {network: $name}) DELETE n", name=name)
    other = grid(seed=9)
    client.upload(name, network_of(other.values()))
    assert check_routes(deployment.second, name, other).version == 1


def test_parallel_links_keep_their_made_up_ids_through_a_sync(deployment, name):
    def sync(*rates):
        rows = "".join(f"A,B,{rate},{delay}ms\n" for delay, rate in enumerate(rates, 1))
        deployment.client.upload(name, read(io.StringIO("from,to,speed,delay\n" + rows)))
        stored = deployment.client.network(name).network
        return dict(zip(stored.links, stored.capacity / 1e9, strict=True))

    assert sync("100G", "10G") == {"A-B": 100, "A-B:2": 10}
    assert sync("100G", "400G") == {"A-B": 100, "A-B:2": 400}
    assert sync("100G", "400G", "800G") == {"A-B": 100, "A-B:2": 400, "A-B:3": 800}
