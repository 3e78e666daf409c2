"""Which windows a notice replaces. A window's id holds all that is kept of its notice."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

from quickroute.model.booking import Maintenance

_ID = re.compile(r"(.*)~([0-9a-f]{8})\.(\d+)(?:@(\d{8}T\d{6}Z))?")


class Subject(NamedTuple):
    """What a notice is about: an event, or one occurrence of it."""

    event: str
    occurrence: str = ""

    @classmethod
    def of(cls, provider: str, uid: str) -> "Subject":
        """Two carriers may use one UID."""
        return cls(hashlib.sha256(f"{provider.casefold()}\n{uid}".encode()).hexdigest()[:8])

    def at(self, start: datetime) -> "Subject":
        return Subject(self.event, f"{start.astimezone(UTC):%Y%m%dT%H%M%SZ}")


class Revision(NamedTuple):
    name: str
    subject: Subject
    sequence: int

    @property
    def id(self) -> str:
        """Such as WO-31415~5d41402a.2, with @20310106T020000Z for an occurrence of a series."""
        event, occurrence = self.subject
        return f"{self.name}~{event}.{self.sequence}{occurrence and '@'}{occurrence}"

    @classmethod
    def from_id(cls, id: str) -> "Revision | None":
        match = _ID.fullmatch(id)
        return cls(match[1], Subject(match[2], match[4] or ""), int(match[3])) if match else None


class Changes(NamedTuple):
    add: list[dict[str, Any]]
    same: list[Maintenance]
    remove: list[Maintenance]
    warnings: list[str]


def changes(
    rows: Iterable[dict[str, Any]], notices: Mapping[Subject, Revision], kept: Iterable[Maintenance]
) -> Changes:
    """What brings the windows that are `kept` up to date with a file's rows and notices."""
    found, now = Changes([], [], [], []), datetime.now(UTC)
    wanted = {row["id"]: row for row in rows}
    names = {it.name for it in notices.values()}
    sequences: dict[Subject, int] = {}
    oldest: dict[str, int] = {}
    for work in kept:
        if not (old := Revision.from_id(work.id)):
            continue
        event = old.subject.event
        sequences[old.subject] = old.sequence
        oldest[event] = min(old.sequence, oldest.get(event, old.sequence))
        new = notices.get(old.subject) or notices.get(Subject(event))
        if row := wanted.get(work.id):
            if (row["start"], row["end"], {*row["links"]}) == (work.start, work.end, {*work.links}):
                found.same.append(work)
                del wanted[work.id]
        elif old.subject.occurrence and work.end <= now:
            continue
        elif new and new.sequence < old.sequence:
            found.warnings.append(f"{work.id} is from a later notice, so it stays.")
        elif new:
            found.remove.append(work)
        elif old.name in names and all(event != it.event for it in notices):
            found.warnings.append(
                f"{work.id} has the same name and another UID, so it stays. "
                "If this notice replaces it, use `maintenance remove`."
            )
    for id, row in wanted.items():
        new = Revision.from_id(id)
        assert new is not None
        if new.sequence >= sequences.get(new.subject, oldest.get(new.subject.event, 0)):
            found.add.append(row)
    return found
