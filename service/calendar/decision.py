"""Deciding: from a calendar's records and a time to changes and events, with no server."""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

from quickroute.model.api.access import NOBODY, Authorship
from quickroute.service.calendar.calendar import ServiceCalendar
from quickroute.service.calendar.draft import Draft
from quickroute.service.calendar.network_changes import follow_network
from quickroute.service.calendar.restrictions import Restriction
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.history import Version
from quickroute.store.records.calendars import BookingWrite

Answer = TypeVar("Answer")


class Decision(NamedTuple, Generic[Answer]):
    answer: Answer
    """What the verb returned."""
    bookings: list[BookingWrite]
    restrictions: list[Restriction]
    moved: int


def is_behind(head: Head) -> bool:
    """Whether the network has a calendar that is yet to be repaired for its latest version."""
    return head.revision > 0 and head.repaired < head.version


def decide(
    calendar: ServiceCalendar,
    head: Head,
    missed: Sequence[Version],
    verb: Callable[[Draft], Answer],
    by: Authorship = NOBODY,
) -> Decision[Answer]:
    """The calendar is left as it was. `missed` has the versions since its last repair."""
    capacity = calendar.ledger.capacity
    with calendar.ledger.journal(keep=False) as journal:
        calendar.take_moves()
        draft = Draft(calendar, head, journal)
        _catch_up(draft, missed)
        carried_over = {place: capacity.get(*place) for place in journal.restrictions}

        draft.by = by
        answer = verb(draft)
        draft.record_moves()

        restrictions = []
        for place in journal.restrictions:
            value = capacity.get(*place)
            keeps_author = place in carried_over and carried_over[place] is value
            restrictions.append(Restriction(*place, value, None if keeps_author else by))
        return Decision(answer, [*draft.writes.values()], restrictions, draft.moved)


def _catch_up(draft: Draft, missed: Sequence[Version]) -> None:
    """The repair comes before the clock, or a transfer whose link failed would end as done.

    Only holds go first, as they expire whatever the network did.
    """
    due = draft.calendar.due()
    holds = [id for id in due if draft.ledger.entries[id].is_hold]
    for id in holds:
        draft.follow_clock(id)
    if is_behind(draft.head):
        follow_network(draft, missed)
    for id in sorted({*due, *(write.record.id for write in draft.writes.values())}):
        draft.follow_clock(id)
    if holds:
        draft.calendar.retry()
        draft.record_moves()
