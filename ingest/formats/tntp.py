"""TNTP road networks: directed links, and zones that a route may not pass through."""

import re

import numpy as np

from quickroute.ingest.common import limits
from quickroute.ingest.common.draft import Column, Draft, quoted
from quickroute.ingest.common.options import ReadOptions

_TAG = re.compile(r"<([^>]*)>\s*(.*)")
_COUNTS = ("NUMBER OF NODES", "NUMBER OF LINKS", "FIRST THRU NODE")


def whole_number(text: str) -> int | None:
    """The number that a count or a node's position spells, or None."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None


def check_count(draft: Draft, declared: int | None, found: int, what: str) -> None:
    """A file that has fewer records than it declares was cut short, or edited carelessly."""
    if declared is not None and declared != found:
        draft.warnings.append(f"{draft.name} declares {declared:,} {what} and has {found:,}.")


def _fields(line: str, width: int) -> list[str]:
    """A row's cells. Tabs may pad a row, so two mean an empty cell only if one is then missing."""
    fields = line.replace(";", " ").split()
    if 0 < len(fields) < width:
        tabbed = [cell.strip() for cell in line.strip("; \t").split("\t")]
        return tabbed if len(fields) < len(tabbed) <= width else fields
    return fields


def read_tntp(draft: Draft, text: str, options: ReadOptions) -> None:
    declared: dict[str, int] = {}
    sources, targets, capacities, delays, lines = [], [], [], [], []
    width = 0
    for number, line in enumerate(limits.split_lines(draft.name, text), 1):
        line = line.strip()
        if line.startswith("~") and "capacity" in line.lower():
            width = len([name for name in line[1:].split("\t") if name.strip(" ;")])
        if tag := _TAG.match(line):
            if (key := tag[1].strip().upper()) in _COUNTS:
                if (count := whole_number(tag[2])) is None:
                    draft.refuse(number, f"<{key}> {quoted(tag[2])} is not a whole number.")
                    continue
                limits.check(draft.name, count, limits.MAX_LINKS, f"as its <{key}>")
                declared[key] = count
        elif fields := _fields(line.partition("~")[0], width):
            width = width or len(fields)
            ends = [whole_number(end) for end in fields[:2]]
            if len(fields) < 5 or ends[0] is None or ends[1] is None:
                draft.refuse(number, "expected two node numbers, a capacity, a length and a time.")
                continue
            sources.append(ends[0])
            targets.append(ends[1])
            capacities.append(fields[2])
            delays.append(fields[4])
            lines.append(number)
    nodes, codes = np.unique(np.array(sources + targets, np.int64), return_inverse=True)
    names = list(map(str, nodes.tolist()))
    for node, name in zip(nodes.tolist(), names, strict=True):
        draft.add_node(name, transit=node >= declared.get("FIRST THRU NODE", 0))
    draft.links = {
        "source": Column(names, codes[: len(lines)]),
        "target": Column(names, codes[len(lines) :]),
        "capacity": Column(capacities),
        "delay": Column(delays),
    }
    draft.places, draft.directed = lines, True
    draft.details["columns"] = {"capacity": "capacity", "delay": "free_flow_time"}
    check_count(draft, declared.get("NUMBER OF LINKS"), len(lines), "links")
