"""What a cell says of whether a link is in service, and of which way it runs."""

import re
from collections.abc import Set
from enum import IntEnum
from functools import lru_cache
from itertools import product

from quickroute.ingest.common import cells, vocabulary as known


class Status(IntEnum):
    BLANK = 0
    UP = 1
    LIKELY_UP = 2
    UNKNOWN = 3
    DOWN = 4


class Way(IntEnum):
    UNKNOWN = -1
    BOTH = 0
    FORWARD = 1
    BACKWARD = 2
    BLANK = 3


def _split(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]).lower())


def phrases(text: str) -> set[str]:
    """The words of a text, and each two or three in a row, as the vocabulary writes them."""
    words = _split(text)
    return {"".join(words[at : at + n]) for at, n in product(range(len(words)), (1, 2, 3))}


def yes_or_no(value: object) -> bool | None:
    mark = str(value).strip(" \ufe0f").lower()
    return mark in known.TICKS if mark in known.TICKS | known.CROSSES else cells.truth(value)


@lru_cache(maxsize=1024)
def _worded(text: str) -> Status:
    whole, words, parts = cells.plain(text), set(_split(text)), phrases(text)
    if whole in known.UP:
        return Status.UP
    up, negated = parts & known.UP - {"is"}, words & known.NEGATIONS
    if whole in known.DOWN or re.sub("^(?:un|in|non|not|de)", "", whole) in known.UP - {"is"}:
        return Status.DOWN
    if parts & known.DOWN:
        return Status.UNKNOWN if negated and not up else Status.DOWN
    if up and (negated or words & {"for", "to"}):  # as in "ready for service" or "to be installed"
        return Status.DOWN if negated else Status.UNKNOWN
    if up and all(word.isdigit() for word in words - known.UP - known.STATUS_FILLERS):
        return Status.UP
    return Status.LIKELY_UP if up or words & known.LIKELY_UP else Status.UNKNOWN


@lru_cache(maxsize=1024)
def asked(header: str) -> Status:
    """What yes means, if the whole header is a question such as "In service?" or "is_disabled"."""
    words = _split(header)
    kept = [word for word in words if word not in known.STATUS_FILLERS]
    for name in ("".join(words), "".join(words[1:]) * (words[:1] == ["is"]), "".join(kept)):
        if name in known.OFF or (name.startswith("not") and name[3:] in known.UP):
            return Status.DOWN
        if name in known.UP - {"is", "normal", "current"}:
            return Status.UP
    return Status.UNKNOWN


@lru_cache(maxsize=1024)
def is_negative(header: str) -> bool:
    """Whether an entry under this header means down, as under "Disabled" or "Cease date"."""
    parts = phrases(header)
    if asked(header) != Status.UNKNOWN or parts & known.SIGNS["status"]:
        return asked(header) == Status.DOWN
    return bool(parts & (known.OFF | {"cease", "cancel", "disconnect", "decommission"}))


def status(value: object, header: str = "", up: Set[str] = frozenset()) -> Status:
    """What a cell under this header says. `up` has the caller's words for in service."""
    text = cells.tidy(cells.as_text(value))
    if text and (cells.plain(text) or text) in up:
        return Status.UP
    if cells.is_unknown(text):
        return Status.BLANK
    if (yes := yes_or_no(text)) is not None:
        return Status.UP if yes != is_negative(header) else Status.DOWN
    said = _worded(text)
    return Status.DOWN if said == Status.UNKNOWN and is_negative(header) else said


def heads_down(heading: str) -> bool:
    """Whether a heading says that all under it is down, as "Live and planned" does not."""
    parts = phrases(heading)
    return bool(parts & known.NEGATIONS if parts & known.UP - {"is"} else parts & known.OFF)


def way(value: object, header: str = "") -> Way:
    """Which way a cell under this header says that its link runs."""
    if cells.is_blank(value):
        return Way.BLANK
    first, *rest = _split(header) or [""]
    if first in known.REVERSE and rest and re.match(r"\s*-?\d", str(value)):
        return Way.FORWARD if str(value).strip().startswith("-") else Way.BOTH
    if (yes := yes_or_no(value)) is not None:
        return Way(yes != bool(phrases(header) & (known.BOTH_WAYS | known.EITHER)))
    text, word = cells.as_text(value).strip(), cells.plain(value)
    back, forth = (any(mark in text for mark in marks) for marks in ("<←↔", ">→↔"))
    if (back and forth) or word in known.BOTH_WAYS | known.EITHER:
        return Way.BOTH
    if word in known.BACKWARD or text == "-1":
        return Way.FORWARD if back else Way.BACKWARD
    if word in known.ONE_WAY | known.FORWARD or (not word and (back or forth)):
        return Way.BACKWARD if back else Way.FORWARD
    return Way.UNKNOWN
