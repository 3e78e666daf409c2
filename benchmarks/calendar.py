"""The calendar beside the rules of OSCARS and SENSE: what it admits, and what a quote costs.

QUICKROUTE_BENCH_SHARED=../shared python -m benchmarks.calendar [--tiny] [--only PART]
"""

import argparse
import time
import tracemalloc
from contextlib import suppress
from datetime import timedelta
from functools import partial

import numpy as np

import quickroute as qr
from benchmarks import networks, transfers
from benchmarks.calendar_peers import Oscars, TenPaths
from benchmarks.timing import duration, print_table
from quickroute.algorithms.calendar import requests
from quickroute.model.instants import InstantReader
from tests.algorithms.calendar.oracle import World

BEFORE = transfers.START - timedelta(days=1)
GAPS = {"busy": 30, "overloaded": 10}
STEADY = 120
"""Seconds between arrivals at which waits do not grow. At the gaps above, a backlog does."""


def calendar_of(network, rule=None):
    calendar = qr.Calendar(network, now=BEFORE)
    if rule:
        calendar._ledger.placer = rule(calendar._ledger.placer)
    return calendar


def fill(calendar, rows, **terms):
    for row in rows:
        with suppress(qr.NoRoom):
            calendar.book(**row, **terms)
    return calendar


def replayed(network, calendar):
    """The count and the volume of its bookings, once a replay has found no link overbooked."""
    world, bookings = World(network), calendar.bookings
    world.hold(bookings)
    for hop, spans in world.held.items():
        if any(world.free(hop, start) < 0 for start, _, _ in spans):
            raise SystemExit(f"{hop} is overbooked.")
    if any(booking.late for booking in bookings):
        raise SystemExit("A booking is late.")
    return len(bookings), sum(booking.size for booking in bookings)


def admitted(network, rows, paths):
    together = calendar_of(network)
    bound = together.book_all(rows).bound
    calendars = [
        fill(calendar_of(network, Oscars), rows),
        fill(calendar_of(network, partial(TenPaths, paths=paths)), rows),
        fill(calendar_of(network), rows, goal="soonest"),
        fill(calendar_of(network), rows),
        fill(calendar_of(network), rows, movable=True),
        together,
    ]
    counts, volumes = zip(*(replayed(network, it) for it in calendars), strict=True)
    return [*counts, bound, volumes[-1] / volumes[0]]


def admissions(backbones, folder, tiny):
    rows = []
    for name, network in backbones.items():
        paths = {}
        for load, gap in GAPS.items():
            count, seeds = (40, [11]) if tiny else (500, [11, 12, 13])
            streams = [transfers.stream(network, count, gap, seed) for seed in seeds]
            results = {f"{name}, {load}, other seeds": streams}
            if folder and not tiny:
                results = {
                    f"{name}-{load}.csv": [transfers.case(folder, f"{name}-{load}")]
                } | results
            for label, each in results.items():
                *counts, volume = np.mean([admitted(network, it, paths) for it in each], axis=0)
                rows.append([label, *(f"{it:.0f}" for it in counts), f"{volume:.2f}"])
    rules = ["OSCARS", "SENSE", "`soonest`", "`lightest`", "and `movable`", "`book_all`", "bound"]
    print_table(["admitted of 500", *rules, "volume over OSCARS"], rows)


def booked(network, count, gap, timed=False):
    """A calendar with this many bookings, and transfers to quote from within their period."""
    rows, calendar, made = (
        transfers.stream(network, 2 * count if timed else count, gap, 1, timed),
        calendar_of(network),
        0,
    )
    for row in rows:
        with suppress(qr.NoRoom):
            calendar.book(**row)
            made += 1
        if made == count:
            break
    span, draw = row["earliest"] - transfers.START, np.random.default_rng(4)
    asked = transfers.stream(network, min(count, 500), gap, 2, timed=False)
    starts = (transfers.START + span * share for share in draw.random(len(asked)))
    asked = [
        {name: it[name] for name in ("source", "target", "size")} | {"earliest": start}
        for it, start in zip(asked, starts, strict=True)
    ]
    return calendar, asked


def medians(contenders, rounds=5):
    """Each is a list of calls. They take turns, and the first round only warms them up."""
    times = [[] for _ in contenders]
    for turn in range(rounds + 1):
        for calls, own in zip(contenders, times, strict=True):
            for call in calls:
                started = time.perf_counter()
                call()
                own += [time.perf_counter() - started] * bool(turn)
    return [np.median(own) for own in times]


