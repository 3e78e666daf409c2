"""The paths that a token with `networks` may use. Any that is not listed here is refused."""

import re

from quickroute.model.api.access import Caller
from quickroute.model.api.refusals import Forbidden
from quickroute.store.connections.record_types import RECORD_TYPES

_COLLECTIONS = "|".join(kind.collection for kind in RECORD_TYPES if kind.collection)
_OF_ONE_NETWORK = re.compile(
    f"/(?:v1/(?:{_COLLECTIONS})|page/(?:revisions|drawings))/([^/]+)(?:/.*)?"
)

# The endpoints of these hold the caller to its networks themselves, or show no network.
_SELF_CHECKED = {
    "GET": "/metrics|/page/(example|caller)"
    "|/v1/(status|networks|jobs|plans|syncs|telemetry|tokens)"
    "|/v1/jobs/[^/]+|/v1/plans/[^/]+(/history|/deliveries)?",
    "POST": "/v1/(jobs|plans|syncs|telemetry|tokens)"
    "|/v1/jobs/[^/]+/cancel|/v1/plans/[^/]+/(pause|resume|run)",
    "PATCH": "/v1/plans/[^/]+",
    "DELETE": "/v1/(plans|tokens)/[^/]+",
}


def check(caller: Caller, method: str, path: str) -> None:
    """Raises Forbidden."""
    if caller.networks is None:
        return
    if named := _OF_ONE_NETWORK.fullmatch(path):
        caller.check(named[1])
    elif method not in _SELF_CHECKED or not re.fullmatch(_SELF_CHECKED[method], path):
        raise Forbidden("This needs a token for all networks, and the one given is limited.")
