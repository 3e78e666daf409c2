"""A network to store, and ways to check the service's answers about it against the oracle."""

import math
import random
import time
from itertools import product

from quickroute.model.errors import NoRoute
from tests.oracle import Link, check_route, close_to, quickest_time

CAPACITIES = (1.0, 2.0, 5.0, 10.0)
SIZES = (0, 30, 300, 1e5)


def eventually(check, seconds=90):
    """What `check` returns, once it neither fails an assertion nor returns something false."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            outcome = check()
            assert outcome, f"{check} still gives {outcome!r}"
            return outcome
        except AssertionError:
            if time.monotonic() > deadline:
                raise
        time.sleep(0.05)


def grid(side=6, seed=1):
    """Nodes "0.0" to "5.5". Link "e1.2" runs east from node "1.2", and "s1.2" south."""
    rng, made = random.Random(seed), {}
    for row, column in product(range(side), repeat=2):
        for way, there in (("e", (row, column + 1)), ("s", (row + 1, column))):
            if max(there) < side:
                here, values = f"{row}.{column}", (rng.choice(CAPACITIES), rng.uniform(1, 9))
                made[way + here] = Link(way + here, here, "{}.{}".format(*there), *values)
    return made


def check_answer(route, links, source, target, size, closed=()):
    check_route(route, links.values(), source, target, size, closed)
    assert route.time == close_to(quickest_time(links.values(), source, target, size, closed))


def check_routes(client, name, links, pairs=(("0.0", "5.5"), ("5.0", "0.4")), closed=()):
    """Compare routes of several sizes with the oracle's on `links`. Returns the last."""
    route = True
    for (source, target), size in product(pairs, SIZES):
        try:
            route = client.route(name, source, target, size)
        except NoRoute:
            assert quickest_time(links.values(), source, target, size, closed) == math.inf
        else:
            check_answer(route, links, source, target, size, closed)
    return route


def edit(links, id, **values):
    links[id] = links[id]._replace(**values)
