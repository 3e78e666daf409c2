"""Counts for monitoring. Bookings and webhook posts that are long over cost them nothing."""

from typing import get_args

from quickroute.model.api.access import Networks
from quickroute.model.api.plans import PlanState
from quickroute.model.api.records import JobState
from quickroute.model.api.status import Counts
from quickroute.model.booking import ACTIVE
from quickroute.store.connections.database import Row, Runner

_FAILED_MS = 86_400_000
_WITHIN = "($within IS NULL OR network IN $within)"
_BOOKINGS = f"""
    MATCH (n:QuickrouteNetwork {{status: 'ready'}}) WITH n.uid AS uid, n.name AS network
    WHERE {_WITHIN} UNWIND $active AS state
    MATCH (b:QuickrouteBooking {{uid: uid, state: state}})
    RETURN network, state, count(*) AS count, count(CASE WHEN b.late THEN 1 END) AS late
"""
_PLANS = f"""
    MATCH (p:QuickroutePlan) WITH p, p.subject AS network WHERE {_WITHIN}
    RETURN network, CASE WHEN p.paused THEN 'paused' ELSE p.state END AS state, count(*) AS count
"""
# An owner is a plan's id, or a network's uid and a booking's id with a slash between.
_WEBHOOKS = f"""
    CALL {{
        MATCH (d:QuickrouteDelivery) WHERE d.due > 0
        RETURN d, CASE size(d.attempts) WHEN 0 THEN 'pending' ELSE 'retrying' END AS state
        UNION ALL
        MATCH (d:QuickrouteDelivery) WHERE d.failed > timestamp() - {_FAILED_MS}
        RETURN d, 'failed' AS state
    }}
    WITH split(d.plan, '/')[0] AS owner, state, count(*) AS posts
    OPTIONAL MATCH (p:QuickroutePlan {{id: owner}})
    OPTIONAL MATCH (n:QuickrouteNetwork {{uid: owner}})
    WITH coalesce(p.subject, n.name) AS network, state, posts
    WHERE network IS NOT NULL AND {_WITHIN} RETURN network, state, sum(posts) AS count
"""
_JOBS = """
    MATCH (j:QuickrouteJob) WHERE $within IS NULL OR j.subject IN $within
    RETURN j.state AS state, count(*) AS count,
        max(CASE j.state WHEN 'queued' THEN timestamp() - j.created ELSE 0 END) AS wait
"""


def read(runner: Runner, within: Networks, networks: list[str]) -> Row:
    """The counts of `Neo4jFacts`. Each of `networks` has every state, if only as 0."""
    names = None if within is None else [*within]
    jobs, plans, bookings, webhooks = (
        runner.run(query, within=names, active=[*ACTIVE])
        for query in (_JOBS, _PLANS, _BOOKINGS, _WEBHOOKS)
    )

    def by_network(rows: list[Row], *states: str) -> Counts:
        named = sorted({*networks, *(row["network"] for row in rows)})
        counts = {name: dict.fromkeys(states, 0) for name in named}
        for row in rows:
            counts[row["network"]][row["state"]] = row["count"]
        return counts

    late = dict.fromkeys(networks, 0)
    for row in bookings:
        late[row["network"]] = late.get(row["network"], 0) + row["late"]
    return {
        "jobs": dict.fromkeys(get_args(JobState), 0) | {it["state"]: it["count"] for it in jobs},
        "job_wait": max([0, *(row["wait"] for row in jobs)]) / 1000,
        "plans": by_network(plans, *get_args(PlanState), "paused"),
        "bookings": by_network(bookings, *ACTIVE),
        "late_bookings": late,
        "webhooks": by_network(webhooks, "pending", "retrying", "failed"),
    }
