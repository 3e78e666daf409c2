"""Which links are down: by any of their own statuses, or by that of a node at an end."""

from collections.abc import Callable, Set

import numpy as np

from quickroute.ingest.common import cells, vocabulary as known
from quickroute.ingest.common.draft import Column, Draft, counted, listed, quoted
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.common.problems import places
from quickroute.ingest.common.states import Status, status
from quickroute.model.arrays import Bools, Ints


def _judge(
    draft: Draft, header: str, column: Column, up: Set[str], whose: Callable[[Bools], str]
) -> tuple[Bools, Bools]:
    """The rows that a column says are down, and those that are taken to be."""
    texts = list(map(cells.as_text, column.values))
    verdicts = {text: status(text, header, up) for text in set(texts)}
    said = column.spread([verdicts[text] for text in texts], np.int8)
    # Beside words for in service, another word means something else. Alone, it may be one of them.
    has_up = Status.UP in verdicts.values()
    unknown, blank = said == Status.UNKNOWN, said == Status.BLANK
    taken = unknown & (has_up or bool(up))
    # Where what is in service has a tick, the rest has nothing.
    unticked = blank & (
        has_up and {text.strip().lower() for text in verdicts} <= {"", *known.TICKS}
    )
    under = f" under {quoted(header)}" if header else ""
    for rows, verdict, advice in (
        (taken, "down", "If it means in service, pass --up {}."),
        ((unknown & ~taken) | (said == Status.LIKELY_UP), "up", "Name what is up, like --up {}."),
    ):
        if rows.any():
            words = sorted({cells.as_text(column[row]) for row in np.flatnonzero(rows)[:1000]})
            draft.warnings.append(
                f"I do not know the status {listed([*map(quoted, words)])}{under}, and take "
                f"{whose(rows)} to be {verdict}. {advice.format(quoted(words[0]))}"
            )
    if has_up and header and blank.any():
        verdict = "down" if unticked.any() else "up"
        draft.warnings.append(f"With no status{under}, I take {whose(blank)} to be {verdict}.")
    return said == Status.DOWN, taken | unticked


def _down_nodes(draft: Draft, up: Set[str]) -> Bools:
    """Of the declared nodes, which come first."""
    names, down = list(draft.nodes), np.zeros(len(draft.nodes), np.bool_)

    def whose(rows: Bools) -> str:
        found = [quoted(names[row]) for row in np.flatnonzero(rows)[:5]]
        return f"{counted(int(rows.sum()), 'node')} ({listed(found, int(rows.sum()))})"

    for header in dict.fromkeys(it for node in draft.nodes.values() for it in node.statuses):
        column = Column([node.statuses.get(header) for node in draft.nodes.values()])
        understood = (status(it, header, up) in (Status.UP, Status.DOWN) for it in column.values)
        if header.lower() != "state" or any(understood):  # or it is where the node stands
            down |= np.logical_or(*_judge(draft, header, column, up, whose))
    if down.any():
        draft.tell(f"By its status, no route uses the links of {whose(down)}.")
    return down


def down_links(draft: Draft, options: ReadOptions, source: Ints, target: Ints) -> Bools:
    """Any one status that says down wins."""
    up = {cells.plain(word) or word.strip() for word in (options.up or "").split(",")} - {""}
    down, taken = np.zeros((2, len(draft.places)), np.bool_)

    def whose(rows: Bools) -> str:
        return f"{counted(int(rows.sum()), 'link')} ({places(draft, rows)})"

    for _, header, column in draft.columns_of("status"):
        stated, doubted = _judge(draft, header, column, up, whose)
        down, taken = down | stated, taken | doubted
    if down.any():
        draft.tell(f"By its status, no route uses {whose(down)}.")
    if len(nodes := np.flatnonzero(_down_nodes(draft, up))):
        taken |= np.isin(source, nodes) | np.isin(target, nodes)
    return np.asarray(down | taken)
