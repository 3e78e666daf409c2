"""The index in Redis: built a task a level, repaired by patches, and rebuilt when lost."""

import subprocess
import sys

import numpy as np
import pytest

from quickroute.algorithms.cch.levels import Customizer
from quickroute.algorithms.core.graph import graph_of
from quickroute.model.network import Network
from quickroute.service import dispatch
from quickroute.service.dispatch import Dispatcher
from quickroute.service.routers.cached_index import read_hierarchy, read_index, read_patches
from quickroute.store.networks import catalogue
from quickroute.store.networks.index_cache import Damaged
from quickroute.workers import indexing
from tests.networks import network_of
from tests.oracle import Link
from tests.service.checks import check_routes, edit, eventually

pytest_plugins = ["tests.service.harness"]


def check_cache_equals_a_fresh_build(deployment, name):
    manifest, network = deployment.manifest(name), deployment.client.network(name).network
    hierarchy, levels = read_index(deployment.store.indexes, manifest, network)
    customizer, graph = Customizer(hierarchy), graph_of(network)
    fresh = [customizer.build(graph, floor).to_bytes() for floor in manifest.floors]
    assert [level.to_bytes() for level in levels] == fresh
    return manifest


def block_keys(deployment, manifest, block):
    return deployment.cache.keys(f"*{manifest.uid}:block:{block.name}:*")


def test_a_delay_change_repairs_only_the_levels_up_to_its_capacity(deployment, name, links):
    built = check_cache_equals_a_fresh_build(deployment, name)
    assert built.floors[1:] == [2, 5, 10]
    for capacity, touched in ((1, [0]), (5, [0, 1, 2]), (2, [0, 1])):
        id = next(id for id, link in links.items() if link.capacity == capacity)
        version = deployment.client.update(name, id, delay=0.01)
        repaired = check_cache_equals_a_fresh_build(deployment, name)
        assert (repaired.build, repaired.levels) == (built.build, built.levels)
        patch = deployment.store.indexes.read(repaired.uid, repaired.patches[-1])
        assert list(read_patches(4, patch)) == touched
        logged = {"network": name, "version": version, "levels": touched}
        eventually(lambda logged=logged: deployment.events("worker", "repaired", **logged))
    tasks = deployment.events("worker", "level built", network=name)
    assert sorted(task["number"] for task in tasks) == [0, 1, 2, 3]
    assert len(deployment.events("worker", "ordered", network=name)) == 1


def test_a_burst_of_every_kind_of_change_is_coalesced(deployment, name, links):
    client, built = deployment.client, deployment.manifest(name)
    claim = dispatch.update_task(catalogue.find(deployment.store.database, name)).claim

    def burst():
        client.update(name, "e0.0", capacity=7)
        client.update(name, "e1.1", capacity=0)
        client.remove(name, "s2.2")
        client.remove(name, "s3.3")
        client.restore(name, "s3.3")
        client.add(name, "twin", "0.0", "1.0", 100, 0.1, True)
        client.add(name, "loop", "0.0", "0.0", 100, 0.1)

    assert deployment.store.claims.run_alone(claim, burst)  # as if an update task were running
    repaired = check_cache_equals_a_fresh_build(deployment, name)
    assert (repaired.build, repaired.version, len(repaired.patches)) == (built.build, 8, 1)


def test_a_new_node_brings_a_new_index_and_the_old_one_expires(deployment, name, links):
    old = deployment.manifest(name)
    deployment.client.add(name, *Link("far", "0.0", "elsewhere", 3, 1))
    new = check_cache_equals_a_fresh_build(deployment, name)
    assert new.build != old.build

    def lifetimes(manifest):
        keys = (key for block in manifest.blocks for key in block_keys(deployment, manifest, block))
        return [deployment.cache.ttl(key) for key in keys]

    assert max(lifetimes(old)) <= 30
    assert min(lifetimes(new)) > 86400
    deployment.client.delete(name)
    assert not deployment.cache.keys(f"*index:{new.uid}*")


def test_a_new_index_keeps_the_order_unless_it_was_asked_for(deployment, name, links):
    def order():
        manifest = check_cache_equals_a_fresh_build(deployment, name)
        return read_hierarchy(deployment.store.indexes, manifest).node.tolist()

    old = order()
    for ends in (("0.0", "new"), ("new", "0.1"), ("new", "1.1"), ("new", "1.0")):
        deployment.client.add(name, "-".join(ends), *ends, 3, 1)
    assert order() == [len(old), *old]
    deployment.client.wait(deployment.client.submit("preprocess", name).id)
    assert order() != [len(old), *old]


