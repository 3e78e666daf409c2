"""Replays a calendar's bookings against its network's versions. It imports nothing of the product.

A booking's history is trusted to say when it was given which place, and in which version. That is
checked against what the clients were told, what is stored, and what the webhooks brought. The
capacities and the maintenance come from the clients, and the events from the changes of place.
A booking goes by its uid here, as a plan that is paused and resumed uses its runs' ids again.
"""

from collections import Counter, defaultdict
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from tests.faults.checker import replay
from tests.faults.versions import Versions

_HOLDING = ("held", "booked", "running")
_ENDED = ("done", "cancelled", "expired")
_PLACE = ("links", "rate", "start", "end")
_END_SECONDS = 0.001


class _Claim(NamedTuple):
    """A channel is a link's id and the node that it leaves."""

    channels: list
    rate: float
    start: datetime
    end: datetime


def _moment(text):
    return text and datetime.fromisoformat(text)


def _place(entry):
    return [entry[key] for key in _PLACE]


def violations(history, diary, ending):
    """Each broken promise, as its kind and the evidence."""
    found = []
    changes = replay(history, ending.log, found)
    stories = {
        id: [entry for entry in story if _moment(entry["time"]) <= ending.cut]
        for id, story in ending.stories.items()
    }
    found += _check_records(diary, ending)
    found += _check_capacity(diary, ending.bookings, stories, changes)
    found += [("overdue booking", id) for id, it in ending.bookings.items() if overdue(it, diary)]
    found += [("unbooked plan", it["name"]) for it in ending.plans if unbooked(it, ending.bookings)]
    found += [("lost event", str(it)) for it in missing_events(ending)]
    standing = {id for id, window in diary.windows.items() if not window.withdrawn}
    found += [("wrong maintenance", id) for id in standing ^ ending.maintenance]
    return found


def overdue(booking, diary):
    """Whether it should have started, ended or expired while the clients were still at work."""
    key = {"booked": "start", "running": "end"}.get(booking["state"], "expires")
    return booking[key] and _moment(booking[key]) < diary.closed


def unbooked(plan, bookings):
    """Whether it says that all is well, and its next run has no place in time."""
    return plan["state"] == "ok" and not any(
        (it["plan"], it["late"], it["start"] is None) == (plan["name"], False, False)
        and it["state"] in (*_HOLDING, "done")
        and _moment(it["earliest"]) == _moment(plan["next_run"])
        for it in bookings.values()
    )


def _check_records(diary, ending):
    def is_in_story(booking):
        told = (booking["state"], _place(booking))
        return any((it["state"], _place(it)) == told for it in ending.stories[booking["uid"]])

    for verb, told in diary.acknowledged:
        stored = ending.bookings.get(told["uid"])
        if not (stored and is_in_story(told)):
            yield "lost booking", f"nothing is left of the answer to {verb}: {told}"
        elif stored["state"] == "expired" != told["state"] and (
            not told["expires"]
            or _moment(ending.stories[told["uid"]][-1]["time"]) < _moment(told["expires"])
        ):
            yield "lost booking", f"{told['id']} expired, though {verb} gave {told}"
        elif told["state"] in _ENDED and stored["state"] != told["state"]:
            yield "wrong booking", f"{told['id']} was {told['state']}, and is {stored['state']}"
    own = {id: it for id, it in ending.bookings.items() if not it["plan"]}
    known = {told["uid"] for _, told in diary.acknowledged}
    yield from (("extra booking", f"nobody was told of {id}") for id in own.keys() - known)
    # No two requests have the same ends and size.
    made = Counter((it["source"], it["target"], it["payload"]) for it in own.values())
    yield from (("repeated booking", str(terms)) for terms, times in made.items() if times > 1)
    for id, stored in ending.bookings.items():
        if not is_in_story(stored):
            yield "wrong booking", f"the history of {id} lacks {stored}"
    for id, stored in own.items():
        story = ending.stories[id]
        if story[-1]["state"] == "cancelled" and (stored["id"], "cancel") not in diary.asked:
            yield "lost booking", f"nobody cancelled {id}"
        is_cut_short = stored["state"] == "done" and stored["end"] != story[-2]["end"]
        if is_cut_short and (stored["id"], "done") not in diary.asked:
            yield "lost booking", f"nobody said that {id} was done"


