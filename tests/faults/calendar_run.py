"""The calendar's part of a fault run: a small, crowded network of its own, and a receiver."""

import secrets
import time

from quickroute.model.api.network_document import MEDIA_TYPE, encode_network
from tests.faults import calendar_checker, calendar_clients, checker
from tests.faults.calendar_clients import GIGA, now
from tests.faults.clients import PATIENCE, Api, settle
from tests.faults.history import CalendarEnding, Diary, History
from tests.faults.inbox import Inbox
from tests.networks import network_of
from tests.service.checks import grid


class CalendarRun:
    """Its requests are noted in `calls`, which is the whole run's."""

    def __init__(self, deployment, seed, urls, calls):
        self.name, self.diary = f"booked-{secrets.token_hex(4)}", Diary()
        links = {
            id: link._replace(capacity=GIGA * link.capacity, delay=link.delay / 1000)
            for id, link in grid(3, seed).items()
        }
        self.history, self._url = History(links, calls), f"/v1/networks/{self.name}"
        self.api, self.inbox = Api(urls, deployment.token, self.history), Inbox()
        hook = self.inbox.hook

        def client(kind, role, *more):
            return kind(self.api, self.name, f"{seed} {role}", *more)

        diary, database = self.diary, deployment.store.database
        self.bookers = [client(calendar_clients.Booker, it, diary, hook) for it in ("b1", "b2")]
        self.breaker = client(calendar_clients.Breaker, "breaker", diary, database)
        self.maintainer = client(calendar_clients.Maintainer, "maintainer", diary)
        self.owner = client(calendar_clients.PlanOwner, "owner", hook)
        self.pauses = dict.fromkeys(self.bookers, 0.5)
        self.pauses |= {self.breaker: 1.0, self.maintainer: 2.0, self.owner: 10.0}
        self.ending = None

        content = encode_network(network_of(links.values(), unitless=False))
        job = self.api.json("PUT", self._url, content=content, headers={"Content-Type": MEDIA_TYPE})
        self.api.ended(job["id"])
        question = {"source": "0.0", "target": "2.2", "size": "1GB", "due": "+1h"}
        for url in urls:  # on a cold machine the first one compiles
            self.api.http.get(f"{url}{self._url}/quote", params=question, timeout=PATIENCE)

    def close(self):
        for name in self.owner.plans:
            self.api.call("DELETE", f"/v1/plans/{name}")
        self.api.call("DELETE", self._url)
        self.api.http.close()
        self.inbox.close()

    def check(self, seconds=checker.RECOVERY_SECONDS):
        """Give the service this long to settle, and return the violations."""
        api, diary, deadline = self.api, self.diary, time.monotonic() + seconds
        diary.closed = now()

        def has_caught_up():
            plans[:] = api.items("/v1/plans", network=self.name)
            bookings.update((it["uid"], it) for it in api.items(f"{self._url}/bookings"))
            return not any(calendar_checker.overdue(it, diary) for it in bookings.values()) and (
                not any(calendar_checker.unbooked(plan, bookings) for plan in plans)
            )

        # Bookings go on starting and ending. A write waits for all that were begun before it.
        cut, plans, bookings = now(), [], {}
        api.call("DELETE", f"{self._url}/bookings/none")
        settle(has_caught_up, deadline)
        left = deadline - time.monotonic()  # the reading below is our time, not the service's
        ending = self.ending = CalendarEnding(
            cut=cut,
            log=api.items(f"{self._url}/changes")[::-1],
            bookings=bookings,
            stories={id: api.items(f"{self._url}/bookings/{id}/history")[::-1] for id in bookings},
            maintenance={it["id"] for it in api.items(f"{self._url}/maintenance")},
            plans=[it | {"history": api.items(f"/v1/plans/{it['name']}/history")} for it in plans],
            posts=[],
        )

        def has_all_events():
            ending.posts[:] = self.inbox.bodies()
            return not any(calendar_checker.missing_events(ending))

        settle(has_all_events, time.monotonic() + left)
        return calendar_checker.violations(self.history, diary, ending)

    def counts(self):
        """For the report, once it has been checked."""
        ending, diary = self.ending, self.diary
        entries = [entry for story in ending.stories.values() for entry in story]
        verbs = [verb for verb, _ in diary.acknowledged]
        return {
            "bookings": len(ending.bookings),
            "runs of plans among them": sum(bool(it["plan"]) for it in ending.bookings.values()),
            "acknowledged commits, edits and endings": len(verbs) - verbs.count("book"),
            "holds that expired": sum(it["what"] == "expired" for it in entries),
            "moves": sum(it["what"] == "moved" for it in entries),
            "maintenance windows": len(diary.windows),
            "versions that bookings were replayed against": len(ending.log) + 1,
            **self.inbox.counts("of the calendar"),
        }
