"""GML as it is really written: parallel links with no multigraph flag, and repeated labels."""

import html
import re
from typing import Any, NamedTuple

from quickroute.ingest.common import cells, limits
from quickroute.ingest.common.documents import check_depth, check_size
from quickroute.ingest.common.draft import Draft, quoted
from quickroute.ingest.common.graphs import ARROWS, Edge, arrow_direction, fill_graph, follow_arrows
from quickroute.ingest.common.options import ReadOptions
from quickroute.model.errors import InputError

_TOKEN = re.compile(r'\r\n?|\n|#[^\r\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,10};")


class _Entry(NamedTuple):
    key: str
    value: Any
    """Text, or a list of entries."""
    line: int


def _parse(name: str, text: str) -> list[_Entry]:
    open_lists: list[list[_Entry]] = [[]]
    key, line = None, 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] in "\r\n#":
            line += token[0] != "#"
        elif key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token == "]":
            wanted = "a key" if key is None else f"a value for {quoted(key)}"
            raise InputError(f"{name} line {line}: expected {wanted}, not {quoted(token)}.")
        elif token == "[":
            check_depth(name, len(open_lists))
            open_lists[-1].append(_Entry(key, [], line))
            open_lists.append(open_lists[-1][-1].value)
            key = None
        else:
            value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))
            open_lists[-1].append(_Entry(key, value, line))
            key, line = None, line + token.count("\n")
    if key is not None or len(open_lists) > 1:
        raise InputError(f"{name} ends too soon: a bracket or a quote is not closed.")
    return open_lists[0]


def _attributes(entries: list[_Entry]) -> dict[str, Any]:
    """The plain values. A key that repeats holds a list, as GML has no other way to write one."""
    gathered: dict[str, list[str]] = {}
    for key, value, _ in entries:
        if isinstance(value, str) and value != "_networkx_list_start":
            gathered.setdefault(key, []).append(value)
    return {key: values if len(values) > 1 else values[0] for key, values in gathered.items()}


def _drawn(entries: list[_Entry]) -> dict[str, str]:
    """The direction of an edge that yEd has drawn, which has an entry for each arrowhead."""
    for key, value, _ in entries:
        if key == "graphics" and isinstance(value, list):
            style = _attributes(value)
            heads = (
                style.get(f"{end}Arrow", "none") != "none" or style.get("arrow") in (word, "both")
                for end, word in (("source", "first"), ("target", "last"))
            )
            return {ARROWS: arrow_direction(*heads)}
    return {}


def read_gml(draft: Draft, text: str, options: ReadOptions) -> None:
    check_size(draft.name, text)
    limits.check_marks(draft.name, text, '["', limits.MAX_VALUES, "brackets and quotes")
    limits.check_words(draft.name, text, 2 * limits.MAX_VALUES, "keys and values")
    top = _parse(draft.name, text)
    graphs = [value for key, value, _ in top if key == "graph" and isinstance(value, list)]
    if len(graphs) != 1:
        raise InputError(f"{draft.name} holds {len(graphs)} graphs, and I need exactly one.")
    nodes, edges = [], []
    for key, entries, line in graphs[0]:
        if key not in ("node", "edge") or isinstance(entries, str):
            continue
        values = _attributes(entries)
        if key == "node":
            nodes.append((cells.as_text(values.pop("id", values.get("label"))), values))
        else:
            source, target = (cells.as_text(values.pop(end, "")) for end in ("source", "target"))
            edges.append(Edge(source, target, _drawn(entries) | values, line))
    graph = _attributes(graphs[0])
    graph |= {key: value for key, value, _ in graphs[0] if key == "stats"}
    draft.directed = bool(cells.truth(graph.get("directed")))
    by_yed = any(key == "Creator" and value == "yFiles" for key, value, _ in top)
    edges = follow_arrows(draft, edges, drawn=by_yed)
    fill_graph(draft, graph, nodes, edges, options)
