"""A site-by-site matrix of one quantity, in a CSV file or a sheet."""

from collections.abc import Sequence

from quickroute.ingest.common import cells, evidence, limits
from quickroute.ingest.common.draft import Draft
from quickroute.ingest.common.headers import meaning, unit_in
from quickroute.ingest.common.layout import Row
from quickroute.ingest.common.quantities import KINDS
from quickroute.model.errors import InputError


def find_matrix(rows: Sequence[Row], most: int = limits.TITLE_ROWS) -> tuple[int, int] | None:
    """The row and column of a corner in the first `most` rows: names under it stand beside it."""
    for at, (_, row) in enumerate(rows[:most]):
        for corner in (0, 1):
            across = {*cells.texts(row[corner + 1 :])} - {""}
            under = rows[at + 1 : at + 1 + min(len(across), limits.TITLE_ROWS)]
            down = {*cells.texts(it[corner] for _, it in under if len(it) > corner)}
            sure = at == 0 or len(across) > 2 or cells.as_text(row[corner] if row[1:] else "") == ""
            shared = len(across & down)
            if shared > 1 and shared >= 0.75 * min(len(across), len(down)) and sure:
                named = cells.texts(row[corner : corner + 1])[0]
                if named not in across | down or not named:
                    return at, corner
    return None


def _quantity(names: Sequence[str], values: list[object]) -> tuple[str, str | None] | None:
    """The role and the unit, from the first of the names that tells, or else from the values."""
    for name in names:
        if (it := meaning(name)) and it.role in KINDS:
            return it.role, it.unit and unit_in(name, it.role)
        if (like := evidence.likeness(name, values, ())) and like.role in KINDS:
            return like.role, like.unit
    return None


def fill_matrix(
    draft: Draft, rows: Sequence[Row], corner: tuple[int, int], sheet: str = ""
) -> None:
    """Each filled cell is a link. If no pair has two values that differ, links are full duplex."""
    top, left = corner
    name, *targets = cells.texts(rows[top][1][left:])
    found = {}
    for place, row in rows[top + 1 :]:
        source = "".join(cells.texts(row[left : left + 1]))
        for target, cell in zip(targets, row[left + 1 :], strict=False):
            if source and target and source != target and not cells.is_unknown(cell):
                found[source, target] = place, cell
    titles = [" ".join(cells.texts(row)).strip() for _, row in reversed(rows[:top])]
    quantity = _quantity([name, *titles, sheet], [cell for _, cell in found.values()])
    if quantity is None:
        raise InputError(
            f"{draft.name} is a site-by-site matrix, and does not say of what. Write it in the "
            'corner, like "RTT (ms)" or "Capacity (Gbps)".'
        )
    role, unit = quantity
    # As in any adjacency matrix, 0 stands for no link.
    found = {pair: it for pair, it in found.items() if cells.as_text(it[1]).strip(" 0.,")}
    draft.directed = any(found.get(pair[::-1], it)[1] != it[1] for pair, it in found.items())
    if not draft.directed:
        for pair in list(found):
            if pair in found:
                found.pop(pair[::-1], None)
    for (source, target), (place, cell) in found.items():
        draft.add_link(source, target, where=place, down=False, risk_groups=(), **{role: cell})
    draft.tabular, draft.units = True, {role: unit} if unit else {}
    draft.details["columns"] = {role: name or "the matrix"}
    way = "from its row to its column" if draft.directed else "both ways"
    draft.warnings.append(
        f"I read {draft.name} as a matrix of {role}: each cell that is not empty or 0 is a link, "
        f"{way}."
    )
