"""Tables of links, from CSV, a workbook or a data frame: one link a row, under a header."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from quickroute.ingest.common import cells, evidence, limits, rows, states, vocabulary as known
from quickroute.ingest.common.columns import Sample, choose
from quickroute.ingest.common.draft import Column, Draft, Node, listed, quoted
from quickroute.ingest.common.headers import (
    END_ROLES,
    NODE_ROLES,
    is_quantity,
    meaning,
    unit_in,
    words_of,
)
from quickroute.ingest.common.layout import Block, is_of_sites
from quickroute.ingest.common.options import ROLES, ReadOptions
from quickroute.ingest.common.quantities import KINDS
from quickroute.ingest.common.sites import add_sites
from quickroute.model.arrays import Ints
from quickroute.model.attributes import ATTRIBUTES
from quickroute.model.errors import InputError
from quickroute.model.names import NodeId


def no_header(name: str, first_row: Sequence[Any], mapping: Mapping[str, str]) -> InputError:
    shown = listed([quoted(cell) for cell in first_row if not cells.is_blank(cell)], most=12)
    wanted = " and ".join(quoted(mapping.get(end) or end) for end in ("source", "target"))
    return InputError(
        f"{name} has no header row with columns like {wanted}; it starts with {shown or 'nothing'}."
        " Add a header, or name the columns with --map source=COLUMN --map target=COLUMN. "
        "If it is not a table, it is in no format that I know."
    )


def choose_columns(
    draft: Draft, header: Sequence[Any], sample: Sample, options: ReadOptions
) -> dict[str, int]:
    """The position of the column for each role that the table has."""
    limits.check(draft.name, len(header), limits.MAX_COLUMNS, "columns")
    names, mapping = cells.texts(header), options.map
    has_nodes = mapping.get("node") or "node" in map(str.lower, names)
    roles = [role for role in ROLES if has_nodes or role not in NODE_ROLES]
    chosen = choose(draft, names, roles, mapping, sample)
    if "source" not in chosen or "target" not in chosen:
        raise no_header(draft.name, header, mapping)
    if chosen.get("node") == chosen["source"]:
        del chosen["node"]
    source, target = (names[chosen[end]] for end in END_ROLES)
    as_arcs = "tail" in words_of(source) and "source" not in options.map
    if (
        as_arcs
        and chosen["target"] < chosen["source"]
        and (options.directed or "directed" in chosen)
    ):
        draft.warnings.append(
            f"Links run from {quoted(source)} to {quoted(target)}, as arcs do. For the other way, "
            f"pass --map source={quoted(target)} --map target={quoted(source)}."
        )
    return chosen


def fill(draft: Draft, columns: dict[str, Column], places: Ints, *, typed: bool = True) -> None:
    """Put one table's rows into the draft."""
    draft.tabular, draft.links, draft.places = True, columns, places
    rows.sort_out(draft, typed=typed)


def finish(draft: Draft) -> None:
    """What is left to do once all rows are in."""
    rows.join_spellings(draft)
    _locate_ends(draft)
    _note_neighbours(draft)


def part_of(draft: Draft) -> Draft:
    """An empty draft for one of a source's tables."""
    return Draft(name=draft.name, format=draft.format, place_word=draft.place_word)


def _is_about_traffic(block: Block) -> bool:
    """Whether its rows are things to send. A table of links may have a column of traffic too."""
    title, headers = {*words_of(block.title)}, {*map(cells.plain, block.header)}
    if title & known.NOT_LINKS and not title & known.LINKS:
        return True
    return bool(headers & known.NOT_LINKS) and not any(map(is_quantity, block.header))


def _ends_of(block: Block) -> set[str]:
    return {cells.plain(block.header[at]) for at in block.ends or ()}


def of_links(blocks: Sequence[Block]) -> list[Block]:
    """Those that hold links: the first with two ends and no other subject, and those like it."""
    ended = [block for block in blocks if block.ends]
    likely = [block for block in ended if not _is_about_traffic(block)] or ended[:1]
    return likely[:1] + [
        block
        for block in likely[1:]
        if _ends_of(block) == _ends_of(likely[0])
        or not block.title
        or known.LINKS & {*words_of(block.title)}
    ]


def _column(block: Block, role: str, at: int) -> Column:
    values = block.column(at)
    # An attribute's cell stays as it is, so that a port "1/1" turned into a date is noticed.
    if role not in rows.TEXT_ROLES or role in ATTRIBUTES or set(map(type, values)) == {str}:
        return Column(values)
    if role == "id":
        values = ["" if isinstance(value, cells.Merged) else value for value in values]
    return Column([str(cells.as_text(value)) for value in values])