def _check_capacity(diary, bookings, stories, changes):
    """A new place must fit when it is given, and all must fit once a version is called repaired."""
    entries = [
        (entry["version"], _moment(entry["time"]), id, entry)
        for id, story in stories.items()
        for entry in story
    ]
    entries.sort(key=lambda it: it[:2])
    by_version = {version: [*its] for version, its in groupby(entries, lambda it: it[0])}
    yield from (("wrong booking", f"no version {it}") for it in by_version.keys() - changes.keys())
    claims, places, versions = {}, {}, Versions(changes)
    for version in versions:
        links, repaired = versions.links, diary.repaired.get(version)
        for time, together in groupby(by_version.get(version, ()), lambda it: it[1]):
            placed = []
            for *_, id, entry in together:
                claims.pop((id, "meanwhile"), None)
                if entry["meanwhile"]:
                    claims[id, "meanwhile"] = _claim(entry["meanwhile"], bookings[id], links)
                if entry["state"] not in _HOLDING:
                    claims.pop(id, None), places.pop(id, None)
                elif places.get(id) != _place(entry):
                    places[id] = _place(entry)
                    claims[id] = _claim(entry, bookings[id], links)
                    placed.append(id)
                    if flaw := _flaw(entry, claims[id], bookings[id], links):
                        yield "wrong booking", f"{id} {flaw}: {entry}"
            placed = [id for id in placed if id in claims]
            for excess in _excesses(placed, claims, links, diary.windows, time):
                yield "overbooking", f"in version {version}, {excess}"
            repaired = repaired and max(repaired, time)
        for excess in _excesses(claims, claims, links, diary.windows, repaired) if repaired else ():
            yield "overbooking", f"after the repair for version {version}, {excess}"


def _claim(entry, booking, links):
    """It has no channels unless its links lead from its source to its target."""
    node, channels = booking["source"], []
    for id in entry["links"]:
        link = links.get(id)
        channels.append((id, node))
        node = link and {link.source: link.target, link.target: link.source}.get(node)
    is_path = node == booking["target"]
    span = _moment(entry["start"]), _moment(entry["end"])
    return _Claim(channels if is_path else [], entry["rate"], *span)


def _flaw(entry, claim, booking, links):
    if not claim.channels:
        return "has no path"
    if entry["what"] not in ("booked", "held"):
        return None
    seconds = sum(links[id].delay for id in entry["links"]) + booking["payload"] / claim.rate
    if abs((claim.end - claim.start).total_seconds() - seconds) > _END_SECONDS:
        return f"needs {seconds} s"
    return "starts in the past" if claim.start < _moment(entry["time"]) else None


def _excesses(ids, claims, links, windows, now):
    """Where, from `now` on, these bookings are on a channel that is promised more than it has."""
    holders = defaultdict(list)
    for claim in claims.values():
        for channel in claim.channels:
            holders[channel].append(claim)
    known = [it for it in windows.values() if it.acknowledged <= now < (it.withdrawn or it.end)]
    for id in ids:
        own = claims[id]
        first = max(own.start, now)
        for link, node in own.channels:
            others, work = holders[link, node], [it for it in known if it.link == link]
            whole = links[link].capacity if link in links else 0
            for time in {first, *(it.start for it in (*others, *work))}:
                booked = sum(it.rate for it in others if it.start <= time < it.end)
                capacity = min([whole, *(it.capacity for it in work if it.start <= time < it.end)])
                if first <= time < own.end and booked > capacity:
                    yield f"{id} is on {link} from {node} at {time}: {booked} of {capacity} bit/s"


def _events(story):
    """What a webhook must be told, each with its entry of the booking's history.

    While it sends on until a conflict, it must hear of nothing but that it is late.
    """
    told, was_late = None, False
    for entry in story:
        was, state = told and told["state"], entry["state"]
        due = {"late": entry["late"] and not was_late}
        if state in _ENDED:
            due = {"ended": True}
        elif not entry["meanwhile"]:
            due |= {
                "started": state == "running" != was,
                "stranded": state == "stranded" != was,
                "moved": told and state != "stranded" and _place(told)[:3] != _place(entry)[:3],
            }
            told = entry
        was_late = entry["late"]
        yield from ((event, entry) for event, is_due in due.items() if is_due)


def missing_events(ending):
    """Those that never came, or came without the booking's place."""
    came = defaultdict(list)
    for post in ending.posts:
        data = post["data"]
        came[post["type"], data.get("uid") or data["plan"], _moment(post["timestamp"])].append(data)
    for id, story in ending.stories.items():
        for event, entry in _events(story):
            key = f"booking.{event}", id, _moment(entry["time"])
            if _place(entry) not in map(_place, came.get(key, ())):
                yield key
    for plan in ending.plans:
        for entry in plan["history"]:
            keys = ((f"plan.{it}", plan["name"], _moment(entry["time"])) for it in entry["events"])
            yield from (key for key in keys if key not in came)
