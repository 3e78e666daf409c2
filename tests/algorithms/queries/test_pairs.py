"""Disjoint pairs against every pair of paths."""

import math
import random
from dataclasses import replace
from itertools import combinations

import pytest

import quickroute as qr
from quickroute.algorithms.queries import pairs
from tests.commands import run
from tests.networks import network_of
from tests.oracle import Link, check_route, close_to, closed_nodes, links_of, simple_paths

# The quickest route, S-A-B-T, leaves no other. S-A-T and S-B-T are disjoint.
TRAP = "source,target,capacity,delay\nS,A,1,1\nA,B,1,1\nB,T,1,1\nS,B,1,4\nA,T,1,5\n"


def drawn(seed):
    """A short chain with longer chords, which often traps the quickest route."""
    draw = random.Random(seed)
    count = draw.randint(4, 7)
    rows = [(at, at + 1, draw.choice([0, 0, 1])) for at in range(count - 1)]
    for _ in range(draw.randint(2, 6)):
        start = draw.randrange(count - 2)
        rows.append((start, min(count - 1, start + draw.randint(2, 3)), draw.choice([0, 3, 4, 7])))
    links = [
        Link(f"l{at}", one, other, draw.choice([1, 2, 5, 5, math.inf]), delay, draw.random() < 0.2)
        for at, (one, other, delay) in enumerate(rows)
    ]
    groups = {it.id: tuple(draw.sample("uvwxyz", draw.choice([0, 1, 1, 2]))) for it in links}
    network = network_of(links, range(count), [draw.randrange(4 * count)])
    return replace(network, risk_groups=groups), draw.choice([0, 1, 20])


def are_disjoint(network, one, other, disjoint):
    def parts(path):
        risks = {group for id in path.links for group in network.risk_groups[id]}
        return {*path.links, *{"link": (), "node": path.nodes[1:-1], "risk": risks}[disjoint]}

    return parts(one).isdisjoint(parts(other))


@pytest.mark.parametrize("branches", [pairs.MAX_BRANCHES, 0])
@pytest.mark.parametrize("disjoint", ["link", "node", "risk"])
def test_all_that_is_claimed_of_a_pair_holds(disjoint, branches, monkeypatch):
    monkeypatch.setattr(pairs, "MAX_BRANCHES", branches)
    traps = 0
    for seed in range(200):
        network, size = drawn(seed)
        links, closed, ends = links_of(network), closed_nodes(network), (0, network.nodes[-1])
        router, walks = qr.Router(network, "search"), list(simple_paths(links, *ends, closed))
        times = [
            (one.time(size), other.time(size))
            for one, other in combinations(walks, 2)
            if are_disjoint(network, one, other, disjoint)
        ]
        try:
            found = router.pair(*ends, size, disjoint=disjoint)
        except qr.NoRoute as error:
            found, is_proved = None, "not proved" not in str(error)
        if found is None:
            assert not times if is_proved else (disjoint, branches) == ("risk", 0)
            continue
        best = min(map(max, times))
        assert are_disjoint(network, found.primary, found.backup, disjoint)
        assert found.primary.time <= found.backup.time
        assert found.lower_bound <= best * (1 + 1e-9)
        assert found.optimal or not branches
        assert found.backup.time == close_to(best) or not found.optimal
        assert found.backup.time <= min(map(sum, times)) * (1 + 1e-9) or disjoint == "risk"
        for one, other in ((found.primary, found.backup), (found.backup, found.primary)):
            check_route(one, links, *ends, size, closed)
            spare = router.backup(*ends, size, disjoint=disjoint, primary=one)
            assert spare.time == close_to(other.time)
        assert qr.Pair.from_json(found.to_json()) == found
        try:
            router.backup(*ends, size, disjoint=disjoint)
        except qr.NoRoute:
            traps += 1
    assert traps >= 3


def test_the_command_offers_the_pair_where_there_is_no_backup(tmp_path):
    (path := tmp_path / "trap.csv").write_text(TRAP)
    asked = "alternatives", path, "S", "T", 1
    refusal = run(*asked, "--backup", "node", "--json")
    assert (refusal.code, refusal.out) == (1, "")
    assert "take 6 and 7. To see them, give --pair node" in refusal.err
    found = run(*asked, "--pair", "node", "--json").json()
    assert (found["primary"]["nodes"], found["backup"]["nodes"]) == ([*"SBT"], [*"SAT"])
    assert "No other pair's slower route is quicker." in run(*asked, "--pair", "link").out
    assert "--pair" not in run(*asked, "--backup", "link", "--avoid-node", "A").err
    assert run(*asked, "--pair", "duct").code == run(*asked, "--pair", "link", "-k", 2).code == 2
    assert run("alternatives", path, "S", "S", 1, "--pair", "link", "--json").json()["optimal"]
