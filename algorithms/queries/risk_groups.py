"""Shared-risk groups: sets of links that fail together."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

from quickroute.model.errors import InputError, suggestion
from quickroute.model.network import Network

_MEMBERS: WeakKeyDictionary[Network, dict[str, list[int]]] = WeakKeyDictionary()


def members(network: Network) -> dict[str, list[int]]:
    """The positions of each group's links."""
    if (found := _MEMBERS.get(network)) is None:
        found = {}
        for id, groups in network.risk_groups.items():
            if (link := network.links.position(id)) is not None:
                for group in groups:
                    found.setdefault(group, []).append(link)
        _MEMBERS[network] = found
    return found


def links_in(network: Network, groups: Iterable[str]) -> list[int]:
    """A group that the network does not have, or no longer has, covers none."""
    return [link for group in groups for link in members(network).get(group, ())]


def groups_on(network: Network, links: Iterable[str]) -> list[str]:
    """In the order of the links."""
    return [*dict.fromkeys(group for id in links for group in network.risk_groups.get(id, ()))]


def checked_groups(network: Network, names: Iterable[object]) -> tuple[str, ...]:
    """Raises InputError for a name that no link has."""
    groups = tuple(map(str, names))
    for group in groups:
        if group not in (known := members(network)):
            hint = suggestion(group, known) if known else " It has none at all."
            raise InputError(f'No risk group "{group}" in {network.name}.{hint}')
    return groups
