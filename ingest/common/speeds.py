"""Speeds as network people write them: 10GE, 100GBASE-LR4, 2x10G, STM-64, OC-192, E1."""

import re

from quickroute.ingest.common import vocabulary as known
from quickroute.model.units import capacity_factor

_NUMBER = r"(\d+(?:\.\d+)?)"
_TIMES = r"\s*[x×*]\s*"
_COUNT_FIRST = re.compile(rf"(\d{{1,4}}){_TIMES}(.+)", re.I)
_COUNT_LAST = re.compile(rf"(.*?\S){_TIMES}(\d{{1,4}})", re.I)
_PLAIN = re.compile(rf"{_NUMBER}\s*(\S+)")
_SPOKEN = re.compile(rf"{_NUMBER}[\s-]*(meg|gig|ter)(?:s|a?bits?|a)?", re.I)
_ETHERNET = re.compile(rf"{_NUMBER}?[\s-]*(?:ge|gbe|gige?|gigabit(?: ?ethernet)?)", re.I)
_BASE = re.compile(rf"{_NUMBER}\s*([gt]?)[\s-]*base(?:-?[a-z][\w./+-]*)?(?: \(.*\))?", re.I)
_OPTICAL = re.compile(r"(?:sonet-)?(stm|oc|sts)[\s-]?(\d{1,4})c?", re.I)
_OPTICAL_STEP = {"stm": 155.52e6, "oc": 51.84e6, "sts": 51.84e6}
_NAMED = {
    name: rate
    for rate, names in {
        64e3: "ds0 e0",
        1.544e6: "t1 ds1",
        2.048e6: "e1",
        6.312e6: "t2 ds2",
        8.448e6: "e2",
        34.368e6: "e3",
        44.736e6: "t3 ds3",
        139.264e6: "e4",
        1e8: "fe fastethernet",
        1e10: "tengige tengigabitethernet",
        2.5e10: "twentyfivegige",
        4e10: "fortygige fortygigabitethernet",
        1e11: "hundredgige hundredgigabitethernet odu4 otu4",
        4e11: "fourhundredgige",
        # An optical channel counts as the client signal that it carries.
        1.25e9: "odu0",
        2.48832e9: "odu1 otu1",
        9.95328e9: "odu2 otu2",
        10.3125e9: "odu2e otu2e",
        39.81312e9: "odu3 otu3",
    }.items()
    for name in names.split()
}


def _single(text: str) -> float | None:
    if match := _ETHERNET.fullmatch(text):
        return float(match[1] or 1) * 1e9
    if match := _BASE.fullmatch(text):
        return float(match[1]) * {"": 1e6, "g": 1e9, "t": 1e12}[match[2].lower()]
    if match := _OPTICAL.fullmatch(text):
        return _OPTICAL_STEP[match[1].casefold()] * int(match[2])
    if (match := _PLAIN.fullmatch(text)) and (factor := capacity_factor(match[2])):
        return float(match[1]) * factor
    if match := _SPOKEN.fullmatch(text):
        return float(match[1]) * (capacity_factor(match[2][0]) or 0)
    return _NAMED.get(re.sub(r"[\s-]", "", text.lower()))


def bundle(text: str) -> tuple[int, float] | None:
    """The number of members and the bit/s of each, or None if `text` names no speed."""
    text = text.strip()
    if len(text) > 60:
        return None
    if (match := _COUNT_FIRST.fullmatch(text)) and (rate := _single(match[2])):
        return int(match[1]), rate
    # The whole name goes first: 10GBASE-LX4 is one link, not four of 10GBASE-L.
    last = _COUNT_LAST.fullmatch(text)
    if (rate := _single(text)) and not (last and re.search(r"[A-Z\d]x\d+$", text)):
        return 1, rate
    if last and (rate := _single(last[1])):
        return int(last[2]), rate
    return None


def speed(text: str) -> float | None:
    """Bit/s, with a bundle counted whole, or None if `text` names no speed."""
    found = bundle(text)
    return found[0] * found[1] if found else None


def _leading(text: str) -> tuple[float, str] | None:
    """The longest speed that starts the text, and the rest."""
    for gap in reversed([*re.finditer(r"\s*[(\[,;]|\s+|$", text)]):
        head = text[: gap.start()]
        if "(" not in head and (rate := speed(head)) is not None:
            return rate, text[gap.start() :]
    return None


def remarked_speed(text: str) -> tuple[float, bool] | None:
    """The speed in text that may go on, as "100G Wave" does, and whether the rest is harmless.

    A committed rate in the rest limits it. None if the text has no speed, or other numbers too.
    """
    if len(text) > 60 or not (found := _leading(text)):
        return None
    rate, rest = found
    words = re.findall(r"[^\W_]+", rest.lower())
    starts = (number.start() for number in re.finditer(r"(?<![\w.])\d", rest))
    others = [_leading(rest[start:].rstrip(")]")) for start in starts]
    if len(others) == 1 and others[0] and known.LIMITS.intersection(words):
        return min(rate, others[0][0]), False
    if not all(other and other[0] == rate for other in others):
        whole = speed(text)  # an interface's type may have any remark in brackets
        return None if whole is None else (whole, False)
    return rate, all(
        word[0].isdigit() or word.rstrip("0123456789") in known.MEDIA for word in words
    )