def note_shifts(draft: Draft, block: Block, chosen: Mapping[str, int]) -> None:
    """Warn where a number such as 10,000 or 4,5 seems to have been split at its comma."""
    last = max(at for at, header in enumerate(block.header) if header)
    remarks = bool(known.REMARKS & {*words_of(block.header[last])})
    usual, numeric = (
        min(block.widths, default=0),
        {at for role, at in chosen.items() if role in KINDS},
    )
    # A number has spilt into the last column if that is for text, or is missing from other rows.
    spilt = [
        last not in numeric and (remarks or width > usual) and re.fullmatch(r"[\d.]+\w?\w?", cell)
        for cell, width in zip(block.sample(last), block.widths, strict=True)
    ]
    found = {}
    for at in numeric - {len(block.header) - 1}:
        certain = re.compile(r"0\d\d(?!\d)" if at + 1 in numeric else r"000(?!\d)")
        possible = re.compile(r"\d{1,3}(?!\d)" if remarks else r"\d{3}(?!\d)")
        for row, pair in enumerate(zip(block.sample(at), block.sample(at + 1), strict=True)):
            if (
                len(pair[0]) < 4
                and pair[0].isdigit()
                and (possible if spilt[row] else certain).match(pair[1])
            ):
                found[block.places[row]] = ",".join(pair)
    if found:
        shown = listed([f"{draft.place_word} {place}" for place in sorted(found)])
        draft.warnings.append(
            f"Cells may have shifted, if {quoted(found[min(found)])} is one number ({shown}). "
            "Put quotes round a cell that holds the separator."
        )


def note_short_rows(draft: Draft, block: Block, chosen: Mapping[str, int]) -> None:
    """Warn of a row that lacks a cell, and has a number where the full rows have words."""
    full = max(block.widths, default=0)
    short = [row for row, width in enumerate(block.widths) if width < full]
    found: set[int] = set()
    for at in range(max(chosen.values()) if short else 0):
        numeric = [bool(re.match(r"\s*\d", cell)) for cell in block.sample(at)]
        usual = zip(block.sample(at), numeric, block.widths, strict=True)
        if {is_number for cell, is_number, width in usual if cell and width == full} == {False}:
            found.update(block.places[row] for row in short if numeric[row])
    if found:
        shown = listed([f"{draft.place_word} {place}" for place in sorted(found)])
        draft.warnings.append(f"Cells may have shifted left, as a row lacks one ({shown}).")


def note_titles(
    draft: Draft, block: Block, chosen: Mapping[str, int], options: ReadOptions
) -> None:
    """Warn of prose above a table that speaks of a unit or of round trips."""
    for text in block.preamble:
        for role in sorted(KINDS.keys() & chosen.keys() - draft.units.keys()):
            kind, unit = KINDS[role], unit_in(text, role)
            if not unit or f"{role}_unit" in chosen or options.units[role] == unit:
                continue
            bare = any(evidence.is_bare(role, it) for it in block.sample(chosen[role])[:50])
            if bare and kind.factor(unit) != kind.factor(options.units[role] or ""):
                draft.warnings.append(
                    f"I take no unit from the title {quoted(text)}. "
                    f"If it gives that of the {role}, pass {kind.flag} {unit}."
                )
        round_trip = states.phrases(text) & known.SIGNS["rtt"]
        if round_trip and "delay" in chosen and "rtt" not in chosen and "delay" not in options.map:
            header = quoted(block.header[chosen["delay"]])
            draft.warnings.append(
                f"I read {header} as one way, though the title is {quoted(text)}. "
                f"If it is a round trip, pass --map rtt={header}."
            )


def _follow_headings(draft: Draft, block: Block, chosen: Mapping[str, int]) -> None:
    """Rows under a heading such as "Decommissioned" are down, until the next heading."""
    # A lone cell further right, in a column that is not read, is a note.
    headings = [it for it in block.headings if it[1] < 2 or it[1] in chosen.values()]
    headings.insert(0, (block.place, -1, block.title))
    ended = [states.heads_down(text) for _, _, text in headings]
    if any(ended):
        under = np.searchsorted([place for place, _, _ in headings], draft.places) - 1
        draft.links["status:heading"] = Column(["down" if it else None for it in ended], under)
        shown = listed([quoted(it[2]) for it, down in zip(headings, ended, strict=True) if down])
        draft.warnings.append(f"I take the links under the heading {shown} to be down.")
    if named := [
        f"{quoted(text)} ({draft.place_word} {place})"
        for place, at, text in headings
        if at in chosen.values()
    ]:
        draft.warnings.append(
            f"I read a row with one cell as a heading, and use no unit in it: {listed(named)}."
        )


def _read_block(draft: Draft, block: Block, options: ReadOptions, *, first: bool) -> Draft:
    part, names = part_of(draft), {header.casefold() for header in block.header}
    mapping = {r: it for r, it in options.map.items() if first or not it or it.casefold() in names}
    chosen = choose_columns(part, block.header, block.sample, replace(options, map=mapping))
    if draft.details.get("separator") == ",":
        note_shifts(part, block, chosen)
    if "separator" in draft.details:
        note_short_rows(part, block, chosen)
    note_titles(part, block, chosen, options)
    columns = {role: _column(block, role, at) for role, at in chosen.items()}
    fill(part, columns, np.array(block.places, np.int64))
    _follow_headings(part, block, chosen)
    return part


