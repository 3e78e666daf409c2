"""REPETITA graphs: a section of nodes, then one of directed links that name them by position."""

from collections import Counter

from quickroute.ingest.common import cells, limits
from quickroute.ingest.common.draft import Draft
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.formats.tntp import check_count, whole_number

Rows = list[tuple[int, list[str]]]

_HEADERS = (["label", "x", "y"], ["label", "src", "dest", "weight", "bw", "delay"])


def _sections(draft: Draft, text: str) -> tuple[Rows, Rows]:
    sections: dict[str, Rows] = {"NODES": [], "EDGES": []}
    declared: dict[str, int | None] = {}
    rows = None
    for number, line in enumerate(limits.split_lines(draft.name, text), 1):
        fields = line.split()
        if len(fields) == 2 and (section := fields[0].upper()) in sections:
            rows, declared[section] = sections[section], whole_number(fields[1])
            if declared[section] is None:
                draft.refuse(number, f"expected a count of at most {limits.MAX_LINKS:,}.")
            limits.check(draft.name, declared[section] or 0, limits.MAX_LINKS, section.lower())
        elif not fields or fields[0].startswith("#") or line.lower().split() in _HEADERS:
            continue
        elif rows is None:
            draft.refuse(number, 'expected "NODES" and a count.')
        else:
            rows.append((number, fields))
    if declared.get("NODES") not in (None, len(sections["NODES"])):
        # Links name nodes by position, so one node too few would shift them all.
        found = len(sections["NODES"])
        draft.errors.append(f"{draft.name} declares {declared['NODES']} nodes and has {found}.")
    if not sections["EDGES"]:
        draft.errors.append(f'{draft.name} has no links under an "EDGES" line.')
    check_count(draft, declared.get("EDGES"), len(sections["EDGES"]), "links")
    return sections["NODES"], sections["EDGES"]


def read_repetita(draft: Draft, text: str, options: ReadOptions) -> None:
    nodes, edges = _sections(draft, text)
    draft.directed, draft.geographic = True, False
    draft.details["columns"] = {"capacity": "bw", "delay": "delay"}
    uses = Counter(fields[0] for _, fields in nodes)
    names = []
    for position, (number, (label, *point)) in enumerate(nodes):
        names.append(label if uses[label] == 1 else f"{label}.{position}")
        try:
            x, y = map(cells.coordinate, point)
        except ValueError:
            draft.refuse(number, "expected a label and two coordinates.")
            continue
        draft.add_node(names[-1], label=label if uses[label] > 1 else "", longitude=x, latitude=y)
    for number, fields in edges:
        if len(fields) != 6:
            draft.refuse(number, "expected label, src, dest, weight, bw and delay.")
            continue
        label, source, target, _, capacity, delay = fields
        start, end = whole_number(source), whole_number(target)
        if start is None or end is None or max(start, end) >= len(names):
            draft.refuse(number, f"src and dest must be node positions below {len(names)}.")
            continue
        draft.add_link(
            names[start], names[end], where=number, id=label, capacity=capacity, delay=delay
        )
