"""SNDlib networks, in XML or the native text. A link's capacity is what is installed on it."""

import re

from quickroute.ingest.common import cells
from quickroute.ingest.common.documents import parse_xml
from quickroute.ingest.common.draft import Draft, counted
from quickroute.ingest.common.graphs import read_node
from quickroute.ingest.common.options import ReadOptions

_SECTION = re.compile(r"([A-Z_]+)\s*\(")


def _add_node(draft: Draft, name: str, x: str | None, y: str | None, line: int) -> None:
    read_node(draft, name, {"longitude": x, "latitude": y}, line)


def _installed(capacity: str | None) -> str | None:
    """The native format writes 0 where XML has no module: a link that is yet to be built."""
    return None if cells.is_blank(capacity) or re.fullmatch(r"0*\.?0*", str(capacity)) else capacity


def _read_xml(draft: Draft, text: str) -> str | None:
    root = parse_xml(draft.name, text)
    for nodes in root.all("networkStructure", "nodes"):
        draft.geographic = nodes.attributes.get("coordinatesType") != "pixel"
        for node in nodes.all("node"):
            x, y = (node.text_at("coordinates", axis) for axis in "xy")
            _add_node(draft, node.attributes.get("id", ""), x, y, node.line)
    for link in root.all("networkStructure", "links", "link"):
        draft.add_link(
            link.text_at("source"),
            link.text_at("target"),
            where=link.line,
            id=link.attributes.get("id"),
            capacity=_installed(link.text_at("preInstalledModule", "capacity")),
        )
    return root.text_at("meta", "unit")


def _read_native(draft: Draft, text: str) -> str | None:
    section, unit = "", None
    for number, line in enumerate(text.splitlines(), 1):
        line = line.partition("#")[0].strip()
        fields = re.findall(r"[()=]|[^\s()=]+", line)
        if not section:
            section = opening[1] if (opening := _SECTION.fullmatch(line)) else ""
        elif line == ")":
            section = ""
        elif section == "META" and fields[:2] == ["unit", "="]:
            unit = "".join(fields[2:])
        elif section == "NODES" and len(fields) in (1, 5):
            x, y = fields[2:4] or (None, None)
            _add_node(draft, fields[0], x, y, number)
        elif section == "LINKS" and len(fields) > 5 and (fields[1], fields[4]) == ("(", ")"):
            capacity = _installed(fields[5])
            draft.add_link(fields[2], fields[3], where=number, id=fields[0], capacity=capacity)
        elif section in ("NODES", "LINKS") and fields:
            form = "( longitude latitude )" if section == "NODES" else "( source target ) capacity"
            draft.refuse(number, f"expected a name and then {form}.")
    if section in ("NODES", "LINKS"):
        draft.errors.append(f"{draft.name} ends too soon: its {section} section is not closed.")
    return unit


def read_sndlib(draft: Draft, text: str, options: ReadOptions) -> None:
    unit = (_read_xml if text.lstrip().startswith("<") else _read_native)(draft, text)
    if unit:
        draft.units["capacity"] = unit.lower().replace("persec", "/s").capitalize()
    draft.details["columns"] = {"capacity": "pre-installed capacity"}
    if draft.links and (unbuilt := draft.links["capacity"].values.count(None)):
        draft.warnings.append(
            f"No capacity is installed on {counted(unbuilt, 'link')}. "
            "I do not count modules that could be bought."
        )
