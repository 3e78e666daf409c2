"""Graphviz DOT: nodes, chains of edges, subgraphs and default attributes."""

import re
from itertools import pairwise, product

from quickroute.ingest.common import limits
from quickroute.ingest.common.documents import check_depth, check_size
from quickroute.ingest.common.draft import Draft, quoted
from quickroute.ingest.common.graphs import Edge, arrow_direction, fill_graph
from quickroute.ingest.common.options import ReadOptions
from quickroute.model.errors import InputError

_TOKEN = re.compile(
    r"""(\s+|//[^\n]*|/\*.*?(?:\*/|\Z)|^\#[^\n]*)
    |"(?:[^"\\]|\\.)*+"|<(?:[^<>]|<[^<>]*+>)*+>|--|->|-?[\w.]+|.""",
    re.S | re.M | re.X,
)
_DRAWING = ("len", "weight", "minlen", "pos")
"""Attributes that Graphviz lays a drawing out by, and that sound like facts."""

Attributes = dict[str, str]


class _Parser:
    def __init__(self, name: str, text: str) -> None:
        self.name, self.line = name, 1
        self._matches, self._next_line = _TOKEN.finditer(text), 1
        self.next = ""
        self.nodes: dict[str, Attributes] = {}
        self.edges: list[Edge] = []
        self.about: Attributes = {}
        self.take()

    def take(self) -> str:
        token, self.next, self.line = self.next, "", self._next_line
        for match in self._matches:
            self._next_line += match[0].count("\n")
            if match[1] is None:
                self.next = match[0]
                break
        return token

    def skip(self, *tokens: str) -> bool:
        return self.next.lower() in tokens and bool(self.take())

    def expect(self, wanted: str, *, met: bool) -> None:
        if not met:
            found = quoted(self.next) if self.next else "the end"
            raise InputError(
                f"{self.name} line {self._next_line}: expected {wanted} in Graphviz, not {found}."
            )

    def word(self) -> str:
        self.expect("a name", met=bool(re.match(r'["<].|-?[\w.]', self.next, re.S)))
        if (token := self.take())[0] not in '"<':
            return token
        return re.sub(r"\\[nlr]|\\\r?\n", " ", token[1:-1]).replace('\\"', '"')

    def attributes(self) -> Attributes:
        found = {}
        while self.skip("["):
            while not self.skip("]"):
                key = self.word()
                found[key] = self.word() if self.skip("=") else "true"
                self.skip(",", ";")
        return {key: value for key, value in found.items() if key not in _DRAWING}

    def block(self, outer: dict[str, Attributes], depth: int) -> list[tuple[str, str]]:
        """Read from { to }. Gives the nodes within, each with no port."""
        check_depth(self.name, depth)
        self.expect('"{"', met=self.skip("{"))
        defaults = {kind: dict(values) for kind, values in outer.items()}
        names: dict[str, str] = {}
        while not self.skip("}"):
            if (kind := self.next.lower()) in ("node", "edge", "graph"):
                self.take()
                (values := defaults.get(kind, self.about)).update(self.attributes())
                limits.check(self.name, len(values), limits.MAX_COLUMNS, "attributes")
            elif not self.skip(";", ","):
                names |= dict.fromkeys(self._statement(defaults, depth), "")
        return [*names.items()]

    def _operand(self, defaults: dict[str, Attributes], depth: int) -> list[tuple[str, str]]:
        if self.skip("subgraph") and self.next != "{":
            self.word()
        if self.next == "{":
            return self.block(defaults, depth + 1)
        name, port = self.word(), []
        if self.skip("="):
            self.about[name] = self.word()
            return []
        while self.skip(":"):
            port.append(self.word())
        self.nodes.setdefault(name, dict(defaults["node"]))
        copies = len(self.nodes) * len(defaults["node"])
        limits.check(self.name, copies, limits.MAX_CELLS, "default values")
        return [(name, "".join(port[:1]))]

    def _statement(self, defaults: dict[str, Attributes], depth: int) -> list[str]:
        line, chain = self._next_line, [self._operand(defaults, depth)]
        while self.skip("--", "->"):
            chain.append(self._operand(defaults, depth))
        own = self.attributes()
        for name, _ in chain[0] if len(chain) == 1 else ():
            self.nodes[name] |= own
        values = defaults["edge"] | own
        for tails, heads in pairwise(chain):
            count = len(self.edges) + len(tails) * len(heads)
            limits.check(self.name, count, limits.MAX_DOT_LINKS, "links in Graphviz")
            limits.check(self.name, count * len(values), limits.MAX_CELLS, "default values")
            for (source, near), (target, far) in product(tails, heads):
                ports = {"source_interface": near, "target_interface": far}
                ports = {end: port for end, port in ports.items() if port.strip("nsewc_")}
                self.edges.append(Edge(source, target, values | ports, line))
        return [name for operand in chain for name, _ in operand]


def _pointed(edge: Edge, *, directed: bool) -> Edge:
    """The edge, with the direction that its arrowheads show."""
    values = dict(edge.attributes)
    heads = values.pop("dir", "forward" if directed else "none")
    forth = heads in ("forward", "both") and values.pop("arrowhead", "") != "none"
    if not directed:  # there, an arrowhead is an ornament
        return edge._replace(attributes=values)
    return edge._replace(
        attributes={"directed": arrow_direction(heads in ("back", "both"), forth)} | values
    )


def read_dot(draft: Draft, text: str, options: ReadOptions) -> None:
    check_size(draft.name, text)
    limits.check_words(draft.name, text, limits.MAX_VALUES, "words")
    parser = _Parser(draft.name, text)
    strict = parser.skip("strict")
    draft.directed = parser.next.lower() == "digraph"
    parser.expect('"graph" or "digraph"', met=parser.skip("graph", "digraph"))
    if parser.next != "{":
        parser.word()
    parser.block({"node": {}, "edge": {}}, 1)
    parser.expect("only one graph", met=not parser.next)
    edges = parser.edges
    if strict:  # an edge that is named again is the same edge
        same: dict[object, Edge] = {}
        for edge in edges:
            key = edge[:2] if draft.directed else frozenset(edge[:2])
            first = same.get(key, edge)
            same[key] = first._replace(attributes={**first.attributes, **edge.attributes})
        edges = [*same.values()]
    edges = [_pointed(edge, directed=draft.directed) for edge in edges]
    for values in parser.nodes.values():
        values["label"] = values.get("label", "").replace("\\N", "")
    fill_graph(draft, parser.about, [*parser.nodes.items()], edges, options)
