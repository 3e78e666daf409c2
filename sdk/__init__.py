"""Exact quickest routes on a network that keeps changing.

The names in `__all__` are the public interface. The subpackages are internal and may change.

>>> import quickroute as qr
>>> network = qr.Network.from_arrays([0, 0, 1], [2, 1, 2], [1, 10, 10], [1, 1, 1])
>>> qr.Router(network).route(0, 2, 100).nodes
[0, 1, 2]
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quickroute.algorithms.hammock.decomposition import hammocks
    from quickroute.algorithms.router import Router
    from quickroute.client import Client
    from quickroute.client_network import StoredNetwork
    from quickroute.ingest.export import to_networkx, to_pandas, write
    from quickroute.ingest.reading import read
    from quickroute.model.api.plans import Delivery, Plan, PlanChange, Sync
    from quickroute.model.api.records import Job
    from quickroute.model.api.refusals import Conflict
    from quickroute.model.errors import InputError, NoRoute, QuickrouteError, ServiceUnavailable
    from quickroute.model.hammock import Hammock
    from quickroute.model.network import Network
    from quickroute.model.profile import Profile
    from quickroute.model.route import Explanation, Route, Segment
    from quickroute.model.split import Part, Split
    from quickroute.store.live_sources import read_neo4j, read_netbox

__version__ = "0.1.0"

__all__ = [
    "Client",
    "Conflict",
    "Delivery",
    "Explanation",
    "Hammock",
    "InputError",
    "Job",
    "Network",
    "NoRoute",
    "Part",
    "Plan",
    "PlanChange",
    "Profile",
    "QuickrouteError",
    "Route",
    "Router",
    "Segment",
    "ServiceUnavailable",
    "Split",
    "StoredNetwork",
    "Sync",
    "hammocks",
    "read",
    "read_neo4j",
    "read_netbox",
    "to_networkx",
    "to_pandas",
    "write",
]

# Names load on first use, so that `--help` and the client do not wait for numba.
_HOMES = {
    "algorithms.hammock.decomposition": "hammocks",
    "algorithms.router": "Router",
    "client": "Client",
    "client_network": "StoredNetwork",
    "ingest.export": "to_networkx to_pandas write",
    "ingest.reading": "read",
    "model.errors": "InputError NoRoute QuickrouteError ServiceUnavailable",
    "model.hammock": "Hammock",
    "model.network": "Network",
    "model.api.plans": "Delivery Plan PlanChange Sync",
    "model.profile": "Profile",
    "model.api.records": "Job",
    "model.api.refusals": "Conflict",
    "model.route": "Explanation Route Segment",
    "model.split": "Part Split",
    "store.live_sources": "read_neo4j read_netbox",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                value = globals()[name] = getattr(import_module(f"quickroute.{home}"), name)
                return value
        raise AttributeError(f"module 'quickroute' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
