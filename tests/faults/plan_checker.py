"""Checks plans against the manual's rules. It imports nothing of the product.

A plan's history is trusted to say in which versions it was planned. Its routes and states are
checked by the oracle, and the events follow from those.
"""

import math
from bisect import bisect_right
from typing import NamedTuple

_SLACK = 1 + 2e-9  # times that are closer than this may count as the same, or not


class Decision(NamedTuple):
    """A plan's state and route at a version. `before` is the route that it had, if known."""

    version: int
    terms: dict
    state: str
    route: dict | None
    before: dict | None = None


def decisions(history, plans):
    """Those that clients were shown, and those in the histories."""
    for it in (*history.sightings, *plans):
        yield Decision(it["version"], history.plans[it["name"]], it["state"], it["current"])
    for plan in plans:
        for old, new in _steps(plan):
            terms = history.plans[plan["name"]]
            yield Decision(new["version"], terms, new["state"], new["new"], old and old["new"])


def flaw(decision, versions):
    """What is wrong with it, if anything. `versions` stands at its version."""
    _, terms, state, route, before = decision
    best, deadline = versions.quickest_time(terms), terms.get("deadline", math.inf)
    if route is None:
        return None if (state, best) == ("no_route", math.inf) else f"the best time is {best}"
    if not versions.is_real(route, terms):
        return "its route is not real"
    time, bearable = route["time"], max(best, min(deadline, best * (1 + terms["margin"])))
    if time > bearable * _SLACK:
        return f"it takes {time}, and the best {best}"
    if not {"ok": time <= deadline * _SLACK, "at_risk": time > deadline}.get(state):
        return f"it takes {time}"
    if before and before["links"] != route["links"]:
        if time > best * _SLACK:
            return f"it moved to a route of {time}, and the best takes {best}"
        if versions.time_along(before["links"], terms["size"]) <= bearable:
            return "it left a route that was good enough"
    return None


def check_histories(history, plans, last_version):
    """Each is whole and in order, and has all that clients were shown."""
    for plan in plans:
        name, entries = plan["name"], plan["history"]
        at = [it["version"] for it in entries]
        if plan["version"] != last_version:
            yield "stale plan", f"{name} is at version {plan['version']} of {last_version}"
        if at != sorted(at) or [it["number"] for it in entries] != [*range(1, len(at) + 1)]:
            yield "wrong plan", f"the history of {name} has a gap, or goes back"
        for seen in (it for it in (*history.sightings, plan) if it["name"] == name):
            entry = entries[bisect_right(at, seen["version"]) - 1]
            if (entry["state"], _path(entry["new"])) != (seen["state"], _path(seen["current"])):
                yield "wrong plan", f"the history of {name} lacks version {seen['version']}"


def check_events(plans, posts):
    due = {
        (f"plan.{event}", plan["name"], new["number"], new["state"], _path(new["new"]))
        for plan in plans
        for old, new in _steps(plan)
        for event in _events(old, new)
    }
    came = {
        (post["type"], it["plan"], it["number"], it["state"], _path(it["new"]))
        for post in posts
        for it in [post["data"]]
    }
    yield from (("lost event", str(it[:4])) for it in due - came)
    yield from (("extra event", str(it[:4])) for it in came - due)


def _steps(plan):
    return zip([None, *plan["history"]], plan["history"], strict=False)


def _path(route):
    return route and tuple(route["links"])


def _events(old, new):
    if old is None:
        return []
    turn = {"ok": "recovered", "at_risk": "deadline_at_risk"}.get(new["state"], "no_route")
    # Of a route that is found again, "recovered" says enough.
    moved = new["new"] and _path(old["new"]) != _path(new["new"])
    told = {
        "route_changed": moved and (old["new"] or new["state"] != "ok"),
        turn: old["state"] != new["state"],
    }
    return [event for event, is_due in told.items() if is_due]
