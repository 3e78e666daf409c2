"""Streams of transfers: those in a folder of cases, and others like them from any seed."""

import csv
import os
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

import quickroute as qr

START = datetime(2031, 1, 6, tzinfo=UTC)
_FILES = {"geant": "data/zoo/Geant2009.graphml", "esnet": "data/esnet/links.csv"}


def shared():
    """The folder with cases/transfers and the two networks, or None if none is named."""
    if folder := os.environ.get("QUICKROUTE_BENCH_SHARED"):
        return Path(folder)
    print("GÉANT and ESnet are left out, as QUICKROUTE_BENCH_SHARED is not set.", file=sys.stderr)
    return None


def backbone(folder, name):
    return qr.read(folder / _FILES[name])


def case(folder, name):
    with open(folder / "cases" / "transfers" / f"{name}.csv", newline="") as file:
        return list(csv.DictReader(file))


def stream(network, count, gap, seed, timed=True):
    """Transfers that arrive `gap` seconds apart on average, between ends drawn by their capacity.

    Alone, each would take a log-normal time with a median of 10 minutes. If `timed`, it is due 2 to
    10 times that after it arrives.
    """
    draw, router, nodes = np.random.default_rng(seed), qr.Router(network), network.nodes
    weight = sum(
        np.bincount(end, network.capacity, len(nodes)) for end in (network.source, network.target)
    )
    transfers, arrival = [], START
    for pair in draw.choice(len(nodes), (2 * count + 20, 2), p=weight / weight.sum()).tolist():
        source, target = (nodes[end] for end in pair)
        if source != target and len(transfers) < count:
            alone = 600 * draw.lognormal()
            arrival += timedelta(seconds=round(draw.exponential(gap)))
            size = round(alone * router.route(source, target, "1EB").capacity / 8)
            due = arrival + timedelta(seconds=round(alone * draw.uniform(2, 10))) if timed else None
            terms = {"size": size, "earliest": arrival, "due": due}
            transfers.append(
                {"id": f"t{len(transfers)}", "source": source, "target": target} | terms
            )
    return transfers
