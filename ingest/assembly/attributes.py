"""Optional attributes, from raw cells to values.

An unusable one gets a warning and not an error, as "address" or "metric" may mean something else.
"""

from contextlib import suppress

import numpy as np

from quickroute.ingest.common import cells
from quickroute.ingest.common.draft import Draft, counted, listed, quoted
from quickroute.ingest.common.problems import places
from quickroute.model.arrays import Bools
from quickroute.model.attributes import ATTRIBUTES, LINK_ATTRIBUTES
from quickroute.model.names import NodeId

Found = dict[str, str | int]


def _read(draft: Draft, name: str, cell: object) -> str | int | None:
    kind = ATTRIBUTES[name].kind
    if isinstance(cell, str):
        cell = cells.tidy(cell)
        if kind.type is int and not cell.isdigit():
            with suppress(cells.TwoReadings):
                found = cells.split_number(cell[:99], draft.details.get("decimal", draft.decimal))
                cell = found[0] if found and not found[1] else cell
    elif (number := cells.as_float(cell)) is not None:
        cell = number
    return None if cells.is_unknown(cell) else kind.read(cell)


def _warn(draft: Draft, name: str, example: object, whose: str) -> None:
    draft.warnings.append(
        f"The {name} of {whose} is not used: {quoted(example)} is not "
        f"{ATTRIBUTES[name].kind.wanted}. If the column means something else, pass --map {name}="
    )


def link_attributes(draft: Draft, kept: Bools) -> dict[int, Found]:
    """Those of each kept link that has any, by its position among the kept."""
    found: dict[int, Found] = {}
    for name in LINK_ATTRIBUTES:
        if column := draft.links.get(name):
            values = [_read(draft, name, cell) for cell in column.values]
            for link, value in enumerate(column.spread(values, object)[kept].tolist()):
                if value is not None:
                    found.setdefault(link, {})[name] = value
            pairs = zip(values, column.values, strict=True)
            unusable = [value is None and not cells.is_unknown(cell) for value, cell in pairs]
            if (rows := column.spread(unusable, np.bool_) & kept).any():
                whose = f"{counted(int(rows.sum()), 'link')} ({places(draft, rows)})"
                _warn(draft, name, column[int(rows.argmax())], whose)
    return found


def node_attributes(draft: Draft) -> dict[NodeId, Found]:
    found: dict[NodeId, Found] = {}
    unusable: dict[str, list[NodeId]] = {}
    for id, node in draft.nodes.items():
        for name, cell in node.attributes.items():
            if (value := _read(draft, name, cell)) is not None:
                found.setdefault(id, {})[name] = value
            elif not cells.is_unknown(cell):
                unusable.setdefault(name, []).append(id)
    for name, ids in unusable.items():
        whose = f"{counted(len(ids), 'node')} ({listed([*map(quoted, ids[:5])], len(ids))})"
        _warn(draft, name, draft.nodes[ids[0]].attributes[name], whose)
    return found
