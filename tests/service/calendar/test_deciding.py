"""What the service decides, and what it says of that. No server runs, and no test waits."""

import pytest

import quickroute as qr
from quickroute.service.calendar import verbs
from tests.algorithms.calendar.oracle import at
from tests.service.calendar.offline import OfflineService

# A GB takes a second from A to B, and two seconds by C.
DETOUR = """id,source,target,capacity,delay
ab,A,B,8Gbps,0ms
ac,A,C,4Gbps,0ms
cb,C,B,4Gbps,0ms
"""
ONE_LINK = "id,source,target,capacity,delay\nab,A,B,8Gbps,0ms\n"
GB = 8e9


def spans(booking):
    return [(each.links, each.start, each.end) for each in booking.segments]


@pytest.fixture
def wan():
    return OfflineService(DETOUR)


@pytest.fixture
def line():
    return OfflineService(ONE_LINK)


def test_a_transfer_whose_link_died_unseen_is_stranded_with_what_had_arrived(line):
    line.book("x", "40GB")
    line.sleep(2), line.update("ab", capacity=0.0), line.sleep(60), line.catch_up()
    booking = line.booking("x")
    assert (booking.state, booking.sent, booking.size) == ("stranded", 2 * GB, 38 * GB)
    assert (line.events("x"), line.told("x")[-1]["why"]) == (["started", "stranded"], "ab is down.")


def test_a_failure_counts_though_the_link_is_back_before_anyone_looks(line):
    line.book("x", "40GB")
    line.sleep(2), line.update("ab", capacity=0.0)
    line.sleep(50), line.update("ab", capacity=8e9)
    line.sleep(10), line.catch_up()
    assert spans(line.booking("x")) == [(["ab"], at(0), at(2)), (["ab"], at(62), at(100))]
    assert line.told("x")[-1]["why"] == "ab was down at 2031-01-06 00:00:02 UTC."


def test_nothing_counts_after_a_failure_though_a_later_segment_was_due(line):
    line.book("x", "40GB")
    line.add_maintenance(at(20), at(30), ["ab"])
    line.sleep(5), line.update("ab", capacity=0.0)
    line.sleep(55), line.update("ab", capacity=8e9), line.catch_up()
    assert spans(line.booking("x")) == [(["ab"], at(0), at(5)), (["ab"], at(60), at(95))]


def test_a_request_repairs_before_it_lets_the_clock_end_anything(wan):
    wan.book("x", "40GB")
    wan.sleep(2), wan.update("ab", capacity=0.0), wan.sleep(60)
    wan.book("other", "1GB", "B", "A")
    assert spans(wan.booking("x")) == [(["ab"], at(0), at(2)), (["ac", "cb"], at(62), at(138))]


def test_a_link_that_fails_after_the_end_leaves_a_transfer_done(line):
    line.book("x", "40GB", earliest=at(5))
    line.sleep(50), line.update("ab", capacity=0.0), line.catch_up()
    assert (line.story("x"), line.booking("x").end) == (["booked", "started", "done"], at(45))


def test_one_that_never_began_has_no_start_in_its_history(line):
    line.book("x", "40GB", earliest=at(5))
    line.update("ab", capacity=0.0), line.sleep(60), line.catch_up()
    assert (line.events("x"), line.booking("x").segments) == (["stranded"], ())


def test_a_transfer_sends_until_the_work_begins_and_is_told_only_then(line):
    line.book("x", "100GB", due=at(105), goal="soonest")
    line.run_for(1)
    [move] = line.add_maintenance(at(90), at(100), ["ab"]).moves
    assert spans(move.new) == [(["ab"], at(0), at(90)), (["ab"], at(100), at(110))]
    assert (move.new.state, line.events("x")) == ("running", ["started", "late"])
    assert line.histories[line.record("x").uid][-1].meanwhile.end == at(90)
    line.run_for(88)
    assert line.events("x") == ["started", "late"]
    line.run_for(30)
    told = [(it["event"], it["state"], it["number"]) for it in line.told("x")[2:]]
    assert told == [("moved", "booked", 3), ("started", "running", 4), ("ended", "done", 5)]
    assert 'maintenance "work"' in line.told("x")[2]["why"]


def test_if_the_work_is_called_off_in_time_the_sender_never_hears_of_it(line):
    whole = line.book("x", "100GB")
    line.run_for(1), line.add_maintenance(at(90), at(100), ["ab"])
    line.run_for(1), line.do(verbs.remove_maintenance, "work"), line.run_for(200)
    assert (line.events("x"), spans(line.booking("x"))) == (["started", "ended"], spans(whole))


