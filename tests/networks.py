"""Small awkward networks for property tests."""

import math
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from quickroute.model.attributes import LINK_ATTRIBUTES, NODE_ATTRIBUTES
from quickroute.model.names import Names
from quickroute.model.network import Network
from tests.oracle import Link

# Few values make ties and zero-delay cycles common; the tenths tie only up to rounding.
tied_delays = st.sampled_from([0.0, 0.0, 1.0, 1.0, 2.0, 3.0, 0.1, 0.2, 0.3, 7.0, math.inf])
tied_capacities = st.sampled_from([1.0, 2.0, 2.0, 4.0, 5.0, 10.0, 100.0, 0.0, math.inf])
any_delays = st.integers(0, 10_000).map(lambda value: value / 97)
any_capacities = st.integers(1, 10_000).map(lambda value: value / 89)
delays = tied_delays | any_delays
capacities = tied_capacities | any_capacities
sizes = st.sampled_from([0.0, 1.0, 4.0, 10.0, 20.0, 100.0, 1e4]) | st.floats(1e-3, 1e4)


def network_of(links, nodes=None, closed=(), unitless=True):
    ends = (end for link in links for end in (link.source, link.target))
    names = Names(dict.fromkeys(ends) if nodes is None else nodes)
    return Network(
        unitless=unitless,
        nodes=names,
        links=Names(link.id for link in links),
        source=[names.position(link.source) for link in links],
        target=[names.position(link.target) for link in links],
        capacity=[link.capacity for link in links],
        delay=[link.delay for link in links],
        directed=[link.directed for link in links],
        transit=np.array([name not in closed for name in names]),
    )


_SAMPLES = {str: ["192.0.2.1", "2001:db8::1/127", "xe-0/0/1.100", "=eth 0", "007", 'é,"<']}
_SAMPLES[int] = [0, 7, 255, 16_001, 2**32 - 1]


@st.composite
def with_attributes(draw, network):
    """The network with some of every declared attribute, whichever those are."""

    def of_each(ids, declared):
        choices = {
            name: st.sampled_from([it for it in _SAMPLES[kind.type] if kind.read(it) == it])
            for name, (kind, *_) in declared.items()
        }
        drawn = {id: draw(st.fixed_dictionaries({}, optional=choices)) for id in ids}
        return {id: values for id, values in drawn.items() if values}

    links, nodes = of_each(network.links, LINK_ATTRIBUTES), of_each(network.nodes, NODE_ATTRIBUTES)
    return replace(network, link_attributes=links, node_attributes=nodes)


def ring(nodes):
    """Equal links, so that opposite nodes have two equal routes. Link "l0" joins 0 and 1."""
    links = [Link(f"l{at}", at, (at + 1) % nodes, 10.0, 1.0) for at in range(nodes)]
    return network_of(links)


@st.composite
def networks(draw, max_nodes=7, max_links=20, delay=None):
    """Nodes 0 to n - 1, with parallel links, self-loops, links down and non-transit nodes."""
    count = draw(st.integers(1, max_nodes))
    node = st.integers(0, count - 1)
    capacity = draw(st.sampled_from([tied_capacities, any_capacities, st.just(5.0)]))
    if delay is None:
        delay = draw(st.sampled_from([tied_delays, any_delays, st.sampled_from([0.0, 0.0, 1.0])]))
    row = st.tuples(node, node, capacity, delay, st.booleans())
    rows = [draw(row) for _ in range(draw(st.integers(0, max_links)))]
    links = [Link(f"l{number}", *row) for number, row in enumerate(rows)]
    return network_of(links, range(count), draw(st.sets(node, max_size=2)))
