"""`quickroute status`: what is wrong with the service, and what to do."""

from typing import TYPE_CHECKING

import typer

from quickroute.cli.flags import options
from quickroute.cli.service_commands import connect
from quickroute.drawing.terminal import say, say_json, say_table
from quickroute.model.units import format_time

if TYPE_CHECKING:
    from quickroute.model.api.status import Status

_EXIT_CODES = {"ok": 0, "warning": 1, "critical": 3}


def status(as_json: options.AsJson = False) -> None:
    """Say what is wrong with the service, and what to do.

    Exit codes: 0 all is well, 1 something needs attention, 3 a part of the service is down.
    """
    with connect() as client:
        found = client.status()
    if as_json:
        say_json(found.model_dump(mode="json"))
    else:
        say_table(_rows(found), "<<")
        for alert in found.alerts:
            where = f" @{alert.network}" if alert.network else ""
            say()
            say(f"{alert.severity}{where}: {alert.summary}")
            say(f"  {alert.advice}")
        if not found.alerts:
            say()
            say("Nothing is wrong.")
    raise typer.Exit(_EXIT_CODES[found.status])


def _rows(found: "Status") -> list[list[str]]:
    neo4j, redis = found.neo4j, found.redis
    rows = [["Neo4j", "up" if neo4j else "down"], ["Redis", "up" if redis else "down"]]
    if redis:
        lag = "not heard" if redis.relay_lag is None else format_time(round(redis.relay_lag, 1))
        rows += [["workers", str(redis.workers)], ["relay's lag", lag]]
        rows += [["queued tasks", _totals(redis.queues)]] if redis.queues else []
    if neo4j:
        rows += [["networks", str(len(neo4j.networks))], ["jobs", _totals(neo4j.jobs)]]
        for name in ("plans", "bookings", "webhooks"):
            rows.append([name, _totals(*getattr(neo4j, name).values())])
    return rows


def _totals(*counts: dict[str, int]) -> str:
    sums = {state: sum(it[state] for it in counts) for first in counts[:1] for state in first}
    return ", ".join(f"{count} {state}" for state, count in sums.items() if count) or "none"
