"""The step that every source shares: from a Draft to a Network with its report."""

from collections import Counter
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quickroute.ingest.assembly.attributes import link_attributes, node_attributes
from quickroute.ingest.assembly.directions import one_way_links
from quickroute.ingest.assembly.geography import great_circle, place_among_neighbours, unplaced
from quickroute.ingest.assembly.link_ids import make_ids
from quickroute.ingest.assembly.report import import_report
from quickroute.ingest.assembly.sense import check_sense
from quickroute.ingest.assembly.statuses import down_links
from quickroute.ingest.assembly.values import Values, describe_origins, settle
from quickroute.ingest.common import cells, limits
from quickroute.ingest.common.draft import Column, Draft, counted, listed, quoted
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.common.problems import places, raise_errors, refuse_rows
from quickroute.model.arrays import Bools, Floats, Ints
from quickroute.model.errors import InputError
from quickroute.model.names import Names, NodeId
from quickroute.model.network import ESTIMATED_CAPACITY, ESTIMATED_DELAY, Network

ESTIMATED_WORDS = ("none", "capacity", "delay", "capacity delay")
"""How exports write each value of `Network.estimated`."""


def assemble(draft: Draft, options: ReadOptions) -> Network:
    """The network that a draft describes. Raises one InputError with all that is wrong."""
    if not len(draft.places):
        raise_errors(draft)
        if not draft.nodes:
            raise InputError(f"{draft.name} holds no links, so there is no network to route on.")
        draft.links = {"source": Column(), "target": Column()}
    limits.check(draft.name, len(draft.places), limits.MAX_LINKS, "links")
    nodes, source, target = _number_nodes(draft)
    coordinates = _coordinates(draft, len(nodes))
    down = down_links(draft, options, source, target)
    values = settle(
        draft, options, down, lambda: _distances(draft, nodes, coordinates, source, target)
    )
    directed = one_way_links(draft, options, source, target)
    kept = _complete(draft, options, values, (source < 0) | (target < 0))
    given = _given_ids(draft, kept)
    raise_errors(draft)

    draft.details["estimated"] = describe_origins(draft, options, values, kept)
    check_sense(draft, values, kept, coordinates, (source, target))
    draft.details["units"] = _units(draft, options, values)
    rest = len(nodes) - len(draft.nodes)
    labels = [node.label for node in draft.nodes.values()] + [""] * rest
    groups, attributes = _risk_groups(draft, kept), link_attributes(draft, kept)
    source, target, directed = source[kept], target[kept], directed[kept]
    capacity, delay, estimated = (
        values.capacity[kept],
        values.delay[kept],
        _estimated(draft, values),
    )
    estimated = None if estimated is None else estimated[kept]

    def order(link: int) -> Any:
        ends = [str(nodes[end[link]]) for end in (source, target)]
        notes = groups.get(link, ()), ends, str(attributes.get(link))
        return -capacity[link], delay[link], directed[link], notes

    draft.details["generated_ids"] = len(source) if given is None else given.count("")
    if given is None:
        ids = make_ids(nodes, (source, target), directed, order, set())
    elif "" in given:
        lacking = np.flatnonzero([not id for id in given])
        ids, ends = given, (source[lacking], target[lacking])
        made = make_ids(nodes, ends, directed[lacking], lambda at: order(lacking[at]), set(ids))
        for link, id in zip(lacking.tolist(), made, strict=True):
            ids[link] = id
    else:
        ids = given
    network = Network(
        name=draft.name,
        unitless=values.unitless,
        nodes=Names(nodes),
        links=Names(ids),
        source=source,
        target=target,
        capacity=capacity,
        delay=delay,
        directed=directed,
        transit=np.array([node.transit for node in draft.nodes.values()] + [True] * rest),
        labels=labels if any(labels) else None,
        coordinates=coordinates,
        estimated=estimated,
        risk_groups={ids[link]: names for link, names in groups.items()},
        link_attributes={ids[link]: values for link, values in attributes.items()},
        node_attributes=node_attributes(draft),
    )
    report = import_report(draft, network)
    if options.strict and (assumed := [it for it in report["warnings"] if it not in draft.facts]):
        raise InputError(
            "\n".join([f"{draft.name} needs assumptions, which --strict forbids:", *assumed])
        )
    return replace(network, report=report)


def _number_nodes(draft: Draft) -> tuple[list[NodeId], Ints, Ints]:
    """The nodes, declared ones first and then as links name them, and each link's ends or -1."""
    source, target = draft.links["source"], draft.links["target"]
    shared = source.values is target.values  # a large table has numbered its names already
    if shared and not draft.nodes and "" not in source.values:
        positions = np.arange(len(source.values))
        return source.values, source.spread(positions, np.int64), target.spread(positions, np.int64)
    if shared:
        mentioned = source.values
    else:
        rows = [column.spread(column.values, object) for column in (source, target)]
        mentioned = np.stack(rows, axis=1).ravel().tolist()
    known = dict.fromkeys(chain(draft.nodes, mentioned))
    nodes = [name for name in known if name is not None and name != ""]
    position = dict(zip(nodes, range(len(nodes)), strict=True))
    if draft.nodes and not draft.tabular and (strangers := nodes[len(draft.nodes) :]):
        shown = listed([quoted(name) for name in strangers[:5]], len(strangers))
        draft.warnings.append(f"Links name nodes that are not declared, which I added: {shown}.")
    first, second = (
        column.spread([position.get(name, -1) for name in column.values], np.int64)
        for column in (source, target)
    )
    return nodes, first, second


