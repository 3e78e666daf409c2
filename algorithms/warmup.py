"""Compiling ahead of need, for processes that fork or must answer at once."""

from dataclasses import replace

from quickroute.algorithms.calendar.calendar import Calendar
from quickroute.algorithms.cch.bands import choose_floors
from quickroute.algorithms.cch.contraction import covers
from quickroute.algorithms.cch.levels import Customizer
from quickroute.algorithms.cch.ordering import plan_hierarchy
from quickroute.algorithms.core.graph import graph_of
from quickroute.algorithms.router import Router, adopt_index
from quickroute.model.network import Network


def compile_kernels() -> None:
    """Compile, or load from the cache, what routes, bookings, updates and single levels need."""
    count = 40  # a ring with more capacities than an index has levels
    network = Network.from_arrays(
        range(count), [*range(1, count), 0], range(1, count + 1), [1.0] * count
    )
    graph = graph_of(network)
    hierarchy = plan_hierarchy(graph)
    assert hierarchy is not None
    covers(hierarchy, 0, 1)
    customizer = Customizer(hierarchy)
    levels = [customizer.build(graph, floor) for floor in choose_floors(graph)]
    customizer.repair(graph, levels[0], [(0, 1)])
    router = Router(network, "search")
    router.explain(0, 2, 1)
    adopt_index(router, hierarchy, levels)
    router.update("0", delay=2)
    router.add("back", 1, 0, 1, 5)
    router.route(1, 0, 1, avoid_links=["back"])
    calendar = Calendar(replace(network, unitless=False))
    calendar.book_all([{"source": 0, "target": 1, "size": 10, "due": "+100s"}] * 2)
    calendar.add_maintenance("now", "+100s", links=["0"])
