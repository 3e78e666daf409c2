"""A calendar by brute force, in exact fractions. It shares no code with the product's."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from math import ceil

import numpy as np
from hypothesis import strategies as st

import quickroute as qr
from quickroute.model.names import Names

T0 = datetime(2031, 1, 6, tzinfo=UTC)
SECOND = 1_000_000


def at(seconds):
    return T0 + timedelta(seconds=seconds)


def ticks(moment):
    return (moment - T0) // timedelta(microseconds=1)


def network_of(links, closed=(), **more):
    """Each link is (source, target, bit/s, seconds), and then True if it is one-way."""
    names = sorted({end for link in links for end in link[:2]})
    return qr.Network(
        unitless=False,
        nodes=Names(names),
        links=Names(f"l{number}" for number in range(len(links))),
        source=[names.index(link[0]) for link in links],
        target=[names.index(link[1]) for link in links],
        capacity=[link[2] for link in links],
        delay=[link[3] for link in links],
        directed=[link[4:] == (True,) for link in links],
        transit=np.array([name not in closed for name in names]),
        **more,
    )


@dataclass
class World:
    """Times are microseconds from T0. A hop is a link and the node that it is left from."""

    network: qr.Network
    headroom: Fraction = Fraction(0)
    works: list = field(default_factory=list)
    """Each is (link, start, end, capacity)."""
    loads: dict = field(default_factory=dict)
    """By hop: (start, rate) pairs."""
    held: dict = field(default_factory=dict)

    def hold(self, bookings):
        self.held = defaultdict(list)
        for booking in bookings:
            for leg in (*booking.earlier, *[booking] * bool(booking.links)):
                for hop in zip(leg.links, leg.nodes, strict=False):
                    self.held[hop].append((ticks(leg.start), ticks(leg.end), int(leg.rate)))

    def moments(self):
        spans = [span[:2] for spans in self.held.values() for span in spans]
        spans += [work[1:3] for work in self.works]
        loaded = {start for steps in self.loads.values() for start, _ in steps}
        return sorted({edge for span in spans for edge in span} | loaded)

    def booked(self, hop, time):
        return sum(rate for start, end, rate in self.held.get(hop, ()) if start <= time < end)

    def free(self, hop, time):
        network, link = self.network, hop[0]
        capacity = network.capacity[network.links.index(link)] if link in network.links else 0
        under = [it[3] for it in self.works if it[0] == link and it[1] <= time < it[2]]
        load = [0, *(rate for start, rate in self.loads.get(hop, ()) if start <= time)][-1]
        bookable = int(Fraction(min([capacity, *under])) * (1 - self.headroom))
        return bookable - load - self.booked(hop, time)

    def overbooked(self, since=None):
        """The hops and times at which bookings take what is not there."""
        times = (
            self.moments() if since is None else [since, *(t for t in self.moments() if t > since)]
        )
        places = ((hop, time) for hop in self.held for time in times)
        return [it for it in places if self.booked(*it) and self.free(*it) < 0]

    def paths(self, node, target, avoid_nodes=(), avoid_links=(), seen=()):
        """Every loopless path, as its hops and its delay in microseconds."""
        if node == target:
            yield [], 0
            return
        network = self.network
        if seen and not network.transit[network.nodes.index(node)]:
            return
        for number, link in enumerate(network.links):
            ends = (
                network.nodes[int(network.source[number])],
                network.nodes[int(network.target[number])],
            )
            for tail, head in [ends] if network.directed[number] else [ends, ends[::-1]]:
                if (
                    tail == node
                    and head not in (*seen, node, *avoid_nodes)
                    and link not in avoid_links
                ):
                    for hops, delay in self.paths(
                        head, target, avoid_nodes, avoid_links, (*seen, node)
                    ):
                        yield [(link, node), *hops], delay + round(network.delay[number] * SECOND)

    def soonest(self, source, target, bits, earliest, min_rate=None, max_rate=None, **avoid):
        """The least (end, links) over every path, every start and every rate; None if none fits."""
        times, found = [earliest, *(time for time in self.moments() if time > earliest)], []
        for hops, delay in self.paths(source, target, **avoid):
            free = [min(self.free(hop, time) for hop in hops) for time in times]
            for rate in {min(it, max_rate or it) for it in free if it >= (min_rate or 1)}:
                span = ceil(delay + Fraction(int(bits) * SECOND, int(rate)))
                for start in times:
                    during = (
                        it
                        for time, it in zip(times, free, strict=True)
                        if start <= time < start + span
                    )
                    if min(during) >= rate:
                        found.append((start + span, len(hops)))
        return min(found, default=None)

    def check(self, booking):
        """That it is a path between its ends, and that its figures agree with it and its terms."""
        hops = list(zip(booking.links, booking.nodes, strict=False))
        avoid = booking.avoid_nodes, booking.avoid_links
        [delay] = [
            it for path, it in self.paths(booking.source, booking.target, *avoid) if path == hops
        ]
        took = ticks(booking.end) - ticks(booking.start)
        assert took == ceil(delay + Fraction(int(booking.size) * SECOND, int(booking.rate)))
        assert booking.start >= booking.earliest
        assert booking.late == bool(booking.due and booking.end > booking.due)
        assert (booking.min_rate or 1) <= booking.rate <= (booking.max_rate or np.inf)
        assert booking.size + booking.sent == round(booking.payload * (1 + booking.overhead))


_NODES = st.sampled_from("ABCDE")
_RATES = st.sampled_from([0, 8, 16, 16, 24, 40, 40, 80])
_LINKS = st.tuples(_NODES, _NODES, _RATES, st.sampled_from([0, 0, 0.5, 1, 2, 7]), st.booleans())


@st.composite
def calendars(draw, **options):
    """A router, its calendar with maintenance and load, and the same as a World."""
    chain = [
        (*ends, draw(_RATES) + 8, draw(st.sampled_from([0, 1, 3]))) for ends in ("AB", "BC", "CD")
    ]
    links = chain + draw(st.lists(_LINKS, max_size=6))
    router = qr.Router(network_of(links, draw(st.sets(_NODES, max_size=1))), "search")
    world = World(router.network, Fraction(draw(st.sampled_from([0, 0, 1])), 4))
    calendar = qr.Calendar(router, headroom=float(world.headroom), **options)
    some_link, second = st.integers(0, len(links) - 1), st.integers(0, 40)
    for number, start, span, left in draw(
        st.lists(st.tuples(some_link, second, second, _RATES), max_size=3)
    ):
        calendar.add_maintenance(
            at(start), at(start + span + 1), links=[f"l{number}"], capacity=left
        )
        world.works.append((f"l{number}", start * SECOND, (start + span + 1) * SECOND, left))
    for number, steps in draw(
        st.dictionaries(some_link, st.dictionaries(second, _RATES, max_size=4), max_size=2)
    ).items():
        hop, steps = (f"l{number}", links[number][0]), sorted(steps.items())
        if links[number][0] != links[number][1]:
            calendar.set_load(hop[0], [(at(start), rate) for start, rate in steps], source=hop[1])
            world.loads[hop] = [(start * SECOND, rate) for start, rate in steps]
    return router, calendar, world


@st.composite
def transfers(draw):
    """The arguments of `book`, for the networks of `calendars`."""
    source, target, other = draw(st.permutations("ABCD"))[:3]
    earliest, rates = draw(st.integers(0, 30)), sorted(draw(st.tuples(_RATES, _RATES)))
    extras = {
        "due": at(earliest + draw(st.integers(1, 60))),
        "min_rate": rates[0] or None,
        "max_rate": rates[1] or None,
        "avoid_nodes": [other],
        "avoid_links": [f"l{draw(st.integers(0, 2))}"],
        "priority": draw(st.integers(0, 2)),
    }
    chosen = draw(st.sets(st.sampled_from(["due", *extras]), max_size=3))
    size = draw(st.sampled_from([1, 3, 10, 20, 30, 60]))
    terms = {"source": source, "target": target, "size": size, "earliest": at(earliest)}
    return terms | {name: extras[name] for name in sorted(chosen)}


def best_for(world, terms):
    others = ("min_rate", "max_rate", "avoid_nodes", "avoid_links")
    asked = terms["source"], terms["target"], 8 * terms["size"], ticks(terms["earliest"])
    return world.soonest(*asked, **{name: terms[name] for name in others if name in terms})
