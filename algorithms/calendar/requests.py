"""From what callers give to bookings and maintenance that are checked, and not yet placed."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.algorithms.calendar.segments import Entry
from quickroute.algorithms.queries.risk_groups import checked_groups
from quickroute.model.booking import Booking, Maintenance, changed
from quickroute.model.errors import InputError, raise_faults
from quickroute.model.instants import (
    InstantReader,
    format_instant,
    microseconds,
    moment_at,
    zone_named,
)
from quickroute.model.names import NodeId, refuse_dots
from quickroute.model.network import Network, name_at, with_edges
from quickroute.model.terms import AVOIDED, FIELDS, TERMS, given_of, read_term, read_transfer
from quickroute.model.units import format_size, parse_capacity

MAX_ID = 200

Given = Mapping[str, Any]
Avoided = Mapping[str, Sequence[Any]]
"""By term: names that were checked when they were first given, and may have left the network."""
_NONE: Avoided = {}


def check_units(network: Network) -> None:
    if network.unitless:
        raise InputError(
            f"A calendar needs units, and {network.name} states none. "
            "Say what its numbers mean with --capacity-unit and --delay-unit."
        )


def in_zone(instants: InstantReader, zone: object) -> InstantReader:
    return instants if zone is None else replace(instants, zone=zone_named(zone))


def free_id(id: object, used: Container[str], ids: Iterator[str], what: str) -> str:
    """The id that was given, or else the next of `ids` that is not in use."""
    if id is None:
        return next(it for it in ids if it not in used)
    text = str(id) if type(id) in (str, int) else ""
    if not (text.strip() and text.isprintable() and len(text) <= MAX_ID):
        raise InputError(f"A {what}'s id must be text of 1 to {MAX_ID} characters, not {id!r}.")
    refuse_dots(text, what)
    if text in used:
        raise InputError(f'The {what} "{text}" exists already. Change it, or pick another id.')
    return text


def new_entry(
    network: Network, id: str, given: Given, instants: InstantReader, known: Avoided = _NONE
) -> Entry:
    """A booking that has no place yet."""
    booking = unplaced(network, id, given, instants, known)
    return Entry(booking, has_own_goal=given.get("goal") is not None)


def unplaced(
    network: Network, id: str | None, given: Given, instants: InstantReader, known: Avoided = _NONE
) -> Booking:
    """A booking with no path yet, or an offer if it has no id. Labels have become ids."""
    if "timezone" in given:
        given = dict(given)
        instants = in_zone(instants, given.pop("timezone"))
    fields, nodes = read_transfer(given, instants), network.nodes
    source, target = network.find_node(fields["source"]), network.find_node(fields["target"])
    if source == target:
        raise InputError(f'The source and the target are both "{name_at(network, source)}".')
    fields["source"], fields["target"] = nodes[source], nodes[target]
    for term in AVOIDED:
        if term in fields:
            fields[term] = _avoided(network, term, fields[term], known.get(term, ()))
    for end in (source, target):
        if nodes[end] in fields.get("avoid_nodes", ()):
            name = name_at(network, end)
            raise InputError(f'"{name}" is an end of the transfer, so it cannot be avoided.')
    size = max(1.0, float(round(fields["payload"] * (1 + fields.get("overhead", 0)))))
    state: Any = "offer" if id is None else "booked"
    return Booking(
        id=id,
        state=state,
        nodes=[],
        links=[],
        size=size,
        rate=0.0,
        delay=0.0,
        start=None,
        end=None,
        **fields,
    )


def _avoided(network: Network, term: str, names: Sequence[Any], known: Sequence[Any]) -> Any:
    """The ids for these names. A known one that the network has lost stays, as it may come back."""
    ids: list[Any] = []
    for name in names:
        try:
            if term == "avoid_nodes":
                ids += [network.nodes[at] for at in with_edges(network, [network.find_node(name)])]
            elif term == "avoid_links":
                ids += _links(network, [name])
            else:
                ids += checked_groups(network, [name])
        except InputError:
            if name not in known:
                raise
            ids.append(name)
    return tuple(dict.fromkeys(ids))


def _links(network: Network, names: Iterable[str]) -> tuple[str, ...]:
    return tuple(network.links[network.find_link(name)] for name in names)


def new_entries(
    ledger: Ledger, rows: list[Given], defaults: Given, instants: InstantReader, ids: Iterator[str]
) -> list[Entry]:
    """Raises one InputError for all bad rows. A row's `place` says where it came from."""
    shared = {name: value for name, value in defaults.items() if value is not None}
    instants = in_zone(instants, shared.pop("timezone", None))
    shared = {name: read_term(name, value, instants) for name, value in shared.items()}
    named = {str(row.get("id")) for row in rows}
    fresh = (id for id in ids if id not in named)
    entries, faults, places = [], [], dict[str, str]()
    for number, row in enumerate(rows, 1):
        given = shared | {name: value for name, value in row.items() if value is not None}
        place = str(given.pop("place", f"transfer {number}"))
        try:
            id = free_id(given.pop("id", None), ledger.entries, fresh, "booking")
            if id in places:
                raise InputError(f'The id "{id}" is also that of {places[id]}.')
            places[id] = place
            entries.append(new_entry(ledger.network, id, given, instants))
        except InputError as error:
            faults.append(f"{place if 'place' in row else place.capitalize()}: {error}")
    raise_faults(faults)
    return entries


