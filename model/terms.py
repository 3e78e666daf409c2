"""What a transfer asks of the calendar.

Each term is declared once, as a field of `Transfer`. The keywords, the flags, the columns, the keys
in HTTP and the terms of a plan all follow from `TERMS`, which is made from those fields.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import MISSING, dataclass, field, fields
from datetime import datetime
from ipaddress import ip_network
from typing import Any, Literal, NamedTuple

from quickroute.model.errors import InputError, suggestion
from quickroute.model.instants import InstantReader, format_instant
from quickroute.model.json_form import JsonForm
from quickroute.model.names import NodeId, as_list
from quickroute.model.units import Quantity, format_capacity, parse_rate, parse_share, parse_size

MAX_RATE = 10**15
"""Bit/s. It keeps sums of rates within 64 bits on a link that has no limit."""
MAX_SIZE = 8e21
MAX_PRIORITY = 1_000_000

Goal = Literal["soonest", "lightest"]
Kind = Literal["instant", "rate", "share", "nodes", "names", "switch", "text", "plain"]
"""How a value is written in flags, tables and requests. A plain one is just its field's type."""


def _goal(value: object, name: str) -> str:
    if (goal := str(value).lower()) not in ("soonest", "lightest"):
        raise InputError(f'The goal "{value}" is neither soonest nor lightest.')
    return goal


def _rate(value: Quantity, name: str) -> float | None:
    rate = parse_rate(value, name)
    if name == "max_rate" and rate < 1:
        raise InputError(f'The max_rate "{value}" is under 1 bit/s. Leave it out for no limit.')
    if name == "min_rate" and rate > MAX_RATE:
        raise InputError(f'The min_rate "{value}" is over the limit of 1 Pbit/s.')
    return rate if 0 < rate < math.inf else None


def _priority(value: Any, name: str) -> int:
    with suppress(TypeError, ValueError, OverflowError):
        number = float(value)
        if number.is_integer() and abs(number) <= MAX_PRIORITY and not isinstance(value, bool):
            return int(number)
    raise InputError(
        f'The priority "{value}" is not a whole number within {MAX_PRIORITY:,} of 0. '
        "The higher goes first."
    )


def _switch(value: object, name: str) -> bool:
    if value not in (True, False):
        raise InputError(f'The term {name} must be true or false, not "{value}".')
    return bool(value)


def _address(value: object, name: str) -> str:
    try:
        network = ip_network(str(value).strip())
    except ValueError:
        network = None
    if network is None or "%" in str(value):
        raise InputError(
            f'The {name} "{value}" is no address or prefix, like 192.0.2.1 or 2001:db8::/48.'
        )
    return str(network[0] if network.num_addresses == 1 else network)


def _port(value: object, name: str) -> int:
    if not (re.fullmatch("[0-9]{1,5}", str(value)) and 0 < int(str(value)) < 2**16):
        raise InputError(f'The port "{value}" is not a whole number from 1 to 65535.')
    return int(str(value))


def _names(value: object, name: str) -> tuple[Any, ...]:
    return tuple(as_list(value))


class Term(NamedTuple):
    kind: Kind
    read: Callable[[Any, str], Any] | None
    """From what a caller gave, and the term's name. None for an instant."""
    placeholder: str | None
    help: str
    aliases: str = ""
    """Other headers for it, without spaces or punctuation."""
    bears_on: Literal["path", "time", "nothing"] = "time"
    """`most` takes those that bear on the path. Editing one that bears on nothing moves nothing."""

    def field(self, default: Any = MISSING) -> Any:
        return field(default=default, metadata={"term": self})

    @property
    def is_list(self) -> bool:
        return self.kind in ("nodes", "names")