def _with_own_units(part: Draft) -> None:
    """Move the header's units into columns, as the next table may have others."""
    for role in KINDS.keys() & part.units.keys():
        unit, given = part.units.pop(role), part.links.get(f"{role}_unit")
        values = [given[row] if given else "" for row in range(len(part.places))]
        part.links[f"{role}_unit"] = Column([unit if cells.is_unknown(it) else it for it in values])


def merge(draft: Draft, parts: Sequence[Draft]) -> None:
    """Put the links of one or more tables into the draft."""
    draft.tabular, draft.links, draft.places = True, parts[0].links, parts[0].places
    if len(parts) > 1:
        if any(part.units != parts[0].units for part in parts):
            for part in parts:
                _with_own_units(part)
        draft.places = np.concatenate([part.places for part in parts])
        draft.links = {key: Column() for part in parts for key in part.links}
        limits.check(draft.name, len(draft.links) * len(draft.places), limits.MAX_FIELDS, "fields")
        for part in parts:
            for key, column in draft.links.items():
                own = part.links.get(key)
                column.values += [own[row] if own else "" for row in range(len(part.places))]
    for part in reversed(parts):
        draft.units |= part.units
        draft.nodes |= part.nodes
        draft.facts |= part.facts
        draft.geographic &= part.geographic
        draft.details["columns"] = draft.details.get("columns", {}) | part.details["columns"]
    unused = (header for part in parts for header in part.details["unused_columns"])
    draft.details["unused_columns"] = [*dict.fromkeys(unused)]
    draft.warnings += dict.fromkeys(warning for part in parts for warning in part.warnings)
    draft.errors += [error for part in parts for error in part.errors]


def read_blocks(
    draft: Draft, blocks: Sequence[Block], options: ReadOptions, others: Sequence[Block] = ()
) -> None:
    """Put the tables of a file or a sheet into the draft. `others` are those of other sheets."""
    tables = of_links(blocks)
    if len(tables) == 1:  # then its title is that of the whole file, which may be a plan
        tables[0].title = ""
    merge(draft, [_read_block(draft, it, options, first=it is tables[0]) for it in tables])
    finish(draft)
    sites = [it for it in (*blocks, *others) if not it.ends and is_of_sites(it.header)]
    used = {id(block) for block in sites if add_sites(draft, block, options)}
    first, taken = tables[0], {block.place for block in tables}
    read = " and ".join(quoted(first.header[at]) for at in first.ends or ())
    for block in blocks:
        where = f"{draft.place_word} {block.place}"
        shown = listed([quoted(cell) for cell in block.header if cell])
        # Above the links, rows with no quantity in their header are titles.
        is_table = block.ends or any(map(is_quantity, block.header))
        if block.place in taken:
            if block.header != first.header:
                say = draft.tell if _ends_of(block) == _ends_of(first) else draft.warnings.append
                say(f"The header in {where} starts another table of links: {shown}.")
        elif id(block) in used:
            if block.place > first.place:
                draft.tell(f"The header in {where} starts a table of sites: {shown}.")
        elif block.place > first.place or (block.places and is_table):
            draft.warnings.append(
                f"I left out the table under the header in {where} ({shown}). "
                f"The links are those between {read}; see --map."
            )


def _note_neighbours(draft: Draft) -> None:
    """A list of each device's neighbours has every wire twice, once for each way."""
    source, target = (draft.details["columns"][end] for end in END_ROLES)
    named = meaning(source)
    if known.NEIGHBOURS & {*words_of(target)} and not (named and named.role == "source"):
        ends = (draft.links[end].spread(draft.links[end].values, object) for end in END_ROLES)
        pairs = Counter(zip(*ends, strict=True))
        if all(pairs[other, one] == uses for (one, other), uses in pairs.items()):
            draft.directed = True
            draft.tell("Every link is listed from both of its ends, so each row is one way.")


def _locate_ends(draft: Draft) -> None:
    """Take the nodes' coordinates from columns such as "A latitude"."""
    points: dict[NodeId, set[tuple[float, float]]] = {}
    unreadable = []
    for end in ("source", "target"):
        roles = (end, f"{end}_longitude", f"{end}_latitude")
        if not draft.links.keys() >= set(roles):
            continue
        columns = [draft.links[role] for role in roles]
        rows = zip(*(each.spread(each.values, object).tolist() for each in columns), strict=True)
        for (name, *axes), row in dict(zip(rows, count())).items():
            try:
                longitude, latitude = map(cells.coordinate, axes)
            except ValueError:
                unreadable.append(draft.place(row))
                continue
            if name != "" and longitude is not None and latitude is not None:
                points.setdefault(name, set()).add((longitude, latitude))
    for name, found in points.items():
        longitude, latitude = min(found)  # whatever the order of the rows
        node = draft.nodes.get(name, Node())
        draft.nodes[name] = node._replace(longitude=longitude, latitude=latitude)
    if unreadable:
        draft.warnings.append(
            f"Coordinates that are not numbers are not used: {listed(unreadable)}."
        )
    if torn := [quoted(name) for name, found in points.items() if len(found) > 1]:
        draft.warnings.append(
            f"Rows disagree on where {listed(torn)} is; I took the most westerly."
        )
