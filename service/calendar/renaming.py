"""Carrying all that a calendar says of a link over to the link's new id."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.model.booking import Booking, Leg, changed
from quickroute.service.calendar.draft import Draft
from quickroute.store.records.booking_record import BookingRecord

Renamed = Mapping[str, str]
Node = TypeVar("Node")
Value = TypeVar("Value")


def with_new_ids(links: Iterable[str], renamed: Renamed) -> list[str]:
    return [renamed.get(link, link) for link in links]


def rename_links(draft: Draft, renamed: Renamed) -> None:
    _rename_restrictions(draft.ledger, renamed)
    for id in list(draft.ledger.entries):
        record = draft.record(id)
        assert record
        if own := sorted(_links_named(record) & renamed.keys()):
            why = " ".join(f"{link} is now called {renamed[link]}." for link in own)
            draft.restate(_renamed_record(record, renamed), why)


def _links_named(record: BookingRecord) -> set[str]:
    segments = [*record.booking.segments, *filter(None, [record.displaced_from])]
    return {*record.booking.avoid_links, *(link for each in segments for link in each.links)}


def _renamed_record(record: BookingRecord, renamed: Renamed) -> BookingRecord:
    former, postponed = record.displaced_from, record.postponed
    return replace(
        record,
        booking=_renamed_booking(record.booking, renamed),
        displaced_from=former and _renamed_segment(former, renamed),
        postponed=postponed and replace(postponed, told=_renamed_booking(postponed.told, renamed)),
    )


def _renamed_booking(booking: Booking, renamed: Renamed) -> Booking:
    segments = tuple(_renamed_segment(segment, renamed) for segment in booking.segments)
    return changed(
        booking,
        segments=segments,
        earlier=segments[: len(booking.earlier)],
        links=with_new_ids(booking.links, renamed),
        avoid_links=tuple(with_new_ids(booking.avoid_links, renamed)),
    )


def _renamed_segment(segment: Leg, renamed: Renamed) -> Leg:
    return replace(segment, links=with_new_ids(segment.links, renamed))


def _rename_restrictions(ledger: Ledger, renamed: Renamed) -> None:
    capacity = ledger.capacity
    for work in list(capacity.maintenance.values()):
        if not renamed.keys().isdisjoint(work.links):
            links = tuple(with_new_ids(work.links, renamed))
            ledger.restrict("maintenance", work.id, replace(work, links=links))

    loads = {key: load for key, load in capacity.loads.items() if key[0] in renamed}
    for key in loads:
        ledger.restrict("load", key, None)
    for key, load in _by_new_direction(loads, renamed).items():
        ledger.restrict("load", key, load)

    recent, usual = capacity.measured
    if recent and any(link in renamed for link, _ in recent.rates):
        rates = _by_new_direction(recent.rates, renamed)
        ledger.restrict("measured", "recent", recent._replace(rates=rates))
    if usual and any(link in renamed for link, _ in usual):
        ledger.restrict("measured", "usual", _by_new_direction(usual, renamed))


def _by_new_direction(
    values: Mapping[tuple[str, Node], Value], renamed: Renamed
) -> dict[tuple[str, Node], Value]:
    return {(renamed.get(link, link), node): value for (link, node), value in values.items()}
