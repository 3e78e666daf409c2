"""What a column or an attribute means, by its name: "Bandwidth (Gbps)", "a_end", "rtt_ms"."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import permutations, product
from typing import NamedTuple

from quickroute.ingest.common import vocabulary as known
from quickroute.ingest.common.cells import tidy
from quickroute.ingest.common.draft import listed, quoted
from quickroute.ingest.common.options import ROLES
from quickroute.ingest.common.quantities import KINDS
from quickroute.model.attributes import ATTRIBUTES, END_ATTRIBUTES, NODE_ATTRIBUTES
from quickroute.model.errors import InputError, suggestion

NODE_ROLES = ("label", "longitude", "latitude", "x", "y", "transit", *NODE_ATTRIBUTES)
LINK_ROLES = tuple(role for role in ROLES if role not in (*NODE_ROLES, "node"))
END_ROLES = ("source", "target")

# A role's own name beats its usual names, and those beat the ones that often mean something else.
OWN, USUAL, WEAK = range(3)
_BY_VALUES = ("estimated", "status", "members", "rate_limit", *ATTRIBUTES)
_NAMES = {name: (role, USUAL) for role, names in known.NAMES.items() for name in names.split()}
_NAMES |= {role.replace("_", ""): (role, OWN) for role in ROLES if role not in _BY_VALUES}
_NAMES |= {"time": ("delay", WEAK), "notstated": ("estimated", OWN)}


def _marks(pairs: Sequence[tuple[str, str]]) -> dict[str, tuple[str, str]]:
    """For each word that marks an end: which end, and the pair that it belongs to."""
    return {
        word: (end, pair[0])
        for pair in reversed(pairs)
        for end, words in zip(END_ROLES, pair, strict=True)
        for word in words.split()
    }


_MARKS = _marks(known.ENDS)
_PLACE = f"(?:{'|'.join(sorted(known.PLACES))}){{0,3}}"
_END = re.compile(rf"{_PLACE}({'|'.join(mark for mark in _MARKS if mark != 'end')}){_PLACE}")
_AXIS = re.compile("latitude|longitude|lat|long|lon|lng")
OTHER_END = {"source": "target", "target": "source"}


class Meaning(NamedTuple):
    role: str
    rank: int
    unit: str | None = None
    pair: str = ""
    """Of an end: what it shares with the header of the other end."""


def _words(header: str) -> list[str]:
    header = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", tidy(header))
    header = re.sub(
        r"(?i)(bits?|bytes?|[kmgt]b)[ _]+(?:per[ _]+)?s(?:ec|econd)?\b", r"\1/s", header
    )
    header = re.sub(r"(?i)(?<![a-z0-9])1[ _-]?way", "oneway", header)
    if re.search("(?i)latency|delay", header):
        header = re.sub(
            r"(?i)(?:2|two|both)[ _-]?ways?|\bR/?T\b|return|round[ _-]trip", "roundtrip", header
        )
    return re.findall(r"(?:[^\W_]|/)+", header)


def words_of(header: str) -> list[str]:
    """The words of a header or a title, in lower case."""
    return [word.lower() for word in _words(header[:200])]


def _stem(words: Sequence[str]) -> str:
    return "".join(word for word in map(str.lower, words) if word not in known.FILLERS)


def _marked_end(stem: str) -> tuple[str, str] | None:
    if not (match := _END.fullmatch(stem)):
        return None
    end, pair = _MARKS[match[1]]
    as_in_mpls = pair == "tail" and any(word in stem for word in known.EQUIPMENT)
    return OTHER_END[end] if as_in_mpls else end, pair


def _end(stem: str) -> Meaning | None:
    axis = _AXIS.search(stem)
    found = _MARKS[stem] if stem == "end" else _marked_end(_AXIS.sub("", stem, count=1))
    if not found or stem.isdigit():
        return None
    if axis:
        return Meaning(f"{found[0]}_{'latitude' if axis[0][1] == 'a' else 'longitude'}", USUAL)
    return Meaning(found[0], WEAK if len(stem) == 1 else USUAL, pair=found[1])


def _with_unit(words: Sequence[str], unit: str) -> Meaning | None:
    stem, lower = _stem(words), [word.lower() for word in words]
    role, rank = _NAMES.get(stem, ("", WEAK))
    if stem == "lat":  # with a unit of time, it is no latitude
        role = "delay"
    if not stem and len(unit) > 1 and unit.lower() not in ("min", "day", "days", "hour", "hours"):
        role = next((name for name, kind in KINDS.items() if kind.factor(unit)), "")
    if role == "capacity" and known.TRAFFIC.intersection(lower) - ({"in"} if stem else set()):
        role, rank = role if stem else "", WEAK  # "Avg In (Mbps)" is traffic
    return Meaning(role, rank, unit) if role in KINDS and KINDS[role].factor(unit) else None


def unit_in(header: str, role: str) -> str | None:
    """The word of the header that is a unit of this quantity."""
    for word in reversed(_words(header)):
        # In "Column D" or "Plan B" the letter is no unit; in "Span (m)" it is.
        if len(word) > 1 and word.lower() not in ("min", "in"):
            sure = word != "US"
        else:
            sure = len(word) == 1 and bool(re.search(rf"[(\[_]{word}[)\]]?\s*$", header))
        if sure and KINDS[role].factor(word):
            return word
    return None


def _limit(header: str) -> Meaning | None:
    unit = unit_in(header, "capacity")
    words = {*words_of(header)} - known.FILLERS - known.RATE_FILLERS - {(unit or "").lower()}
    words = {"commit"} if words == {"commitrate"} else words
    rates = words & known.SIGNS["capacity"]
    limits = words & (known.LIMITS | known.ONE_SIDE if unit or rates else known.LIMITS - {"limit"})
    return Meaning("rate_limit", USUAL, unit) if limits and words == rates | limits else None


def _attribute(words: list[str]) -> Meaning | None:
    for name, attribute in ATTRIBUTES.items():
        if (stem := _stem(words)) in (own := name.replace("_", ""), *attribute.aliases.split()):
            return Meaning(name, OWN if stem == own else USUAL)
    # The end must be a word apart, as in "Z IP" or "Port A": a "ZIP" is no address.
    for cut, (name, attribute) in product(range(1, len(words)), END_ATTRIBUTES.items()):
        for what, where in permutations((_stem(words[:cut]), _stem(words[cut:]))):
            if what in (name, *attribute.aliases.split()) and (end := _marked_end(where)):
                return Meaning(f"{end[0]}_{name}", USUAL)
    return None


@lru_cache(maxsize=1024)
def meaning(header: str) -> Meaning | None:
    """The role and the unit that a whole header names, or None."""
    words = _words(header) if len(header) <= 80 else []
    return (_limit(header) or _routing_role(header, words) or _attribute(words)) if words else None


def _routing_role(header: str, words: list[str]) -> Meaning | None:
    stem = _stem(words)
    # The unit goes first: "in" is a filler in "Length in km", and a unit in "Length (in)".
    for at in reversed(range(len(words))):
        if words[at].lower() == "min" and not re.search(r"(?i)(time|delay) *[(\[]min", header):
            return None  # more likely a minimum than minutes
        if found := _with_unit(words[:at] + words[at + 1 :], words[at]):
            return found
    if stem in _NAMES:
        return Meaning(*_NAMES[stem], pair=_MARKS.get(stem, ("", ""))[1])
    if not stem:
        return Meaning("id", WEAK) if header.strip().lower() == "link" else None
    if found := _end(stem):
        return found
    if (name := re.sub("units?$", "", stem)) != stem:
        role = "capacity" if _limit(" ".join(words[:-1])) else _NAMES.get(name, ("",))[0]
        return Meaning(f"{role}_unit", USUAL) if role in KINDS or not name else None
    for cut in range(2, len(words[-1]) - 1):  # run together, as in "speedmbps"
        before, unit = [*words[:-1], words[-1][:cut]], words[-1][cut:]
        if found := _with_unit(before, unit):
            return found
        if KINDS["capacity"].factor(unit) and _limit(" ".join(before)):
            return Meaning("rate_limit", USUAL, unit)
    if bracket := re.fullmatch(r"(.+?)[(\[](.+)[)\]]\s*", header):
        role, rank = _NAMES.get(_stem(_words(bracket[1])), ("", WEAK))
        role = "rate_limit" if _limit(bracket[1]) else role
        other = known.HARMLESS | (known.TRAFFIC - {"in"} if role == "capacity" else set())
        if role in (*KINDS, "rate_limit") and other.isdisjoint(words_of(bracket[2])):
            return Meaning(role, max(rank, USUAL), bracket[2])
    return None


def is_quantity(header: str) -> bool:
    found = meaning(header)
    return found is not None and found.role in (*KINDS, "rate_limit")


def paired_ends(headers: Sequence[str]) -> list[tuple[int, int]]:
    """Headers that are alike but for a word that marks an end, as in src_region and dst_region.

    The source may have no such word, if the target is a neighbour: Device and Remote Device.
    """
    marks = _marks([*known.ENDS, *known.RARE_ENDS]) | dict.fromkeys(
        known.NEIGHBOURS, ("target", "local")
    )
    other = known.HARMLESS.union({"date", "time", "port", "interface"}, *known.SIGNS.values())
    found: dict[tuple[str, str], dict[str, int]] = {}
    for at, header in enumerate(headers):
        words = words_of(re.sub(r"(?<=\D)(?=[12]$)", " ", header))
        if (it := meaning(header)) and it.role not in (*END_ROLES, "node", "label"):
            continue
        if not words or other.intersection(words) or header.isdigit():
            continue
        for cut, word in enumerate(words):
            if word in marks:
                rest = " ".join(words[:cut] + words[cut + 1 :])
                found.setdefault((marks[word][1], rest), {}).setdefault(marks[word][0], at)
        found.setdefault(("local", " ".join(words)), {}).setdefault("source", at)
        if {*words} <= known.PLACES - {"name", "id"} or words == ["hostname"]:
            found.setdefault(("local", ""), {}).setdefault("source", at)
    return sorted({(it["source"], it["target"]) for it in found.values() if len(it) == 2})


def position(headers: Sequence[str], wanted: str) -> int | None:
    """Where the header that a user named stands, in any letter case."""
    for spelling in (str, lambda text: tidy(text).casefold()):
        for at, header in enumerate(headers):
            if spelling(header) == spelling(wanted):
                return at
    return None


def ends_in(headers: Sequence[str], mapping: Mapping[str, str]) -> tuple[int, int] | None:
    """Where a row names both ends of a link, and so is the header of a table."""
    # "A,B" alone may as well be a link, so such names need the company of a known quantity.
    has_values = any(map(is_quantity, headers)) or any(
        position(headers, mapping[role]) is not None for role in KINDS if mapping.get(role)
    )
    found: dict[str, int | None] = {
        it.role: at
        for at, header in reversed([*enumerate(headers)])
        if (it := meaning(header)) and (it.rank < WEAK or has_values)
    }
    if has_values and not found.keys() >= {*END_ROLES}:
        found |= zip(END_ROLES, next(iter(paired_ends(headers)), ()), strict=False)
    found |= {end: position(headers, mapping[end]) for end in END_ROLES if mapping.get(end)}
    source, target = found.get("source"), found.get("target")
    return None if source is None or target is None else (source, target)


def mapped_position(name: str, headers: Sequence[str], role: str, wanted: str) -> int:
    """Where the header that --map names stands. Raises InputError if there is none."""
    at = position(headers, wanted)
    if at is None:
        hint = (
            suggestion(wanted, headers) or f" It has {listed(list(map(quoted, headers)), most=20)}."
        )
        raise InputError(f'{name} has no column "{wanted}" for --map {role}.{hint}')
    return at
