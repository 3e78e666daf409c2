"""Query parameters that a route does not know. They are accepted, but not in silence."""

from urllib.parse import quote, unquote_plus

from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Header, Path
from fastapi.routing import APIRoute
from starlette.types import Scope

HEADER = b"ignored-parameters"

_MOST_NAMED, _LONGEST = 20, 100
_KNOWN: dict[str, set[str]] = {}


def _known(route: APIRoute) -> set[str]:
    if route.unique_id not in _KNOWN:
        fields = get_flat_params(route.dependant)
        by_hand = (route.openapi_extra or {}).get("parameters", ())
        _KNOWN[route.unique_id] = {
            *(it.alias for it in fields if not isinstance(it.field_info, Header | Path)),
            *(it["name"] for it in by_hand if it["in"] == "query"),
        }
    return _KNOWN[route.unique_id]


def ignored(scope: Scope) -> list[str]:
    """Their names, percent-encoded, for a request that has been routed. Values may be secret."""
    route, query = scope.get("route"), scope["query_string"].decode("latin-1")
    if not query or not isinstance(route, APIRoute):
        return []
    names = {unquote_plus(it.partition("=")[0]) for it in query.split("&")} - _known(route) - {""}
    if "quickroute.authorship" in scope:
        names.discard("comment")
    return [quote(name[:_LONGEST], safe="") for name in sorted(names)[:_MOST_NAMED]]