def test_a_sender_that_was_told_it_is_late_hears_when_it_is_not(line):
    whole = line.book("x", "100GB", due=at(105), goal="soonest")
    line.run_for(1), line.add_maintenance(at(90), at(100), ["ab"])
    line.run_for(1), line.do(verbs.remove_maintenance, "work")
    told = [(it["event"], it["state"], it["late"]) for it in line.told("x")[1:]]
    assert told == [("late", "running", True), ("moved", "running", False)]
    assert spans(line.booking("x")) == spans(whole)


def test_a_sender_is_told_why_it_must_stop_though_the_rest_has_since_gained(line):
    line.book("x", "100GB")
    line.run_for(1)
    line.add_maintenance(at(90), at(100), ["ab"], id="first")
    line.add_maintenance(at(100), at(500), ["ab"], id="second")
    line.do(verbs.remove_maintenance, "second"), line.run_for(95)
    [moved] = line.told("x")[1:]
    assert (moved["event"], line.booking("x").start) == ("moved", at(100))
    assert moved["why"].startswith('ab has the maintenance "first"')


@pytest.mark.parametrize("verb", [verbs.cancel, verbs.finish])
def test_one_that_gave_way_goes_on_when_the_other_ends_early(line, verb):
    line.book("long", "1000TB", max_rate="4Gbps", priority=1), line.book("short", "50GB")
    line.run_for(10), line.update("ab", capacity=4e9), line.run_for(10)
    line.do(verb, line.record("long"))
    assert spans(line.booking("short")) == [(["ab"], at(0), at(10)), (["ab"], at(20), at(110))]


def test_work_that_is_moved_away_lets_the_bookings_back(line):
    before = line.book("x", "10GB", earliest=at(100))
    line.add_maintenance(at(50), at(3_000_000), ["ab"])
    [move] = line.add_maintenance(at(500), at(600), ["ab"], replace=True).moves
    assert (move.old.start, spans(move.new)) == (at(3_000_000), spans(before))


def test_a_late_event_gives_the_true_reason(line):
    line.book("x", "10GB", earliest=at(10), due=at(30))
    line.update("ab", capacity=0.0), line.run_for(40)
    line.update("ab", capacity=8e9), line.catch_up()
    [late] = (it for it in line.told("x") if it["event"] == "late")
    assert late["why"] == "It has a path again, but no room before its due time."


@pytest.mark.parametrize("terms", [{}, {"due": at(30)}])
def test_a_shorter_delay_is_no_move(line, terms):
    line.update("ab", delay=1.0)
    before = line.book("x", "10GB", earliest=at(10), **terms)
    line.update("ab", delay=0.5), line.catch_up()
    assert (before.end - line.booking("x").end).total_seconds() == 0.5
    assert (line.story("x"), line.events("x")) == (["booked", "retimed"], [])


def test_a_reused_id_is_another_booking(line):
    line.book("x", "1GB"), line.sleep(5)
    line.book("x", "2GB")
    first, second = line.records()
    assert (first.booking.state, second.booking.state) == ("done", "running")
    assert ([it["number"] for it in line.told("x")], line.story("x")) == ([1], ["booked"])
    with pytest.raises(qr.Conflict, match="has ended"):
        line.do(verbs.cancel, first)


def test_what_ends_early_keeps_only_the_segments_that_it_held(line):
    for id in ("cancelled", "done"):
        line.book(id, "100GB", max_rate="4Gbps")
    line.book("held", "1GB", "B", "A", hold=5, earliest=at(0))
    line.run_for(1), line.add_maintenance(at(90), at(100), ["ab"]), line.run_for(9)
    cancelled = line.do(verbs.cancel, line.record("cancelled")).booking
    done = line.do(verbs.finish, line.record("done")).booking
    assert spans(cancelled) == spans(done) == [(["ab"], at(0), at(10))]
    assert (cancelled.segments[0].size, done.segments[0].size) == (5 * GB, 100 * GB)
    assert (line.booking("held").state, line.booking("held").segments) == ("expired", ())


def test_a_booking_outlives_the_link_that_it_avoids(wan):
    wan.book("x", "1GB", hold=60, earliest=at(0), avoid_links=["ac"])
    wan.sync(ONE_LINK), wan.run_for(5)
    assert wan.edit("x", size="2GB").avoid_links == ("ac",)
    wan.sleep(1)
    assert wan.do(verbs.commit, wan.record("x")).booking.state == "running"
    assert wan.edit("x", avoid_links=None).avoid_links == ()


