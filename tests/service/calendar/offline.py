"""The service's decisions with no server: a clock to set, and dicts in place of Neo4j.

Records go through their stored form, so what is not stored is lost here too.
"""

import io
from collections import defaultdict
from datetime import timedelta
from functools import partial

import quickroute as qr
from quickroute.model.api.plans import Terms
from quickroute.model.instants import milliseconds
from quickroute.service.calendar import restrictions, verbs
from quickroute.service.calendar.calendar import ServiceCalendar
from quickroute.service.calendar.decision import decide
from quickroute.service.calendar.plan_runs import book_runs
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.history import Version
from quickroute.store.networks.rows import Delta, difference
from quickroute.store.networks.state import State
from quickroute.store.records.booking_record import BookingRecord
from quickroute.store.records.calendars import Agenda, BookingPlan
from tests.algorithms.calendar.oracle import T0

HOOK = verbs.Hook({"webhook": "https://hooks.example.com/"}, {})


class OfflineService:
    """It starts at T0. No worker runs unless `catch_up` or `run_for` is called."""

    def __init__(self, table):
        self.state = State(uid="u", version=1, base=qr.read(io.StringIO(table)))
        self.head = Head(*[None] * 8)._replace(name="wan", uid="u", version=1)
        self.calendar = ServiceCalendar(self.state.network, T0)
        self.plans, self.outcomes = {}, {}
        self.rows, self._restrictions, self._versions = {}, {}, {}
        self.histories, self.posts = defaultdict(list), defaultdict(list)
        """By uid, oldest first."""

    @property
    def now(self):
        return self.calendar.now

    def sleep(self, seconds):
        self.calendar.now += timedelta(seconds=seconds)

    def run_for(self, seconds):
        """With a worker that is never late."""
        end = self.now + timedelta(seconds=seconds)
        while True:
            self.catch_up()
            steps = [record.next_step for record in self.calendar.records.values()]
            self.calendar.now = min([end, *filter(None, steps)])
            if self.now == end:
                return self.catch_up()

    def update(self, link, **values):
        old = self.state.link(link)
        self._add_version(Delta(links={link: (old, old._replace(**values))}), "api")

    def sync(self, table):
        self._add_version(difference(self.state.network, qr.read(io.StringIO(table))), "import")

    def _add_version(self, delta, origin):
        self.state = self.state.after(delta)
        self.head = self.head._replace(version=self.head.version + 1)
        self._versions[self.head.version] = Version(milliseconds(self.now), origin, delta)
        self.calendar.ledger.follow(self.state.network)

    def decide(self, verb):
        missed = [each for number, each in self._versions.items() if number > self.head.repaired]
        return decide(self.calendar, self.head, missed, verb)

    def do(self, verb, *arguments, **keywords):
        decision = self.decide(lambda draft: verb(draft, *arguments, **keywords))
        for record, history, posts, _ in decision.bookings:
            self.rows[record.uid] = record.to_row()
            self.histories[record.uid] += history
            self.posts[record.uid] += [post.body for post in posts]
        for restriction in decision.restrictions:
            stored = restrictions.encode(restriction, milliseconds(self.now))
            self._restrictions[stored.kind, stored.id] = stored
        has_written = bool(decision.bookings or decision.restrictions)
        revision = self.head.revision + has_written
        self.head = self.head._replace(revision=revision, repaired=self.head.version)
        self.calendar.take_in([write.record for write in decision.bookings], decision.restrictions)
        return decision.answer

    def catch_up(self):
        called_off = {(it.plan_id, it.id) for it in self.records() if it.called_off}
        self.outcomes = self.do(book_runs, Agenda([*self.plans.values()], called_off))

    def restarted(self):
        """The calendar that another process would load."""
        calendar = ServiceCalendar(self.state.network, self.now)
        calendar.take_in(self.records(), map(restrictions.decode, self._restrictions.values()))
        return calendar

    def records(self):
        return [BookingRecord.from_row(row) for row in self.rows.values()]

    def record(self, id):
        """The latest that had the id."""
        return [record for record in self.records() if record.id == id][-1]

    def book(self, id, size, source="A", target="B", hold=None, **terms):
        given = {"id": id, "source": source, "target": target, "size": size, **terms}
        return self.do(verbs.book, given, hold, HOOK).booking

    def edit(self, id, **changes):
        return self.do(verbs.edit, self.record(id), changes).booking

    def add_maintenance(self, start, end, links, id="work", capacity=0, replace=False):
        given = {"start": start, "end": end, "links": links, "id": id, "capacity": capacity}
        given |= {"nodes": [], "risk_groups": [], "timezone": None}
        return self.do(partial(verbs.add_maintenance, may_replace=replace), given)

    def set_plan(self, name, size, **terms):
        """By default it runs at 02:00 each day, within two hours. Returns how its runs stand."""
        usual = {"cron": "0 2 * * *", "deadline": "2h", "book": True, "book_ahead": 1}
        given = {"network": "wan", "source": "A", "target": "B", "size": size} | usual | terms
        self.plans[name] = BookingPlan(name, name, Terms(**given))
        self.catch_up()
        return self.outcomes[name]

    def booking(self, id):
        return self.record(id).booking

    def story(self, id):
        return [entry.what for entry in self.histories[self.record(id).uid]]

    def told(self, id):
        """The `data` of each post, with its event."""
        posts = self.posts[self.record(id).uid]
        return [post["data"] | {"event": post["type"].removeprefix("booking.")} for post in posts]

    def events(self, id):
        return [data["event"] for data in self.told(id)]
