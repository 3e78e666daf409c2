"""`read`: tell the format of a source, have its reader fill a draft, and assemble the network."""

import os
import re
from contextlib import suppress
from importlib import import_module
from typing import Any

from quickroute.ingest.assembly.assembler import assemble
from quickroute.ingest.common import content
from quickroute.ingest.common.draft import Draft
from quickroute.ingest.common.headers import END_ROLES, position
from quickroute.ingest.common.options import ReadOptions
from quickroute.model.errors import InputError
from quickroute.model.network import Network

# The module of each text format, which has `read_<module>(draft, text, options)`. Only the one
# that is needed gets imported, as start-up time counts for a small file.
_MODULES = {"csv": "delimited"} | dict.fromkeys(("json", "ietf", "frr"), "node_link")
_EXTENSIONS = {
    **{name: name for name in ("graphml", "gml", "json", "tntp", "dot")},
    "gv": "dot",
    "yml": "containerlab",
    "yaml": "containerlab",
    "xml": "graphml",
}
_SIGNS = {
    "sndlib": r"\A\s*\?SNDlib|^NODES[ \t]*\(|\A\s*<(?s:.*?)<(?:\w+:)?networkStructure\b",
    "tntp": r"(?i)^[ \t]*<(?:NUMBER OF (?:ZONES|NODES|LINKS)|END OF METADATA)>",
    "graphml": r"\A\s*<(?:\?xml|!|(?:\w+:)?graphml)",
    "json": r'\A\s*(?:\{\s*["}]|\[\s*[{[\]])',
    "repetita": r"(?i)^[ \t]*NODES[ \t]+\d+\s+label\b|\A\s*NODES[ \t]+\d+[ \t]*$",
    "dot": r'(?i)^[ \t]*(?:strict[ \t]+)?(?:di)?graph(?:[ \t]+(?:\w+|"[^"\n]*"))?\s*\{',
    "gml": r"^[ \t]*graph\s*\[",
    "containerlab": r"^topology[ \t]*:[ \t]*(?:$|[#{&])",
}


def _format_of(name: str, text: str) -> str:
    """The content decides, as extensions such as .txt, .xml and .json cover several formats."""
    head = text[:20_000].replace("\r", "\n")
    for format, sign in _SIGNS.items():
        if re.search(sign, head, re.M):
            return format
    return _EXTENSIONS.get(name.lower().removesuffix(".gz").rpartition(".")[2], "csv")


def _read_file(draft: Draft, source: Any, options: ReadOptions) -> None:
    data = content.load(draft.name, source)
    if options.format == "xlsx" or content.is_workbook(data):
        from quickroute.ingest.formats.workbook import read_workbook

        draft.format = "xlsx"
        read_workbook(draft, data if isinstance(data, bytes) else b"", options)
        return
    text = content.decode(draft, data, options.encoding)
    del data
    if not text or text.isspace():
        raise InputError(f"{draft.name} is empty.")
    draft.format = options.format or _format_of(draft.name, text)
    module = _MODULES.get(draft.format, draft.format)
    reader = getattr(import_module(f"quickroute.ingest.formats.{module}"), f"read_{module}")
    reader(draft, text, options)


def _assemble(draft: Draft, options: ReadOptions) -> Network:
    """The network, once it is sure that the reader has done all that `map` asks."""
    read = draft.details.get("columns", {})
    for role, column in options.map.items():
        if not column and role not in END_ROLES:
            draft.links = {k: it for k, it in draft.links.items() if k.partition(":")[0] != role}
        elif column and position([read.get(role, role)], column) is None:
            raise InputError(
                f"{draft.name} is read as {draft.format}, which has no choice of {role}, so --map "
                f'{role}="{column}" cannot be followed. Leave it out, or export the file to CSV.'
            )
    return assemble(draft, options)


def read(source: Any, **options: Any) -> Network:
    """Read a network from a path, "-" (standard input), an open file, a graph or a data frame.

    The options mirror the flags: `capacity_unit`, `delay_unit`, `length_unit`,
    `default_capacity`, `default_delay`, `skip_incomplete`, `directed`, `map`, `format`,
    `encoding`, `separator`, `decimal`, `sheet`, `up` and `strict`. `filename` names a stream.
    `network.report` says what was found, and its "warnings" what was assumed.

    Raises InputError, with all that is wrong with the source.

    >>> import io
    >>> read(io.StringIO("from,to,speed,rtt_ms\\nOslo,Bergen,2x10GE,8")).links
    ['Bergen-Oslo']
    """
    checked = ReadOptions.of(options)
    # A graph or a frame comes first: a frame with a column "read" has such an attribute too.
    if hasattr(source, "iloc") or hasattr(source, "is_multigraph"):
        from quickroute.ingest.formats.objects import draft_of

        return _assemble(draft_of(source, checked), checked)
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        raise InputError(
            f"I cannot read a network from an object of type {type(source).__name__}. "
            "Give a path, an open file, a NetworkX graph or a pandas frame."
        )
    name = checked.filename or content.name_of(source)
    draft = Draft(name=name, format="")
    with suppress(MemoryError):
        _read_file(draft, source, checked)
        return _assemble(draft, checked)
    del draft  # or the traceback would hold on to all that was read
    raise InputError(f"There is not enough memory to read {name}. CSV takes the least.")