def test_a_stated_goal_outlasts_a_restart_and_a_new_due_time(line):
    line.book("stated", "1GB", earliest=at(10), goal="soonest")
    line.book("unstated", "1GB", "B", "A", earliest=at(10))
    line.calendar = line.restarted()
    assert [line.edit(id, due=at(99)).goal for id in ("stated", "unstated")] == [
        "soonest",
        "lightest",
    ]


def test_a_renamed_link_keeps_its_bookings_maintenance_load_and_avoidance(wan):
    running = wan.book("x", "50GB")
    wan.book("shy", "1GB", earliest=at(500), avoid_links=["ab"])
    wan.add_maintenance(at(100), at(200), ["ab"])
    wan.do(verbs.set_load, {"link": "ab", "load": "1Gbps", "source": "B"})
    wan.sleep(5), wan.sync(DETOUR.replace("ab,", "core,")), wan.sleep(5), wan.catch_up()
    assert spans(wan.booking("x")) == [(["core"], running.start, running.end)]
    assert (wan.events("x"), wan.booking("shy").avoid_links) == (["started"], ("core",))
    assert wan.histories[wan.record("x").uid][-1].why == "ab is now called core."
    calendar = wan.restarted()
    [step] = calendar.usage("core", at(100), at(200), source="B")
    assert (step.capacity, step.load) == (0, 1e9)


def test_a_link_that_failed_and_was_then_renamed_still_failed(line):
    line.book("x", "40GB")
    line.sleep(2), line.update("ab", capacity=0.0)
    line.sleep(2), line.update("ab", capacity=8e9)
    line.sleep(50), line.sync(ONE_LINK.replace("ab,", "core,")), line.catch_up()
    assert spans(line.booking("x")) == [(["core"], at(0), at(2)), (["core"], at(54), at(92))]


RUN = "nightly@20310106T0200Z"


def test_a_plan_hands_its_terms_to_its_runs_but_for_those_set_on_a_run(line):
    terms = {"max_rate": "2Gbps", "overhead": "10%", "priority": 3, "target_ip": "192.0.2.1"}
    line.set_plan("nightly", "100GB", goal="soonest", **terms)
    run = line.booking(RUN)
    assert (run.rate, run.size, run.priority, run.target_ip) == (2e9, 110 * GB, 3, "192.0.2.1")
    line.edit(RUN, priority=9)
    line.set_plan("nightly", "100GB", goal="soonest", **terms | {"priority": 1, "port": 22})
    edited = line.booking(RUN)
    assert (edited.priority, edited.port, spans(edited)) == (9, 22, spans(run))
    line.edit(RUN, priority=None), line.catch_up()
    assert line.booking(RUN).priority == 1


def test_a_run_stays_booked_if_its_plans_new_terms_do_not_fit(line):
    line.set_plan("nightly", "1TB")
    before = line.booking(RUN)
    outcome = line.set_plan("nightly", "9TB")
    assert (line.booking(RUN), outcome.booked) == (before, 0)
    assert "stays booked as it was, as the new terms do not fit" in outcome.problem


@pytest.mark.parametrize("shrunk", [{"size": "3TB"}, {"size": "3TB", "min_rate": "5Gbps"}])
def test_a_plan_that_shrinks_makes_room_for_one_at_risk(line, shrunk):
    line.set_plan("nightly", "6TB")
    assert "is not booked" in line.set_plan("other", "2TB", deadline="1h").problem
    line.set_plan("nightly", **shrunk)
    assert [(it.booked, it.problem) for it in line.outcomes.values()] == [(1, None)] * 2


def test_runs_go_with_their_plan_unless_they_have_begun(line):
    line.set_plan("nightly", "1TB", goal="soonest")
    line.run_for(7201)
    line.plans.clear(), line.catch_up()
    assert [record.booking.state for record in line.records()] == ["running", "cancelled"]
    assert line.events("nightly@20310107T0200Z") == ["ended"]


def test_a_move_for_more_headroom_does_not_say_that_the_link_has_changed(line):
    line.book("x", "40GB", earliest="+1h")
    line.do(verbs.set_headroom, 0.25)
    assert line.told("x")[-1]["why"] == "ab has 8 Gbit/s, of which 25% is kept as headroom."
