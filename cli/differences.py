"""The difference between two versions of a network, for people."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from quickroute.drawing.terminal import say
from quickroute.model.json_form import from_json_number
from quickroute.model.units import format_capacity, format_time

_LINES = 40
_JUMP = 100
_BARE = {"capacity": "bit/s", "delay": "seconds"}


def summary(counts: Mapping[str, int]) -> str:
    """Like "2 links added, 1 node removed"."""
    parts = []
    for key, count in counts.items():
        what, fate = key.split("_")
        if count:
            parts.append(f"{count:,} {what if count > 1 else what[:-1]} {fate}")
    return ", ".join(parts) or "no link or node changed"


def say_rows(
    changes: Mapping[str, Any],
    unitless: bool,
    lines: int = _LINES,
    say: Callable[[str], None] = say,
) -> None:
    """A line for each of the first links and nodes: + added, - removed, ~ changed."""
    entries = [(what, entry) for what in ("link", "node") for entry in changes[f"{what}s"]]
    for what, entry in entries[:lines]:
        before, after = entry["before"], entry["after"]
        if before and after:
            moved = (
                f"{key} {shown(key, before[key], unitless)} -> {shown(key, value, unitless)}"
                for key, value in after.items()
                if value != before[key] and key != "estimated"
            )
            say(f"  ~ {what} {entry['id']}: {', '.join(moved) or 'what is an estimate'}")
        else:
            details = f": {_link(before or after, unitless)}" if what == "link" else ""
            say(f"  {'+' if after else '-'} {what} {entry['id']}{details}")
    if (rest := sum(changes["counts"].values()) - lines) > 0:
        say(f"  and {rest:,} more")


def jumps(changes: Mapping[str, Any], unitless: bool) -> Iterator[str]:
    """A sentence for each value that has changed so much that its unit may be missing."""
    for entry in changes["links"]:
        for key, unit in _BARE.items() if entry["before"] and entry["after"] else ():
            old, new = entry["before"][key], entry["after"][key]
            if old and new and (factor := max(old / new, new / old)) > _JUMP:
                way, hint = "higher" if new > old else "lower", f" A bare number is {unit}."
                yield (
                    f"The {key} of {entry['id']} is now {factor:,.0f} times {way}."
                    + hint * (not unitless)
                )


def _link(row: Mapping[str, Any], unitless: bool) -> str:
    values = ", ".join(shown(key, row[key], unitless) for key in ("capacity", "delay"))
    return f"{row['source']} {'->' if row['directed'] else '<->'} {row['target']}, {values}"


def shown(key: str, value: Any, unitless: bool) -> str:
    if key == "capacity":
        return format_capacity(from_json_number(value), unitless)
    if key == "delay":
        return format_time(from_json_number(value), unitless)
    return "none" if value in (None, "", []) else str(value)
