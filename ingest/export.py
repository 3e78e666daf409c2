"""A network as a file, a NetworkX graph or a pandas frame. Each reads back to the same network."""

import csv
import gzip
import io
import json
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from quickroute.ingest.assembly.assembler import ESTIMATED_WORDS
from quickroute.ingest.common import cells
from quickroute.ingest.common.graphs import LISTED_FROM
from quickroute.ingest.common.outputs import replacing
from quickroute.ingest.common.quantities import SENTINELS
from quickroute.ingest.common.rows import needs_literal_reading
from quickroute.ingest.formats.objects import NODES_KEY
from quickroute.model.attributes import ATTRIBUTES, Values
from quickroute.model.errors import InputError
from quickroute.model.network import Network

if TYPE_CHECKING:
    import pandas

Columns = dict[str, list[Any]]

_UNITS = {"capacity_unit": "bit/s", "delay_unit": "s"}
_TABLE_HEADERS = {"capacity": "capacity_bps", "delay": "delay_s"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_GRAPHML_TYPES = dict.fromkeys(("capacity", "delay", "longitude", "latitude", "x", "y"), "double")
_GRAPHML_TYPES |= dict.fromkeys(("directed", "transit"), "boolean")
_GRAPHML_TYPES |= {name: "long" for name, it in ATTRIBUTES.items() if it.kind.type is int}


def _attribute_columns(ids: Iterable[Any], given: Mapping[Any, Values]) -> Columns:
    present = {name for values in given.values() for name in values}
    names = (name for name in ATTRIBUTES if name in present)
    return {name: [given.get(id, {}).get(name) for id in ids] for name in names}


def _link_columns(network: Network) -> Columns:
    columns: Columns = {
        "id": list(network.links),
        "source": network.nodes.take(network.source),
        "target": network.nodes.take(network.target),
        "capacity": network.capacity.tolist(),
        "delay": network.delay.tolist(),
        "directed": network.directed.tolist(),
    }
    if network.risk_groups:
        groups = (network.risk_groups.get(link, ()) for link in network.links)
        columns["srlg"] = [cells.join_list(names) for names in groups]
    # This column also tells a reader that a value like 2^32 - 1 or a name like N/A is meant.
    if network.estimated is not None and network.estimated.any():
        columns["not_stated"] = [ESTIMATED_WORDS[bits] for bits in network.estimated.tolist()]
    elif np.isin([network.capacity, network.delay], SENTINELS).any() or needs_literal_reading(
        network.nodes
    ):
        columns["not_stated"] = [ESTIMATED_WORDS[0]] * len(network.links)
    return columns | _attribute_columns(network.links, network.link_attributes)


def _node_columns(network: Network) -> Columns:
    columns: Columns = {"id": list(network.nodes)}
    if network.labels is not None:
        columns["label"] = list(network.labels)
    if network.coordinates is not None:
        on_globe = not (np.abs(network.coordinates) > (360, 90)).any()
        axes = ("longitude", "latitude") if on_globe else ("x", "y")
        for axis, values in zip(axes, network.coordinates.T.tolist(), strict=True):
            columns[axis] = [None if math.isnan(value) else value for value in values]
    if not network.transit.all():
        columns["transit"] = network.transit.tolist()
    return columns | _attribute_columns(network.nodes, network.node_attributes)


def _records(columns: Columns) -> Iterator[dict[str, Any]]:
    for row in zip(*columns.values(), strict=True):
        yield {
            key: value for key, value in zip(columns, row, strict=True) if value not in (None, "")
        }


def _table(network: Network) -> tuple[Columns, Columns | None]:
    """The links under headers that carry the units, and the nodes if links do not tell them all."""
    headers = {} if network.unitless else _TABLE_HEADERS
    links = {headers.get(key, key): values for key, values in _link_columns(network).items()}
    nodes = _node_columns(network)
    isolated = len(np.union1d(network.source, network.target)) < len(network.nodes)
    return links, nodes if isolated or len(nodes) > 1 else None


def _about(network: Network) -> dict[str, str]:
    return {} if network.unitless else dict(_UNITS)


def _all_directed(network: Network) -> bool:
    return bool(network.directed.any() and network.directed.all())


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return cells.guarded(value) if isinstance(value, str) else value


def _csv(network: Network) -> str:
    links, nodes = _table(network)
    header = [*links, "node", *list(nodes)[1:]] if nodes else list(links)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    padding = [""] * (len(header) - len(links))
    writer.writerows([*map(_cell, row), *padding] for row in zip(*links.values(), strict=True))
    if nodes:
        padding = [""] * len(links)
        writer.writerows([*padding, *map(_cell, row)] for row in zip(*nodes.values(), strict=True))
    return text.getvalue()


def _json(network: Network) -> str:
    links = _link_columns(network)
    for key in ("capacity", "delay"):  # JSON has no infinity, and null would be a gap
        links[key] = ["inf" if math.isinf(value) else value for value in links[key]]

    def lines(columns: Columns) -> str:
        rows = (json.dumps(record, ensure_ascii=False, default=int) for record in _records(columns))
        return "[\n  " + ",\n  ".join(rows) + "\n ]"

    return (
        f'{{\n "directed": {json.dumps(_all_directed(network))},\n "multigraph": true,\n'
        f' "graph": {json.dumps(_about(network))},\n'
        f' "nodes": {lines(_node_columns(network))},\n "edges": {lines(links)}\n}}\n'
    )


def _graphml_element(tag: str, own: tuple[str, ...], record: dict[str, Any]) -> str:
    attributes = "".join(f" {key}={quoteattr(str(record.pop(key)))}" for key in own)
    return f"    <{tag}{attributes}>{_graphml_data(record)}</{tag}>"


def _graphml_data(record: dict[str, Any]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, str):
            return escape(value, {"\r": "&#13;"})
        return "INF" if value == math.inf else str(value).lower()

    return "".join(f'<data key="{key}">{text(value)}</data>' for key, value in record.items())


def _graphml(network: Network) -> str:
    about, nodes, links = _about(network), _node_columns(network), _link_columns(network)
    ends = ("id", "source", "target")
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *(
            f'  <key id="{key}" for="{tag}" attr.name="{key}" '
            f'attr.type="{_GRAPHML_TYPES.get(key, "string")}"/>'
            for tag, keys in (("graph", about), ("node", nodes), ("edge", links))
            for key in keys
            if key not in ends
        ),
        f'  <graph edgedefault="{"directed" if _all_directed(network) else "undirected"}">'
        + _graphml_data(about),
        *(_graphml_element("node", ends[:1], node) for node in _records(nodes)),
        *(_graphml_element("edge", ends, link) for link in _records(links)),
        "  </graph>\n</graphml>\n",
    ]
    for line in filter(_NOT_IN_XML.search, lines):
        raise InputError(
            f"XML cannot hold the control character in {line.strip()[:200]!a}. "
            "Export as CSV or JSON."
        )
    return "\n".join(lines)


