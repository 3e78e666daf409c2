"""Whatever is asked, fails or is overslept, the service's decisions hold up.

The network's true past is kept here, apart from the product, and so is a sender that does just what
its webhook is told, as one written for the last release would.
"""

from collections import defaultdict
from contextlib import suppress
from datetime import timedelta
from itertools import chain, count, pairwise

from hypothesis import settings, strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import quickroute as qr
from quickroute.service.calendar import verbs
from tests.algorithms.calendar.oracle import T0
from tests.service.calendar.offline import OfflineService

ENDS = {"ab": "AB", "ac": "AC", "cb": "CB", "bd": "BD"}
REFUSALS = (qr.NoRoom, qr.Conflict, qr.InputError)

ids = st.sampled_from("uvwxyz")
links = st.sampled_from(sorted(ENDS))
seconds = st.sampled_from([1, 3, 10, 30])
sizes = st.sampled_from(["1GB", "5GB", "20GB", "60GB"])
rates = st.sampled_from([0.0, 0.0, 2e9, 4e9, 8e9])


class Service(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.names = {link: link for link in ENDS}
        self.true_link = dict(self.names)
        self.capacities = {link: [(T0, 8e9 if link == "ab" else 4e9)] for link in ENDS}
        self.delays = dict.fromkeys(ENDS, 0.001)
        self.works, self.numbers = {}, count()
        self.service = OfflineService(self.table())
        self.finished_early, self.is_caught_up = set(), True

    def table(self):
        rows = (
            f"{self.names[link]},{a},{b},{self.capacities[link][-1][1]}bps,{self.delays[link]}s\n"
            for link, (a, b) in ENDS.items()
        )
        return "id,source,target,capacity,delay\n" + "".join(rows)

    def after(self, seconds):
        return self.service.now + timedelta(seconds=seconds)

    def ask(self, request, *arguments, **keywords):
        with suppress(*REFUSALS):
            request(*arguments, **keywords)
            self.is_caught_up = True
            return True

    @rule(
        id=ids,
        ends=st.sampled_from(["AB", "AB", "AD", "CB", "BA"]),
        size=sizes,
        wait=st.sampled_from([0, 0, 5, 20]),
        window=st.sampled_from([None, 30, 120]),
        more=st.fixed_dictionaries(
            {},
            optional={
                "movable": st.just(True),
                "priority": st.integers(0, 2),
                "max_rate": st.sampled_from(["2Gbps", "4Gbps"]),
                "goal": st.just("soonest"),
            },
        ),
        hold=st.sampled_from([None, None, None, 10]),
    )
    def book(self, id, ends, size, wait, window, more, hold):
        times = {"earliest": self.after(wait), "due": window and self.after(wait + window)}
        self.ask(self.service.book, id, size, *ends, hold=hold, **times, **more)

    @precondition(lambda self: self.service.calendar.records)
    @rule(pick=st.integers(0, 5), verb=st.sampled_from([verbs.cancel, verbs.commit, verbs.finish]))
    def act(self, pick, verb):
        record = self.live(pick)
        if self.ask(self.service.do, verb, record) and verb is verbs.finish:
            self.finished_early.add(record.uid)

    @precondition(lambda self: self.service.calendar.records)
    @rule(pick=st.integers(0, 5), size=sizes, what=st.sampled_from(["size", "due", "max_rate"]))
    def edit(self, pick, size, what):
        value = {"size": size, "due": self.after(90), "max_rate": "3Gbps"}[what]
        self.ask(self.service.edit, self.live(pick).id, **{what: value})

    def live(self, pick):
        records = [*self.service.calendar.records.values()]
        return records[pick % len(records)]

    @rule(link=links, wait=seconds, span=seconds, left=rates, id=st.sampled_from("mn"))
    def maintain(self, link, wait, span, left, id):
        start, end, named = self.after(wait), self.after(wait + span), [self.names[link]]
        self.service.add_maintenance(start, end, named, id, f"{left}bps", replace=True)
        self.forget_work(id)
        self.works[id] = link, start, end, left
        self.is_caught_up = True

    @precondition(lambda self: self.service.calendar.maintenance)
    @rule(pick=st.sampled_from([0, -1]))
    def call_off(self, pick):
        id = self.service.calendar.maintenance[pick].id
        self.ask(self.service.do, verbs.remove_maintenance, id)
        self.forget_work(id)

    def forget_work(self, id):
        """What has passed of it stays true."""
        if work := self.works.pop(id, None):
            link, start, end, left = work
            self.works[next(self.numbers)] = link, start, min(end, self.service.now), left

    @rule(link=links, load=st.sampled_from(["0", "1Gbps", "3Gbps"]), wait=seconds)
    def set_load(self, link, load, wait):
        given = {"link": self.names[link], "load": [(self.after(wait), load)]}
        self.ask(self.service.do, verbs.set_load, given)

    @rule(share=st.sampled_from([0, 0.3]))
    def set_headroom(self, share):
        self.ask(self.service.do, verbs.set_headroom, share)

    @rule(name=st.sampled_from("pq"), size=sizes, movable=st.booleans())
    def set_plan(self, name, size, movable):
        self.service.set_plan(name, size, cron="* * * * *", deadline="50s", movable=movable)
        self.is_caught_up = True

    @rule(link=links, capacity=rates)
    def change_capacity(self, link, capacity):
        self.service.update(self.names[link], capacity=capacity)
        self.capacities[link].append((self.service.now, capacity))
        self.is_caught_up = False

    @rule(link=links, delay=st.sampled_from([0.001, 0.5]))
    def change_delay(self, link, delay):
        self.service.update(self.names[link], delay=delay)
        self.delays[link], self.is_caught_up = delay, False

    @rule(link=links)
    def rename(self, link):
        self.names[link] = f"{link}{next(self.numbers)}"
        self.true_link[self.names[link]] = link
        self.service.sync(self.table())
        self.is_caught_up = False

    @rule(seconds=seconds)
    def oversleep(self, seconds):
        self.service.sleep(seconds)
        self.is_caught_up = False

    @rule(seconds=st.sampled_from([0, 1, 3, 10, 30]))
    def work(self, seconds):
        self.service.run_for(seconds)
        self.is_caught_up = True

    @rule()
    def restart(self):
        restarted = self.service.restarted()
        assert restarted.records == self.service.calendar.records
        self.service.calendar = restarted

    @rule()
    def decide_and_write_nothing(self):
        before = self.held()
        first, second = (self.service.decide(verbs.cancel_for_deletion) for _ in range(2))
        assert (first, self.held()) == (second, before)

    def held(self):
        entries = self.service.calendar.ledger.entries
        return {id: (entry.booking, entry[2:]) for id, entry in entries.items()}

    def capacity_at(self, link, moment):
        whole = [capacity for since, capacity in self.capacities[link] if since <= moment][-1]
        under = (
            left
            for on, start, end, left in self.works.values()
            if on == link and start <= moment < end
        )
        return min([whole, *under])

    @invariant()
    def no_link_has_carried_or_is_promised_more_than_it_has(self):
        if not self.is_caught_up:
            return
        uses = defaultdict(list)
        for record in self.service.records():
            for segment in record.booking.segments:
                start = max(segment.start, self.service.now) if record.expires else segment.start
                for name, node in zip(segment.links, segment.nodes, strict=False):
                    uses[self.true_link[name], node].append((start, segment.end, segment.rate))
        for (link, _), own in uses.items():
            moments = {start for start, _, _ in own} | {work[1] for work in self.works.values()}
            for moment in moments | {since for since, _ in self.capacities[link]}:
                used = sum(rate for start, end, rate in own if start <= moment < end)
                assert used <= self.capacity_at(link, moment), (link, moment, own)

    @invariant()
    def segments_follow_each_other_and_add_up(self):
        for record in self.service.records():
            booking = record.booking
            assert all(one.end <= other.start for one, other in pairwise(booking.segments))
            if booking.state not in ("cancelled", "expired", "stranded"):
                assert sum(each.size for each in booking.segments) == booking.payload
            for each in () if record.uid in self.finished_early else booking.segments:
                took = (each.end - each.start).total_seconds()
                assert abs(took - each.delay - each.size / each.rate) < 2e-6
            if booking.state == "done":
                assert booking.end <= self.service.now

    @invariant()
    def the_history_and_the_posts_tell_one_story(self):
        for record in self.service.records():
            history, posts = self.service.histories[record.uid], self.service.posts[record.uid]
            events = [event for entry in history for event in entry.events]
            assert [post["type"] for post in posts] == [f"booking.{it}" for it in events]
            assert [post["data"]["number"] for post in posts] == [*range(1, len(posts) + 1)]
            assert events.count("ended") == bool(record.ended) == (events[-1:] == ["ended"])
            assert history[0].what in ("booked", "held")
            place = ("state", "late", "links", "rate", "start", "end")
            assert all(getattr(history[-1], key) == getattr(record.booking, key) for key in place)
            if record.booking.state == "done" or record.booking.sent:
                assert "started" in events
            if record.booking.late and not record.ended:
                assert "late" in events

    @invariant()
    def bad_news_never_has_a_good_reason(self):
        for post in chain.from_iterable(self.service.posts.values()):
            if post["type"] in ("booking.late", "booking.stranded"):
                assert post["data"]["why"] != "Room has come free."

    @invariant()
    def a_sender_that_obeys_its_webhook_sends_just_what_is_booked(self):
        if not self.is_caught_up:
            return
        for record in self.service.records():
            sending = None
            for post in self.service.posts[record.uid]:
                data = post["data"]
                if post["type"] != "booking.late":
                    path = [self.true_link[name] for name in data["links"]]
                    sending = (path, data["rate"]) if data["state"] == "running" else None
            segment = None if record.expires else record.booking.segment_at(self.service.now)
            booked = segment and ([self.true_link[name] for name in segment.links], segment.rate)
            assert sending == booked

    def teardown(self):
        """With the network mended, everything ends."""
        self.service.plans.clear()
        for link in ENDS:
            self.change_capacity(link, 8e9)
        self.work(100_000)
        assert not self.service.calendar.records
        self.the_history_and_the_posts_tell_one_story()
        self.no_link_has_carried_or_is_promised_more_than_it_has()


TestService = Service.TestCase
TestService.settings = settings(stateful_step_count=30)
