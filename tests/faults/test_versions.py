"""The fault run's quick oracle agrees with the plain one."""

from hypothesis import given, strategies as st

from tests.faults.versions import Versions
from tests.networks import networks, sizes
from tests.oracle import Link, close_to, links_of, quickest_time


@given(st.lists(networks(), min_size=1, max_size=3), sizes)
def test_each_version_has_the_times_of_the_plain_oracle(steps, size):
    """Each step gives the same ids other ends and values, and removes those that it lacks."""
    ends = Link("ends", 0, 1, 0.0, 1.0)
    states = {at: {it.id: it for it in (ends, *links_of(net))} for at, net in enumerate(steps)}
    versions = Versions({at: dict.fromkeys(states.get(at - 1, ())) | states[at] for at in states})
    for version in versions:
        assert versions.links == states[version]
        for source, target in ((0, 1), (1, 0)):
            found = versions.quickest_time({"source": source, "target": target, "size": size})
            assert found == close_to(quickest_time(states[version].values(), source, target, size))