_WRITERS: dict[str, Callable[[Network], str]] = {"csv": _csv, "graphml": _graphml, "json": _json}


def write(network: Network, destination: Any, format: str | None = None) -> None:
    """Write a network to a path, "-" (standard output) or an open file, in UTF-8.

    `format` is "csv", "graphml" or "json". Without it a path's extension decides, and a stream gets
    CSV. A path that ends in .gz is gzipped. Raises InputError if the file cannot be written.
    """
    is_path = isinstance(destination, str | os.PathLike) and destination != "-"
    name = str(destination if is_path else getattr(destination, "name", "")).lower()
    extension = name.removesuffix(".gz").rpartition(".")[2]
    format = (format or (extension if is_path or extension in _WRITERS else "csv")).lower()
    if format not in _WRITERS:
        raise InputError(
            f'I cannot write the format "{format}". End the name in .csv, .graphml or .json, '
            "or choose one of these with --to."
        )
    text = _WRITERS[format](network)
    if is_path:
        # Without a byte-order mark, Excel reads accented names in a CSV wrongly.
        data = text.encode("utf-8-sig" if format == "csv" and not text.isascii() else "utf-8")
        with replacing(Path(destination), "wb") as file:
            file.write(gzip.compress(data, mtime=0) if name.endswith(".gz") else data)
        return
    stream: Any = getattr(sys.stdout, "buffer", sys.stdout) if destination == "-" else destination
    if hasattr(stream, "isatty") and stream.isatty():  # names must not steer a terminal
        text = re.sub(r"[^ -~\r\n]", _escaped, text)
    stream.write(text if hasattr(stream, "encoding") else text.encode())


def _escaped(character: re.Match[str]) -> str:
    return character[0] if character[0].isprintable() else ascii(character[0])[1:-1]


def to_networkx(network: Network) -> Any:
    """A NetworkX multigraph, keyed by link id, with `capacity` and `delay` on each edge.

    It is directed if any link is, and then a full-duplex link is an edge each way.
    """
    try:
        import networkx
    except ImportError:
        raise InputError("This needs NetworkX. Install it with: pip install networkx") from None
    kind = networkx.MultiDiGraph if network.directed.any() else networkx.MultiGraph
    graph = kind(**_about(network))
    graph.add_nodes_from((node.pop("id"), node) for node in _records(_node_columns(network)))
    for link in _records(_link_columns(network)):
        source, target = link.pop("source"), link.pop("target")
        if link["id"] in network.link_attributes:
            link[LISTED_FROM] = source
        graph.add_edge(source, target, link["id"], **link)
        if graph.is_directed() and not link["directed"]:
            graph.add_edge(target, source, link["id"], **link)
    return graph


def to_pandas(network: Network) -> "pandas.DataFrame":
    """A frame with a row for each link, and the columns of a CSV export.

    What is known of nodes, and isolated ones, travels in the frame's `attrs`.
    """
    import pandas

    links, nodes = _table(network)
    frame = pandas.DataFrame(links)
    if nodes:
        frame.attrs[NODES_KEY] = json.dumps(list(_records(nodes)), default=int)
    return frame