def test_many_patches_are_folded_into_the_levels(deployment, name, links, monkeypatch):
    monkeypatch.setattr(indexing, "MAX_PATCHES", 2)
    store, built = deployment.store, deployment.manifest(name)
    indexer, counts = indexing.Indexer(store, Dispatcher(store)), []

    def work():
        for turn in range(4):
            deployment.client.update(name, f"e{turn}.0", delay=0.01)
            indexer.update(name, built.uid)
            indexer.update(name, built.uid)  # a task may come twice
            counts.append(len(check_cache_equals_a_fresh_build(deployment, name).patches))

    claim = dispatch.update_task(catalogue.find(store.database, name)).claim
    eventually(lambda: not store.indexes.pending(built.uid))
    assert store.claims.run_alone(claim, work)
    assert counts == [1, 2, 0, 1]


def test_a_process_new_to_a_network_loads_the_blocks(deployment, name, links):
    deployment.manifest(name)
    deployment.client.update(name, "e0.0", delay=0.5)
    edit(links, "e0.0", delay=0.5)
    deployment.manifest(name)
    eventually(lambda: check_routes(deployment.second, name, links).method == "index")
    eventually(lambda: deployment.events("second", "index loaded", network=name, version=2))


def test_a_damaged_block_is_never_used_and_is_built_again(deployment, name, links):
    damaged = deployment.manifest(name)
    (key,) = block_keys(deployment, damaged, damaged.levels[0])
    deployment.cache.setrange(key, 8, bytes(400))  # delays of 0
    eventually(lambda: check_routes(deployment.client, name, links).method == "index")
    assert check_cache_equals_a_fresh_build(deployment, name).build != damaged.build


def test_an_evicted_block_is_found_by_the_periodic_check(deployment, name, links):
    evicted = deployment.manifest(name)
    deployment.cache.delete(*block_keys(deployment, evicted, evicted.levels[2]))
    eventually(lambda: deployment.manifest(name).build != evicted.build)
    check_cache_equals_a_fresh_build(deployment, name)


def test_an_index_of_other_values_is_refused_whatever_its_version(deployment, name, links):
    manifest, cache = deployment.manifest(name), deployment.store.indexes
    nodes = list(deployment.client.network(name).network.nodes)
    read_index(cache, manifest, network_of(list(links.values())[::-1], nodes))
    edit(links, "e3.3", delay=links["e3.3"].delay + 1e-9)
    with pytest.raises(Damaged):
        read_index(cache, manifest, network_of(links.values(), nodes))


def test_a_network_with_no_links_left_needs_no_index(deployment, name):
    client = deployment.client
    client.upload(name, Network.from_arrays([1], [2], [np.inf], [1]))
    assert client.route(name, 1, 2, 5).capacity == np.inf
    client.remove(name, "0")
    index = client.wait(client.submit("preprocess", name).id).result["index"]
    assert index["state"] == "none"
    client.restore(name, "0")
    assert client.route(name, "1", "2", 5).nodes == [1, 2]
    assert deployment.manifest(name).version == 3


DYING = """
import os, sys, redis
from quickroute.store.connections.claims import Claims
for _ in range(int(sys.argv[3])):
    if os.fork() == 0:
        with Claims(redis.Redis.from_url(sys.argv[1]), 1).attempt(sys.argv[2]):
            os.kill(os.getpid(), 9)
    os.wait()
"""


def test_a_task_that_keeps_killing_its_process_leaves_the_network_to_search(
    deployment, name, links
):
    client, store, built = deployment.client, deployment.store, deployment.manifest(name)
    claim = dispatch.update_task(catalogue.find(store.database, name)).claim

    def index_after(deaths):
        def die_and_change():
            broker = deployment.env["QUICKROUTE_REDIS_URL"]
            subprocess.run([sys.executable, "-c", DYING, broker, claim, str(deaths)], check=True)
            client.update(name, "e0.0", delay=deaths)

        eventually(lambda: store.claims.run_alone(claim, die_and_change))
        edit(links, "e0.0", delay=deaths)
        return deployment.manifest(name)

    limit = store.settings.job_attempts
    for deaths in (limit - 1, limit - 2):  # a task that ends starts the count again
        assert index_after(deaths).hierarchy == built.hierarchy
    assert index_after(limit).hierarchy is None
    assert f"Indexing {name} killed its process 5 times" in deployment.roles["worker"].output()
    check_routes(deployment.second, name, links)
    client.wait(client.submit("preprocess", name).id)
    check_cache_equals_a_fresh_build(deployment, name)
