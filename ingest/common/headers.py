"""What a column or an attribute means, by its name: "Bandwidth (Gbps)", "a_end", "rtt_ms"."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from itertools import permutations, product
from typing import NamedTuple

from quickroute.ingest.common.cells import tidy
from quickroute.ingest.common.draft import Draft, listed, quoted
from quickroute.ingest.common.options import ROLES
from quickroute.ingest.common.quantities import KINDS
from quickroute.model.attributes import ATTRIBUTES, END_ATTRIBUTES, NODE_ATTRIBUTES
from quickroute.model.errors import InputError, suggestion

NODE_ROLES = ("label", "longitude", "latitude", "x", "y", "transit", *NODE_ATTRIBUTES)
LINK_ROLES = tuple(role for role in ROLES if role not in (*NODE_ROLES, "node"))

# A role's own name beats its usual names, and those beat the ones that often mean something else.
_OWN, _USUAL, _WEAK = range(3)
_USUAL_NAMES = {
    "id": "edgeid circuitid cableid",
    "capacity": "bandwidth bw speed rate cap commitrate portspeed linerate bitrate datarate "
    "throughput cir maxbandwidth maxcapacity linespeed circuitspeed interfacespeed ifspeed",
    "delay": "latency owd propagationdelay propdelay freeflowtime traveltime leadtime transittime",
    "rtt": "roundtrip roundtriptime roundtripdelay roundtriplatency ping pingtime rtd rttlatency "
    "latencyrtt delayrtt rttdelay latencyroundtrip delayroundtrip",
    "length": "distance dist len fibrelength fiberlength cablelength routelength",
    "directed": "isdirected unidirectional",
    "status": "state operstatus operstate",
    "srlg": "srlgs srlgid riskgroup riskgroups sharedrisk sharedriskgroup sharedriskgroups",
    "label": "name",
    "longitude": "lon lng long",
    "latitude": "lat",
}
_NAMES = {name: (role, _USUAL) for role, names in _USUAL_NAMES.items() for name in names.split()}
_NAMES |= {
    role.replace("_", ""): (role, _OWN) for role in ROLES if role not in ("estimated", *ATTRIBUTES)
}
_NAMES |= {"end": ("target", _USUAL), "time": ("delay", _WEAK), "notstated": ("estimated", _OWN)}
_FILLERS = {"link", "in", "avg", "average", "mean", "one", "way", "oneway", "of", "measured"}
_PLACE = "(?:node|site|device|city|router|switch|host|endpoint|end|side|location|pop|name|id){0,3}"
_END = re.compile(
    rf"{_PLACE}(?:(?P<source>source|src|from|origin|start|local|init|tail|a|u|1)"
    rf"|target|dst|dest|destination|to|remote|peer|term|head|z|b|v|2){_PLACE}"
)
_OTHER_END = {"source": "target", "target": "source"}
_AXIS = re.compile("latitude|longitude|lat|long|lon|lng")


class Meaning(NamedTuple):
    role: str
    rank: int
    unit: str | None = None


def _words(header: str) -> list[str]:
    header = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", tidy(header))
    header = re.sub(
        r"(?i)(bits?|bytes?|[kmgt]b)[ _]+(?:per[ _]+)?s(?:ec|econd)?\b", r"\1/s", header
    )
    return re.findall(r"(?:[^\W_]|/)+", header)


def _stem(words: Sequence[str]) -> str:
    return "".join(word for word in map(str.lower, words) if word not in _FILLERS)


def _end(stem: str) -> Meaning | None:
    axis = _AXIS.search(stem)
    match = _END.fullmatch(_AXIS.sub("", stem, count=1))
    if not match or stem.isdigit():
        return None
    role = "source" if match["source"] else "target"
    if axis:
        return Meaning(f"{role}_{'latitude' if axis[0][1] == 'a' else 'longitude'}", _USUAL)
    return Meaning(role, _WEAK if len(stem) == 1 else _USUAL)


def _with_unit(stem: str, unit: str) -> Meaning | None:
    role, rank = _NAMES.get(stem, ("", _WEAK))
    if stem == "lat":  # with a unit of time, it is no latitude
        role = "delay"
    if not stem and len(unit) > 1 and unit.lower() not in ("min", "day", "days", "hour", "hours"):
        role = next((name for name, kind in KINDS.items() if kind.factor(unit)), "")
    return Meaning(role, rank, unit) if role in KINDS and KINDS[role].factor(unit) else None


def _attribute(words: list[str]) -> Meaning | None:
    for name, attribute in ATTRIBUTES.items():
        if (stem := _stem(words)) in (own := name.replace("_", ""), *attribute.aliases.split()):
            return Meaning(name, _OWN if stem == own else _USUAL)
    # The end must be a word apart, as in "Z IP" or "Port A": a "ZIP" is no address.
    for cut, (name, attribute) in product(range(1, len(words)), END_ATTRIBUTES.items()):
        for what, where in permutations((_stem(words[:cut]), _stem(words[cut:]))):
            if what in (name, *attribute.aliases.split()) and (end := _END.fullmatch(where)):
                return Meaning(f"{'source' if end['source'] else 'target'}_{name}", _USUAL)
    return None


@lru_cache(maxsize=1024)
def meaning(header: str) -> Meaning | None:
    """The role and the unit that a header names, or None."""
    words = _words(header) if len(header) <= 80 else []
    return (_routing_role(header, words) or _attribute(words)) if words else None


def _routing_role(header: str, words: list[str]) -> Meaning | None:
    stem = _stem(words)
    # The unit goes first: "in" is a filler in "Length in km", and a unit in "Length (in)".
    for at in reversed(range(len(words))):
        if words[at].lower() == "min" and not re.search(r"(?i)(time|delay) *[(\[]min", header):
            return None  # more likely a minimum than minutes
        if found := _with_unit(_stem(words[:at] + words[at + 1 :]), words[at]):
            return found
    if stem in _NAMES:
        return Meaning(*_NAMES[stem])
    if not stem:
        return Meaning("id", _WEAK) if header.strip().lower() == "link" else None
    if found := _end(stem):
        return found
    if (name := re.sub("units?$", "", stem)) != stem:
        role = _NAMES.get(name, ("",))[0]
        return Meaning(f"{role}_unit", _USUAL) if role in KINDS or not name else None
    for cut in range(2, len(words[-1]) - 1):  # run together, as in "speedmbps"
        if found := _with_unit(_stem([*words[:-1], words[-1][:cut]]), words[-1][cut:]):
            return found
    if bracket := re.fullmatch(r"(.+?)[(\[](.+)[)\]]\s*", header):
        role, rank = _NAMES.get(_stem(_words(bracket[1])), ("", _WEAK))
        if role in KINDS:
            return Meaning(role, max(rank, _USUAL), bracket[2])
    return None


def position(headers: Sequence[str], wanted: str) -> int | None:
    """Where the header that a user named stands, in any letter case."""
    for spelling in (str, lambda text: tidy(text).casefold()):
        for at, header in enumerate(headers):
            if spelling(header) == spelling(wanted):
                return at
    return None


def has_ends(headers: Sequence[str], mapping: Mapping[str, str]) -> bool:
    """Whether a row names both ends of a link, and so is the header of a table."""
    found = [each for header in headers if (each := meaning(header))]
    # "A,B" alone may as well be a link, so such names need the company of a known quantity.
    has_values = any(each.role in KINDS for each in found) or any(
        position(headers, mapping[role]) is not None for role in KINDS if mapping.get(role)
    )
    roles = {each.role for each in found if each.rank < _WEAK or has_values}
    return all(
        position(headers, mapping[end]) is not None if mapping.get(end) else end in roles
        for end in ("source", "target")
    )


def mapped_position(name: str, headers: Sequence[str], role: str, wanted: str) -> int:
    """Where the header that --map names stands. Raises InputError if there is none."""
    at = position(headers, wanted)
    if at is None:
        hint = (
            suggestion(wanted, headers) or f" It has {listed(list(map(quoted, headers)), most=20)}."
        )
        raise InputError(f'{name} has no column "{wanted}" for --map {role}.{hint}')
    return at


def _mapped(draft: Draft, headers: Sequence[str], role: str, wanted: str) -> tuple[int, str | None]:
    at = mapped_position(draft.name, headers, role, wanted)
    words = _words(headers[at]) if role in KINDS else []
    units = [word for word in words[-1:] if KINDS[role].factor(word) and word.lower() != "min"]
    # In "Column D" or "Plan B" the letter is no unit; in "Span (m)" it is.
    sure = units and (len(units[0]) > 1 or re.search(r"[(\[_]\w[)\]]?\s*$", headers[at]))
    return at, units[0] if sure else None


def choose(
    draft: Draft, headers: Sequence[str], roles: Collection[str], mapping: Mapping[str, str]
) -> dict[str, int]:
    """The position of the header for each role. Notes the choices and the units in the draft."""
    chosen: dict[str, int] = {}
    units: dict[str, str | None] = {}
    for role, wanted in mapping.items():
        if wanted and role in roles:
            chosen[role], units[role] = _mapped(draft, headers, role, wanted)
    mapped = {end: meaning(headers[chosen[end]]) for end in ("source", "target") if end in chosen}
    turned = any(it and {it.role, end} == {"source", "target"} for end, it in mapped.items())
    candidates: dict[str, list[tuple[int, int, str | None]]] = {}
    for at, header in enumerate(headers):
        if at in chosen.values() or not (found := meaning(header)):
            continue
        role = found.role
        if turned and role in ATTRIBUTES:  # "A port" goes with "A", which --map made the target
            role = re.sub("^(source|target)", lambda end: _OTHER_END[end[0]], role)
        if role == "_unit":  # a column called "unit" belongs to the quantity before it
            before = [name for name, place in chosen.items() if place == at - 1]
            before += [name for name, found in candidates.items() if found[-1][1] == at - 1]
            role = "".join(before[:1]) + role
        if role in roles and role not in mapping:
            candidates.setdefault(role, []).append((found.rank, at, found.unit))
    for role, rivals in candidates.items():
        (rank, chosen[role], units[role]), *others = sorted(rivals)
        best = quoted(headers[chosen[role]])
        if tied := [quoted(headers[at]) for other, at, _ in others if other == rank]:
            doubt = (
                f"{draft.name}: {best} and {listed(tied)} could each be the {role}. "
                f"Choose one, like --map {role}={best}."
            )
            if role not in ATTRIBUTES:
                raise InputError(doubt)
            draft.warnings.append(f"{doubt} I read neither.")
            del chosen[role]
        if others and (role in KINDS or (role in ("source", "target") and others[0][0] < _WEAK)):
            passed = listed([quoted(headers[at]) for _, at, _ in others])
            draft.warnings.append(f"The {role} is read from {best}, not {passed}; see --map.")
    draft.units |= {role: unit for role, unit in units.items() if unit}
    draft.details.setdefault("columns", {}).update({r: headers[at] for r, at in chosen.items()})
    unused = [header for at, header in enumerate(headers) if header and at not in chosen.values()]
    draft.details.setdefault("unused_columns", []).extend(unused[:100])
    return chosen
