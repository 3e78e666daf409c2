"""A replica in this process, following a network in the running service."""

from quickroute.service.replicas import Replica, Replicas
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.recent import Recent
from tests.service.checks import SIZES, check_answer, edit, eventually

pytest_plugins = ["tests.service.harness"]


def check(view, links):
    for size in SIZES:
        route = view.router("auto").route("0.0", "5.5", size)
        check_answer(route, links, "0.0", "5.5", size)
    return route


def test_a_change_during_a_slow_question_keeps_the_index(deployment, name, links, monkeypatch):
    store = deployment.store
    replica = Replicas(store).of(catalogue.find(store.database, name))

    def reading(slow=False):
        return replica.reading(catalogue.find(store.database, name), "auto", slow)

    def is_indexed():
        with reading() as view:
            return view.build

    eventually(is_indexed)
    monkeypatch.setattr(Replica, "_adopt", lambda *_: None)  # the cache cannot make up for a loss
    with reading(slow=True) as held:
        before, cut = dict(links), check(held, links).links[0]
        deployment.client.update(name, cut, capacity=0)
        edit(links, cut, capacity=0.0)
        with reading() as view:
            assert (view.state.version, check(view, links).method) == (2, "index")
        assert (held.state.version, check(held, before).links[0]) == (1, cut)


def test_the_networks_used_last_are_kept():
    first, second, third = (Head(name, f"uid {name}", *[None] * 6) for name in "abc")
    recent = Recent(2)
    recent.put(first, 1)
    recent.put(second, 2)
    recent.get(first)
    recent.keep_only({first.uid, second.uid})
    recent.put(third, 3)
    assert [*map(recent.get, (first, second, third))] == [1, None, 3]

    again = third._replace(uid="imported again")
    recent.put(again, 4)
    assert [*map(recent.get, (first, third, again))] == [1, None, 4]
    recent.keep_only({again.uid})
    assert recent.get(first) is None
