"""A path as an SR policy (RFC 9256): the fewest MPLS labels that allow no other path."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from quickroute.configuration.hops import Hop, host_of
from quickroute.configuration.igp import Igp
from quickroute.configuration.traffic import family_of
from quickroute.model.errors import InputError
from quickroute.model.network import Network

_IGPS: WeakKeyDictionary[Network, Igp] = WeakKeyDictionary()


@dataclass(frozen=True, slots=True)
class Policy:
    endpoint: str
    family: int
    labels: list[int]
    """The top of the stack comes first, and is the head end's own to read."""


def policy_for(network: Network, hops: Sequence[Hop]) -> Policy:
    """Raises InputError if a label or the endpoint is missing, or the stack is too deep."""
    if network not in _IGPS:
        _IGPS[network] = Igp(network)
    igp, head, tail = _IGPS[network], hops[0].near, hops[-1].far
    labels = _fewest_labels(igp, hops)
    depth = network.node_attributes.get(head, {}).get("msd")
    if depth is not None and len(labels) > int(depth):
        advice = "Take another path, with avoid_nodes or avoid_links."
        if igp.unmeasured is not None:
            advice = f'Node labels might shorten it, but link "{igp.unmeasured}" has no metric.'
        raise InputError(
            f'The path needs a stack of {len(labels)} labels, and the msd of "{head}" is {depth}. '
            + advice
        )
    endpoint = host_of(network.node_attributes.get(tail, {}).get("address"))
    if endpoint is None:
        raise InputError(
            f'Node "{tail}" has no address, which is the policy\'s endpoint. Fill that column.'
        )
    return Policy(endpoint, family_of(endpoint), labels)


def _fewest_labels(igp: Igp, hops: Sequence[Hop]) -> list[int]:
    stacks: dict[int, list[int]] = {0: []}  # the best for each number of hops that can be covered
    for start in range(len(hops)):
        for length, label in _segments(igp, hops[start:]) if start in stacks else ():
            stack = [*stacks[start], label]
            if start + length not in stacks or len(stack) < len(stacks[start + length]):
                stacks[start + length] = stack
    if len(hops) not in stacks:
        hop = hops[max(stacks)]
        purpose = f'the adjacency label from "{hop.near}", and no node label can stand in'
        raise InputError(hop.lacks("near", "sid", purpose))
    return stacks[len(hops)]


def _segments(igp: Igp, hops: Sequence[Hop]) -> Iterator[tuple[int, int]]:
    """The labels that cover the first hops, each after how many it covers.

    The adjacency label comes first and wins a tie, since it holds when metrics change.
    """
    if (adjacency := hops[0].get("near", "sid")) is not None:
        yield 1, int(adjacency)
    for length in range(1, igp.follows(hops) + 1):
        if (label := igp.label(hops[:length])) is not None:
            yield length, label
