"""GraphML, with the Topology Zoo's attributes and yEd's labels and arrowheads."""

from collections.abc import Iterator

from quickroute.ingest.common import limits
from quickroute.ingest.common.documents import Element, parse_xml
from quickroute.ingest.common.draft import Draft
from quickroute.ingest.common.graphs import ARROWS, Edge, arrow_direction, fill_graph, follow_arrows
from quickroute.ingest.common.options import ReadOptions
from quickroute.model.errors import InputError


def _descendants(element: Element) -> Iterator[Element]:
    for child in element.children:
        yield child
        yield from _descendants(child)


class _Keys:
    """The names and defaults of attributes, which elements refer to by key id."""

    def __init__(self, root: Element) -> None:
        self._names: dict[str | None, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        for key in root.all("key"):
            id = key.attributes.get("id", "")
            self._names[id] = key.attributes.get("attr.name", id)
            default = key.text_at("default")
            for tag, defaults in self._defaults.items():
                if default and key.attributes.get("for", "all") in (tag, "all"):
                    defaults[self._names[id]] = default

    def check_defaults(self, name: str, elements: int) -> None:
        """Every element gets a copy of the defaults, so a small file could fill the memory."""
        most = max(map(len, self._defaults.values()))
        limits.check(name, most * elements, limits.MAX_CELLS, "default values")

    def values(self, element: Element) -> dict[str, str]:
        values = dict(self._defaults[element.tag])
        for data in element.all("data"):
            key = data.attributes.get("key", "")
            if not data.children:
                values[self._names.get(key, key)] = data.text
            for part in _descendants(data):
                if part.tag in ("NodeLabel", "EdgeLabel") and part.text.strip():
                    values.setdefault("label", part.text.strip())
                elif part.tag == "Arrows":
                    ends = (part.attributes.get(end, "none") for end in ("source", "target"))
                    values[ARROWS] = arrow_direction(*(head != "none" for head in ends))
        return values


def read_graphml(draft: Draft, text: str, options: ReadOptions) -> None:
    root = parse_xml(draft.name, text)
    graphs = list(root.all("graph"))
    if root.tag != "graphml":
        raise InputError(f"{draft.name} is XML, but neither GraphML nor SNDlib: <{root.tag}>.")
    if len(graphs) != 1:
        raise InputError(f"{draft.name} holds {len(graphs)} graphs, and I need exactly one.")
    keys, nodes, edges = _Keys(root), [], []
    draft.directed = graphs[0].attributes.get("edgedefault", "").lower() == "directed"
    elements = list(_descendants(graphs[0]))
    keys.check_defaults(draft.name, sum(each.tag in ("node", "edge") for each in elements))
    for element in elements:
        own = element.attributes
        if element.tag == "node":
            nodes.append((own.get("id", ""), keys.values(element)))
        elif element.tag == "edge":
            values: dict[str, str] = {key: own[key] for key in ("id", "directed") if key in own}
            values |= keys.values(element)
            edges.append(Edge(own.get("source", ""), own.get("target", ""), values, element.line))
        elif element.tag == "hyperedge":
            draft.refuse(element.line, "a hyperedge is no link. Draw it as a node with links.")
    fill_graph(draft, keys.values(graphs[0]), nodes, follow_arrows(draft, edges), options)