def _coordinates(draft: Draft, count: int) -> Floats | None:
    if not draft.nodes:
        return None
    coordinates = np.full((count, 2), np.nan)
    coordinates[: len(draft.nodes)] = np.array([node[1:3] for node in draft.nodes.values()], float)
    coordinates[~np.isfinite(coordinates).all(axis=1)] = np.nan
    return None if np.isnan(coordinates).all() else coordinates


def _distances(
    draft: Draft, nodes: list[NodeId], coordinates: Floats | None, source: Ints, target: Ints
) -> Floats:
    distances = np.full(len(source), np.nan)
    if coordinates is None or not draft.geographic:
        return distances
    if (outside := np.flatnonzero((np.abs(coordinates) > (360, 90)).any(axis=1))).size:
        shown = listed([quoted(nodes[node]) for node in outside[:5]], len(outside))
        draft.warnings.append(
            f"No delay is estimated from coordinates, as those of {shown} are not on the globe."
        )
        return distances
    if len(blank := unplaced(coordinates)):
        coordinates = coordinates.copy()
        coordinates[blank] = np.nan
        shown = listed([quoted(nodes[node]) for node in blank[:5]], len(blank))
        draft.warnings.append(f"I take the coordinates 0,0 of {shown} to mean that none are known.")
    whole = (source >= 0) & (target >= 0)
    source, target = source[whole], target[whole]
    if unknown := int(np.isnan(coordinates[:, 0]).sum()):
        rank = np.argsort(np.argsort(np.array(list(map(str, nodes)), dtype=object)))
        coordinates = place_among_neighbours(coordinates, source, target, rank)
        if placed := unknown - int(np.isnan(coordinates[:, 0]).sum()):
            draft.details["placed_nodes"] = placed
            draft.warnings.append(
                f"I placed {counted(placed, 'node')} with no coordinates among the neighbours."
            )
    distances[whole] = great_circle(coordinates[source], coordinates[target])
    return distances


def _complete(draft: Draft, options: ReadOptions, values: Values, loose: Bools) -> Bools:
    """The links that have all that they need. The others are skipped, or are errors."""
    lacking = {
        "source or target": loose,
        "capacity": np.isnan(values.capacity) & ~values.wrong & ~loose,
        "delay": np.isnan(values.delay) & ~values.wrong & ~loose,
    }
    kept: Bools = ~np.logical_or.reduce(list(lacking.values()))
    draft.details["skipped_links"] = int((~kept).sum())
    if len(loose) and loose.all():
        raise_errors(draft)
        raise InputError(f"{draft.name} holds no routable network: none of its links has two ends.")
    skipping = options.skip_incomplete and kept.any()
    for what, rows in lacking.items():
        if not rows.any():
            continue
        links = f"{counted(int(rows.sum()), 'link')} with no {what} ({places(draft, rows)})"
        if skipping:
            draft.tell(f"I left out {links}.")
            continue
        example = "1" if values.unitless and not rows.all() else None
        ways = {
            "capacity": f"Fill them in, or pass --default-capacity {example or '10Gbps'}",
            "delay": f"Give a delay, a length or coordinates, or pass --default-delay "
            f"{example or '1ms'}",
        }.get(what, "Fill them in")
        skip = ", as skipping leaves no link" if options.skip_incomplete else ""
        skip = skip or ", or leave them out with --skip-incomplete"
        draft.errors.append(f"{draft.name} has {links}. {ways}{skip}.")
    if not skipping and not kept.all():
        draft.errors += draft.warnings  # they often say why a value counts as missing
    return kept


def _given_ids(draft: Draft, kept: Bools) -> list[str] | None:
    """The source's id for each kept link, or "" for one that has none."""
    column = draft.links.get("id")
    if column is None:
        return None
    plain = set(map(type, column.values)) == {str}
    every = column.spread(
        column.values if plain else list(map(cells.as_text, column.values)), object
    )
    ids: list[str] = every[kept].tolist()
    if len(set(ids)) == len(ids) - max(ids.count("") - 1, 0):
        return ids
    twice = {id for id, count in Counter(ids).items() if id and count > 1}
    if draft.tabular:
        advice = "is used more than once. Make ids unique, or ignore them with --map id="
        rows = kept & np.array([id in twice for id in every.tolist()])
        refuse_rows(draft, rows, lambda row: f"id {quoted(every[row])} {advice}")
    else:
        shown = listed([quoted(id) for id in sorted(twice)])
        draft.warnings.append(f"Link ids repeat ({shown}), so I made all ids from the links' ends.")
    return None


def _risk_groups(draft: Draft, kept: Bools) -> dict[int, tuple[str, ...]]:
    """The groups of each kept link that has any, by its position among the kept."""
    column = draft.links.get("srlg")
    if column is None:
        return {}
    column = column.take(np.flatnonzero(kept))
    groups = [cells.split_list(value) for value in column.values]
    codes = column.spread(np.arange(len(groups)), np.int64).tolist()
    return {link: groups[code] for link, code in enumerate(codes) if groups[code]}


def _estimated(draft: Draft, values: Values) -> NDArray[np.uint8] | None:
    marks = np.zeros(len(draft.places), np.uint8)
    if column := draft.links.get("estimated"):
        bits = {word: bit for bit, word in enumerate(ESTIMATED_WORDS)}
        marks |= column.spread([bits.get(str(word), 0) for word in column.values], np.uint8)
    for origin, rows in values.origins.items():
        marks[rows] |= ESTIMATED_CAPACITY if origin == "default_capacity" else ESTIMATED_DELAY
    return marks if marks.any() else None


def _units(draft: Draft, options: ReadOptions, values: Values) -> dict[str, str]:
    """The unit of bare numbers, for each quantity that has one."""
    given = options.units
    used = [role for role in given if role in draft.links and not values.unitless]
    return {role: unit for role in used if (unit := draft.units.get(role) or given[role])}
