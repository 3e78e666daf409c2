"""One plan on one version of a network: which route it takes, and which events that makes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from quickroute.algorithms.queries.risk_groups import links_in
from quickroute.algorithms.queries.translation import window_of
from quickroute.algorithms.router import Router
from quickroute.model.api.plans import Event, PlanState, Reason, Terms
from quickroute.model.errors import InputError, NoRoute
from quickroute.model.names import NodeId
from quickroute.model.network import with_edges
from quickroute.model.profile import Profile
from quickroute.model.route import Route
from quickroute.model.split import Split
from quickroute.model.units import format_time, parse_duration
from quickroute.model.what_if import SAME_TIME
from quickroute.service.kept_routes import Closed, kept_route, kept_split
from quickroute.store.networks.state import State

Document = dict[str, Any]
Profiles = Callable[..., Profile]
"""`Router.profile`, or a cache of it."""

_EFFORT = {"method": None, "searches": None}  # how a route was found is no part of the route


class Outcome(NamedTuple):
    state: PlanState
    problem: str | None = None
    current: Document | None = None
    best_time: float | None = None

    def repeats(self, other: "Outcome") -> bool:
        mine, theirs = (
            each._replace(current=each.current and each.current | _EFFORT) for each in (self, other)
        )
        return mine == theirs


def decide(
    router: Router,
    state: State,
    terms: Terms,
    old: Document | None,
    profiles: Profiles | None = None,
) -> tuple[Outcome, Reason]:
    """The route to take, given the `old` one. `router` must stand at `state`.

    With `profiles`, the best route is read from the pair's profile instead of searched for.
    """
    try:
        closed, unitless = closed_by(state, terms), state.base.unitless
        deadline = math.inf if terms.deadline is None else parse_duration(terms.deadline, unitless)
        best = _best(router, state, terms, closed, profiles)
    except NoRoute as error:
        return Outcome("no_route", str(error)), "lost"
    except InputError as error:
        return Outcome("invalid", str(error)), "lost"

    kept = None if old is None else _kept(state, terms, old, best, closed)
    reason: Reason = "kept"
    if kept is None:
        reason = "found" if old is None else "broken"
    elif _exceeds(kept.time, deadline) and _exceeds(kept.time, best.time):
        reason = "deadline"
    elif _exceeds(kept.time, best.time * (1 + terms.margin)):
        reason = "quicker"
    chosen = kept if kept and reason == "kept" else best
    outcome = Outcome("ok", None, chosen.to_json(), min(best.time, chosen.time))
    if _exceeds(chosen.time, deadline):
        needed, given = (format_time(time, best.unitless) for time in (chosen.time, deadline))
        problem = f"The transfer takes {needed}, and its deadline is {given}."
        outcome = outcome._replace(state="at_risk", problem=problem)
    return outcome, reason


def _exceeds(time: float, limit: float) -> bool:
    return time > limit * (1 + SAME_TIME)


def _has(state: State, name: NodeId) -> bool:
    return state.node(name) is not None or state.network.has_node(name)


def closed_by(state: State, terms: Terms) -> Closed:
    """What is to be avoided and has left the network is avoided already."""
    if not (terms.avoid_nodes or terms.avoid_links or terms.avoid_risk_groups):
        return Closed()
    present = [name for name in terms.avoid_nodes if _has(state, name)]
    grouped = links_in(state.network, terms.avoid_risk_groups) if terms.avoid_risk_groups else []
    return Closed(
        frozenset(
            state.network.nodes[at]
            for at in with_edges(state.network, map(state.network.find_node, present))
        ),
        frozenset(id for id in terms.avoid_links if state.link(id))
        | {state.network.links[at] for at in grouped},
    )


def _best(
    router: Router, state: State, terms: Terms, closed: Closed, profiles: Profiles | None
) -> Route | Split:
    source, target = terms.source, terms.target
    for end in (source, target):
        if not _has(state, end):  # the router would look for a near name, which is slow
            raise InputError(f'Node "{end}" is not in @{terms.network}. Edit the plan\'s ends.')
    avoid: Document = {}
    if closed.nodes or closed.links:
        avoid = {"avoid_nodes": closed.nodes, "avoid_links": closed.links}
    if terms.split:
        return router.split(source, target, terms.size, terms.split, **avoid)
    if profiles:
        return profiles(source, target, window=terms.window, **avoid).route(terms.size)
    return router.route(source, target, terms.size, window=terms.window, **avoid)


def _kept(
    state: State, terms: Terms, old: Document, best: Route | Split, closed: Closed
) -> Route | Split | None:
    if isinstance(best, Split):
        return kept_split(state, Split.from_json(old), best, closed) if "parts" in old else None
    if "parts" in old:
        return None
    if old["links"] == best.links and old["nodes"] == best.nodes:
        return best
    window = window_of(state.base, terms.window)
    return kept_route(state, Route.from_json(old), best, closed, window)


def paths_of(current: Document | None) -> list[Document]:
    return [] if current is None else current.get("parts", [current])


def _orders(current: Document) -> list[tuple[Any, ...]]:
    """What the sender has to know: the path and, in a split, each path's share and rate."""
    keys = ("nodes", "links", "size", "rate") if "parts" in current else ("nodes", "links")
    return [tuple(path[key] for key in keys) for path in paths_of(current)]


def events_between(old: Outcome, new: Outcome) -> list[Event]:
    if new.current is None:
        return ["no_route"] if old.current else []
    events: list[Event] = []
    if _orders(old.current) != _orders(new.current) if old.current else new.state != "ok":
        events.append("route_changed")
    if new.state != old.state:
        events.append("recovered" if new.state == "ok" else "deadline_at_risk")
    return events


def is_news(old: Outcome, new: Outcome) -> bool:
    """Whether the history should have it: another state, route or time."""
    if old.current is None or new.current is None:
        return old.state != new.state
    retimed = not math.isclose(old.current["time"], new.current["time"], rel_tol=SAME_TIME)
    return retimed or bool(events_between(old, new))