@dataclass(frozen=True, kw_only=True, slots=True)
class Transfer(JsonForm):
    """A transfer and its terms. Sizes are in bits, rates in bit/s, and instants in UTC."""

    source: NodeId
    target: NodeId
    payload: float
    """The size that was asked for, without the overhead."""
    earliest: datetime = Term(
        "instant",
        None,
        "TIME",
        "When it may start: 2031-01-06T02:00Z or +2h. By default now.",
        "start starttime earlieststart notbefore ready release available availablefrom",
    ).field()
    due: datetime | None = Term(
        "instant",
        None,
        "TIME",
        "When it must have ended.",
        "duetime duedate dueby notafter latestend deadline",
    ).field(None)
    goal: Goal = Term(
        "plain", _goal, "GOAL", "soonest, or lightest, which is the default with a due time."
    ).field("soonest")
    min_rate: float | None = Term(
        "rate", _rate, "RATE", "The least rate that will do.", "minimumrate", "path"
    ).field(None)
    max_rate: float | None = Term(
        "rate", _rate, "RATE", "The most that the ends can do.", "maximumrate ratelimit", "path"
    ).field(None)
    overhead: float = Term(
        "share", parse_share, "SHARE", "What protocols add to the size, like 5%.", "", "path"
    ).field(0.0)
    avoid_nodes: tuple[NodeId, ...] = Term(
        "nodes", _names, "NODE", "Nodes to keep away from.", "avoidnode", "path"
    ).field(())
    avoid_links: tuple[str, ...] = Term(
        "names", _names, "ID", "Links to keep away from.", "avoidlink", "path"
    ).field(())
    avoid_risk_groups: tuple[str, ...] = Term(
        "names",
        _names,
        "GROUP",
        "Shared-risk groups to keep away from.",
        "avoidriskgroup avoidrisk avoidsrlg avoidsrlgs",
        "path",
    ).field(())
    priority: int = Term(
        "plain", _priority, "N", "The higher is placed first and moved last.", "prio", "nothing"
    ).field(0)
    movable: bool = Term(
        "switch",
        _switch,
        None,
        "Until it starts, it may be moved to make room.",
        "flexible",
        "nothing",
    ).field(False)
    source_ip: str | None = Term(
        "text", _address, "IP", "The sender's address or prefix, for --config.", "srcip", "nothing"
    ).field(None)
    target_ip: str | None = Term(
        "text",
        _address,
        "IP",
        "The receiver's address or prefix, for --config.",
        "dstip",
        "nothing",
    ).field(None)
    port: int | None = Term(
        "plain",
        _port,
        "PORT",
        "The receiver's TCP port, for --config.",
        "dstport tcpport",
        "nothing",
    ).field(None)


FIELDS = {each.name: each for each in fields(Transfer) if "term" in each.metadata}
"""Each term's type and default."""
TERMS: dict[str, Term] = {name: each.metadata["term"] for name, each in FIELDS.items()}


def terms_of_kind(*kinds: Kind) -> tuple[str, ...]:
    return tuple(name for name, term in TERMS.items() if term.kind in kinds)


AVOIDED = ("avoid_nodes", "avoid_links", "avoid_risk_groups")
OF_RUNS = tuple(name for name, term in TERMS.items() if term.kind != "instant")
"""The terms that a plan hands on to its runs. Their instants come from its schedule."""
_NEEDED = ("source", "target", "size")


def rows_of(transfers: object) -> list[Mapping[str, Any]]:
    """They are read before any lock is taken, as an iterator may use what is locked too."""
    is_list = isinstance(transfers, Iterable) and not isinstance(transfers, Mapping | str)
    rows: list[Any] = as_list(transfers) if is_list else [None]
    if not all(isinstance(row, Mapping) for row in rows):
        raise InputError(
            'Give a list of transfers, each a dict with "source", "target" and "size".'
        )
    return rows


def check_needed(given: Mapping[str, Any]) -> None:
    for name in _NEEDED:
        if given.get(name) is None:
            raise InputError(f"The {name} is missing.")


def read_term(name: str, value: object, instants: InstantReader) -> Any:
    """One term's value as `Transfer` keeps it. Raises InputError."""
    if name not in TERMS:
        hint = suggestion(name, TERMS) or f" The terms are {', '.join(TERMS)}."
        if name == "deadline":
            hint = ' Give "due", which is an instant, like +2h.'
        raise InputError(f'There is no term "{name}".{hint}')
    read = TERMS[name].read
    return read(value, name) if read else instants.read(value, f"{name} time")


def read_transfer(given: Mapping[str, Any], instants: InstantReader) -> dict[str, Any]:
    """The fields of a Transfer, from a source, a target, a size and terms. Raises InputError."""
    check_needed(given)
    payload = parse_size(given["size"])
    if not 0 < payload <= MAX_SIZE:
        raise InputError(f'The size "{given["size"]}" must be more than 0, and 1,000 EB at most.')
    values = {"source": given["source"], "target": given["target"], "payload": payload}
    for name, value in given.items():
        unsaid = name in _NEEDED or (value is None and name in TERMS)
        if not unsaid and (kept := read_term(name, value, instants)) is not None:
            values[name] = kept
    earliest, due = values.setdefault("earliest", instants.now), values.get("due")
    if due is not None and due <= earliest:
        raise InputError(
            f"It is due at {format_instant(due)} UTC, which is not after its earliest start, "
            f"{format_instant(earliest)} UTC."
        )
    if values.setdefault("goal", "lightest" if due else "soonest") == "lightest" and not due:
        raise InputError("The goal lightest needs a due time.")
    least, most = values.get("min_rate", 0), values.get("max_rate", math.inf)
    if least > most:
        raise InputError(
            f"The min_rate, {format_capacity(least)}, is over the max_rate, "
            f"{format_capacity(most)}."
        )
    return values


def avoids(transfer: Transfer) -> bool:
    return bool(transfer.avoid_nodes or transfer.avoid_links or transfer.avoid_risk_groups)


def default_goal(transfer: Transfer) -> Goal:
    return "lightest" if transfer.due else "soonest"


def given_of(transfer: Transfer) -> dict[str, Any]:
    """The reverse of `read_transfer`."""
    given = {name: getattr(transfer, name) for name in ("source", "target", *TERMS)}
    return given | {"size": transfer.payload / 8}