def quotes(calendar, asked):
    return [partial(calendar.quote, **row) for row in asked]


def ratio_row(what, ours, floor, most):
    return [what, duration(ours), duration(floor), f"{ours / floor:.2f}", most]


def against_ten_paths(network, paths, count, gap, timed):
    """Both answer from the very same steps, behind the same reading of terms."""
    ours, asked = booked(network, count, gap, timed)
    theirs = calendar_of(network)
    theirs._ledger.capacity = ours._ledger.capacity
    theirs._ledger.placer = TenPaths(theirs._ledger.placer, paths)
    ends = np.array([[it.quote(**row).end.timestamp() for it in (ours, theirs)] for row in asked])
    if (ends[:, 0] > ends[:, 1]).any():
        raise SystemExit("A soonest quote ends later than one on ten paths.")
    waits = (ends - np.array([[row["earliest"].timestamp()] for row in asked])).mean(axis=0)
    kind = f"`{'lightest' if timed else 'soonest'}` bookings {gap} s apart"
    print(
        f"Among {kind}, {(ends[:, 0] < ends[:, 1]).mean():.0%} of quotes end sooner, "
        f"after {waits[0]:,.0f} s on average, against {waits[1]:,.0f} s."
    )

    def searches(calendar):
        ledger, instants = calendar._ledger, InstantReader(BEFORE)
        wanted = (requests.unplaced(network, None, row, instants) for row in asked)
        return [partial(ledger.find, booking, 0) for booking in wanted]

    what = f"a quote among {count:,} {kind}, beside ten paths"
    return [
        ratio_row(what, *medians([quotes(ours, asked), quotes(theirs, asked)]), 1),
        ratio_row("its search alone", *medians([searches(ours), searches(theirs)]), ""),
    ]


def growth(network, count):
    made, sizes = [], []
    for each in (10 * count, count):
        made.append(booked(network, each, STEADY))
        rows = transfers.stream(network, each, STEADY, 1, timed=False)
        tracemalloc.start()
        kept = fill(calendar_of(network), rows)
        sizes.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
        del kept
    what = f"a quote among {10 * count:,} bookings, beside {count:,}"
    return [
        ratio_row(what, *medians([quotes(*it) for it in made]), 2),
        ["their memory", *(f"{it / 1e6:.1f} MB" for it in sizes), f"{sizes[0] / sizes[1]:.2f}", 10],
    ]


def on_a_mesh(count):
    network = networks.mesh(count)
    router, (calendar, asked) = qr.Router(network, "search"), booked(network, count, STEADY)
    routes = [partial(router.route, it["source"], it["target"], it["size"]) for it in asked]
    dated = [it | {"due": it["earliest"] + timedelta(hours=12)} for it in asked]

    def lightly(row):
        with suppress(qr.NoRoom):
            calendar.quote(**row)

    soonest, lightest, floor = medians(
        [quotes(calendar, asked), [partial(lightly, it) for it in dated], routes], 1
    )
    what = f"a quote on {count:,} nodes with {count:,} bookings, beside a route by `search`"
    return [ratio_row(what, soonest, floor, 20), ratio_row("by `lightest`", lightest, floor, 20)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="check the answers on small networks")
    parser.add_argument("--only", choices=["admitted", "peers", "growth", "mesh"])
    options = parser.parse_args()
    folder, count = None if options.tiny else transfers.shared(), 60 if options.tiny else 10_000
    backbones = {"mesh": networks.mesh(25 if options.tiny else 80)}
    if folder:
        backbones = {name: transfers.backbone(folder, name) for name in ("geant", "esnet")}
    *_, network = backbones.values()
    if options.only in (None, "admitted"):
        admissions(backbones, folder, options.tiny)
    loads = (count, STEADY, False), (count, STEADY, True), (count // 4, GAPS["busy"], False)
    paths = {}
    parts = {
        "peers": lambda: [
            row for load in loads for row in against_ten_paths(network, paths, *load)
        ],
        "growth": lambda: growth(network, count // 2),
        "mesh": lambda: on_a_mesh(count),
    }
    if rows := [
        row for name, part in parts.items() if options.only in (None, name) for row in part()
    ]:
        print_table(["median", "ours", "beside", "ratio", "at most"], rows)


if __name__ == "__main__":
    main()