def edited(network: Network, rest: Entry, changes: Given, instants: InstantReader) -> Entry:
    """What is left of a booking, with other terms. It no longer waits for a former place."""
    old, given = rest.booking, given_of(rest.booking)
    loses_its_due = changes.get("due", old.due) is None and old.goal == "lightest"
    if not rest.has_own_goal or loses_its_due:
        del given["goal"]
    known = {term: given[term] for term in AVOIDED}
    entry = new_entry(network, rest.id, given | dict(changes), instants, known)
    new = entry.booking
    if old.earlier and (new.source, new.target) != (old.source, old.target):
        raise InputError(
            f'"{rest.id}" has begun, so its ends cannot change. Cancel it, and book anew.'
        )
    if new.size <= old.sent:
        raise InputError(f'"{rest.id}" has sent {format_size(old.sent)} already.')
    new = changed(new, size=new.size - old.sent, earlier=old.earlier, segments=old.earlier)
    return entry._replace(booking=new, slots=rest.slots, is_hold=rest.is_hold)


def in_place(old: Booking, changes: Given, instants: InstantReader) -> Booking | None:
    """The booking with the changes, if none of them bears on where it is."""
    if not all(name in TERMS and TERMS[name].bears_on == "nothing" for name in changes):
        return None
    values = {
        name: FIELDS[name].default if value is None else read_term(name, value, instants)
        for name, value in changes.items()
    }
    return changed(old, **values)


def in_window(source: NodeId, target: NodeId, start: object, end: object, terms: Given) -> Given:
    """The terms of the least transfer that `most` could offer."""
    if fixed := sorted(terms.keys() & {"earliest", "due", "goal", "size"}):
        raise InputError(f"The largest transfer in a window takes no {fixed[0]}.")
    if start is None or end is None:
        raise InputError("The window needs a start and an end.")
    window = {"earliest": start, "due": end, "goal": "soonest"}
    return {"source": source, "target": target, "size": 1, **terms, **window}


def interval(start: object, end: object, instants: InstantReader) -> tuple[int, int]:
    first, last = instants.read(start, "start"), instants.read(end, "end")
    if last <= first:
        raise InputError(
            f"The end, {format_instant(last)} UTC, is not after the start, "
            f"{format_instant(first)} UTC."
        )
    return microseconds(first), microseconds(last)


def maintenance(network: Network, id: str, given: Given, instants: InstantReader) -> Maintenance:
    instants = in_zone(instants, given["timezone"])
    start, end = map(moment_at, interval(given["start"], given["end"], instants))
    groups = checked_groups(network, given["risk_groups"])
    if not (given["links"] or given["nodes"] or groups):
        raise InputError("A maintenance needs links, nodes or risk groups.")
    return Maintenance(
        id=id,
        start=start,
        end=end,
        links=_links(network, given["links"]),
        nodes=tuple(
            network.nodes[at] for at in with_edges(network, map(network.find_node, given["nodes"]))
        ),
        risk_groups=groups,
        capacity=parse_capacity(given["capacity"] or 0),
    )
