"""Which column has which role. One that is left unread is harmless, or is named in a warning."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, partial
from typing import Any

from quickroute.ingest.common import cells, evidence, vocabulary as known
from quickroute.ingest.common.draft import Draft, listed, quoted
from quickroute.ingest.common.headers import (
    END_ROLES,
    OTHER_END,
    OWN,
    WEAK,
    Meaning,
    mapped_position,
    meaning,
    paired_ends,
    unit_in,
    words_of,
)
from quickroute.ingest.common.quantities import KINDS
from quickroute.model.attributes import ATTRIBUTES
from quickroute.model.errors import InputError

SAMPLE = 5_000
"""How many rows show what a column holds."""

Sample = Callable[[int], Sequence[Any]]
"""The first cells of the column at a position."""

_SEVERAL = ("status", "rate_limit")
_JUDGED_AGAIN = (*KINDS, "rate_limit", "_unit", "label", "circuit")
_DELAYS = ("delay", "rtt", "length")
_LOOKS = {
    "capacity": "a rate",
    "rate_limit": "a limit on the rate",
    "delay": "a delay",
    "rtt": "a round-trip time",
    "length": "a length",
    "members": "a count of members",
    "directed": "a direction",
    "status": "a status",
}


class _Choice:
    def __init__(
        self, draft: Draft, headers: Sequence[str], mapping: Mapping[str, str], sample: Sample
    ) -> None:
        self.draft, self.headers, self.mapping, self.sample = draft, headers, mapping, sample
        self.chosen: dict[str, int] = {}
        self.passed: set[int] = set()
        """The unread columns that need no further word."""
        self.values = cache(self._values)

    def _values(self, at: int) -> list[Any]:
        # Keyed by text, as a value of a graph may be a list, and a formatted number has a unit.
        distinct = {(str(it), getattr(it, "unit", "")): it for it in self.sample(at)}
        tidied = (cells.tidy(it) if isinstance(it, str) else it for it in distinct.values())
        return [value for value in tidied if not cells.is_unknown(value)]

    def like(self, at: int) -> evidence.Likeness | None:
        gaps = "" in self.sample(at)
        return evidence.likeness(self.headers[at], self.values(at), self.headers, has_gaps=gaps)

    def take(self, role: str, at: int, unit: str | None = None, *, headed: bool = False) -> None:
        key = f"{role}:{self.headers[at]}" if headed or role in _SEVERAL else role
        key += " " * sum(it.rstrip() == key for it in self.chosen)  # a header may repeat
        self.chosen[key] = at
        kind = "capacity" if role == "rate_limit" else role
        if unit and not KINDS[kind].factor(unit):
            self.draft.warnings.append(
                f"I read {quoted(self.headers[at])} as the {role}, and do not know what "
                f"{quoted(unit)} means there."
            )
            unit = unit_in(self.headers[at], kind) or unit
        if unit:
            self.draft.units[key] = unit

    def take_mapped(self, roles: Collection[str]) -> None:
        for role, wanted in self.mapping.items():
            if wanted and role in roles:
                at = mapped_position(self.draft.name, self.headers, role, wanted)
                kind = "capacity" if role == "rate_limit" else role
                unit = unit_in(self.headers[at], kind) if kind in KINDS else None
                self.take(role, at, unit, headed=role == "directed" and not meaning(wanted))

    def candidates(self, roles: Collection[str]) -> dict[str, dict[int, Meaning]]:
        """The columns whose whole header names each role."""
        ends = {e: meaning(self.headers[self.chosen[e]]) for e in END_ROLES if e in self.chosen}
        turned = any(it and {it.role, end} == {*END_ROLES} for end, it in ends.items())
        found: dict[str, dict[int, Meaning]] = {}
        for at, header in enumerate(self.headers):
            if at in self.chosen.values() or not (it := meaning(header)):
                continue
            role = it.role
            vague = role in ("_unit", "circuit") or (role == "id" and it.rank == WEAK)
            if vague and (like := self.like(at)) and not (role == "circuit" and like.example):
                continue  # "Link" over up and down, "Units" over counts, or "Circuit" over speeds
            if turned and role in ATTRIBUTES:  # "A port" goes with "A", which --map made the target
                role = re.sub("^(source|target)", lambda end: OTHER_END[end[0]], role)
            if role == "_unit":  # a column called "unit" belongs to the quantity before it
                before = [name for name, place in self.chosen.items() if place == at - 1]
                before += [name for name, rivals in found.items() if at - 1 in rivals]
                role = "".join(before[:1]).replace("rate_limit", "capacity") + role
            if role in roles and role not in self.mapping:
                found.setdefault(role, {})[at] = it
        return found

    def narrow_ends(self, found: dict[str, dict[int, Meaning]]) -> None:
        """Of several headers for an end, keep those that go with a header for the other end."""
        if not all(end in found or end in self.chosen for end in END_ROLES):
            for pair in paired_ends(self.headers)[:1]:
                for end, at in zip(END_ROLES, pair, strict=True):
                    found |= {} if end in self.mapping else {end: {at: Meaning(end, WEAK)}}
        for end in END_ROLES:
            pairs = {it.pair for it in found.get(OTHER_END[end], {}).values()}
            tests: list[Callable[[int, Meaning], object]] = [
                lambda at, _: not evidence.holds_dates(self.values(at)),
                lambda _, it, pairs=pairs: it.pair in pairs,  # type: ignore[misc]
                lambda at, _: {*words_of(self.headers[at])} & known.EQUIPMENT - {"end"},
            ]
            for test in tests:
                rivals = found.get(end, {})
                best = [it.rank for it in rivals.values()]
                if best and best.count(min(best)) > 1:
                    found[end] = {at: it for at, it in rivals.items() if test(at, it)} or rivals

    def narrow_quantities(self, found: dict[str, dict[int, Meaning]]) -> None:
        """Drop the columns whose unit or values belie their header."""
        for role in found.keys() & {*KINDS, "rate_limit"}:
            doubted = {at for at in found[role] if self._is_something_else(at, role, found)}
            self.passed |= doubted
            rivals = {at: it for at, it in found[role].items() if at not in doubted}
            if len(rivals) > 1:
                kind = "capacity" if role == "rate_limit" else role
                fit = {at: it for at, it in rivals.items() if evidence.holds(kind, self.values(at))}
                rivals = fit or rivals
            found[role] = rivals

    def _is_something_else(self, at: int, role: str, found: dict[str, dict[int, Meaning]]) -> bool:
        header = self.headers[at]
        if role == "capacity" and known.TRAFFIC.intersection(words_of(header)) - {"in"}:
            others = (self.like(it) for it, name in enumerate(self.headers) if not meaning(name))
            return any(it and it.role == role and it.sure for it in others)
        if role != "delay":
            return False
        vague = cells.plain(header).startswith(tuple(known.TWO_MEANINGS))
        rivalled = "rtt" in found or len(found[role]) > 1
        if vague == rivalled:
            return vague
        values = self.values(at)
        return evidence.counts_days(header, values) or evidence.holds_dates(values)

    def settle(self, role: str, rivals: dict[int, Meaning]) -> None:
        first, *others = sorted(rivals, key=lambda at: rivals[at].rank)
        best = quoted(self.headers[first])
        self.passed.update(others)
        twins = [at for at in others if self.headers[at] == self.headers[first]]
        if twins and role not in END_ROLES:
            others = [at for at in others if at not in twins]
            if role in KINDS and not all(self.agrees(at, first, role) for at in twins):
                self.draft.warnings.append(
                    f"The columns called {best} differ, and I read the first."
                )
        tied = [quoted(self.headers[at]) for at in others if rivals[at][1] == rivals[first][1]]
        if tied and role != "circuit":  # a notice about the other would be reported as unmatched
            doubt = (
                f"{self.draft.name}: {best} and {listed(tied)} could each be the {role}. "
                f"Choose one, like --map {role}={best}."
            )
            if role not in ATTRIBUTES:
                raise InputError(doubt)
            self.draft.warnings.append(f"{doubt} I read neither.")
            return
        self.take(role, first, rivals[first].unit)
        if others and (role in KINDS or (role in END_ROLES and rivals[others[0]].rank < WEAK)):
            passed = listed([quoted(self.headers[at]) for at in others])
            self.draft.warnings.append(f"The {role} is read from {best}, not {passed}; see --map.")

    def agrees(self, at: int, read: int, role: str) -> bool:
        """Whether a column says nothing that the one which is read for a role does not."""
        kind = "capacity" if role == "rate_limit" else role
        pairs = zip(self.sample(at), self.sample(read), strict=False)
        differing = {
            (str(a), str(b)): (a, b) for a, b in pairs if a != b and not cells.is_unknown(a)
        }
        if kind not in KINDS or not differing:
            return not differing
        ceiling = not known.CEILINGS.isdisjoint(words_of(self.headers[at]))
        units = [unit_in(self.headers[it], kind) for it in (at, read)]
        for pair in differing.values():
            one, other = map(partial(evidence.amount, kind), pair, units)
            if one[1] != other[1] or not (
                math.isclose(one[0], other[0]) or (ceiling and one > other)
            ):
                return False
        return True

    def unread(self, roles: Collection[str]) -> dict[int, evidence.Likeness]:
        """What each column that is still unread looks like, unless the caller has decided."""
        found = {}
        for at, header in enumerate(self.headers):
            named = meaning(header)
            if at in self.passed or (at in self.chosen.values() and not self._is_name(at)):
                continue
            if named and named.rank < WEAK and named.role not in _JUDGED_AGAIN:
                continue
            like = self.like(at)
            if like and like.doubt and "directed" not in roles:
                continue  # nodes carry much that is no business here
            wanted = like and like.role in roles and like.role not in self.mapping
            if like and wanted and (like.example or not self._is_name(at)):
                found[at] = like
        return found

    def _is_name(self, at: int) -> bool:
        """Whether it is read as a name, which may have a remark, as in "X2 (ceased)"."""
        return at == self.chosen.get("circuit")

    def take_likely(self, unread: dict[int, evidence.Likeness]) -> None:
        """Read the columns that are surely a role which no header names."""
        for at, (role, sure, unit, *_) in unread.items():
            if (sure and role in ("status", "directed")) or (
                role == "directed" and self._mirrors(at)
            ):
                self.take(role, at, headed=True)
            elif sure and role == "rate_limit" and not self.is_overruled(at):
                self.take(role, at, unit)
        for role in ("capacity", *_DELAYS, "members"):
            alike = {at: it for at, it in unread.items() if it.role == role and self.headers[at]}
            found = [at for at in alike if alike[at].sure] or [
                at for at in alike if alike[at].likely
            ]
            # Of the speeds of two ends, or of a port and its service, the lower one counts.
            several = role == "capacity" and all(alike[at].sure for at in found)
            if not found or (found[1:] and not several) or not self._lacks(role):
                continue
            for at in found:
                self.take(role if at == found[0] else "rate_limit", at, alike[at].unit)
            first, *others = (quoted(self.headers[at]) for at in found)
            read = f"the least of {listed([first, *others])}" if others else first
            self.draft.warnings.append(
                f"I read {read} as the {role}, as it looks like {_LOOKS[role]}. "
                f"Confirm it with --map {role}={first}, or pass --map {role}="
            )

    def is_overruled(self, at: int) -> bool:
        """Whether a limit yields to a mapped capacity, or to one called so, which may burst."""
        if "capacity" in self.mapping:
            return True
        read = meaning(self.headers[self.chosen["capacity"]]) if "capacity" in self.chosen else None
        own = read is not None and (read.role, read.rank) == ("capacity", OWN)
        return own and known.ONE_SIDE.isdisjoint(words_of(self.headers[at]))

    def _mirrors(self, at: int) -> bool:
        """Whether a column repeats one that is read, or is negative where there is no way back."""
        first, *rest = words_of(self.headers[at]) or [""]
        return first in known.REVERSE and any(
            all(
                back == forth or str(back).startswith("-")
                for back, forth in zip(self.sample(at), self.sample(read), strict=False)
            )
            for read in self.chosen.values()
            if words_of(self.headers[read]) == rest
        )

    def _lacks(self, role: str) -> bool:
        if role == "members":  # a capacity may well be the whole bundle's, unless it says not
            capacity = self.headers[self.chosen["capacity"]] if "capacity" in self.chosen else ""
            return not known.PER_MEMBER.isdisjoint(words_of(capacity))
        return self.chosen.keys().isdisjoint(_DELAYS if role in _DELAYS else [role])

    def name_unread(self, unread: dict[int, evidence.Likeness]) -> None:
        for at, (role, *_, example, doubt) in unread.items():
            read = self.chosen.get("capacity" if role == "rate_limit" else role)
            taken = at in self.chosen.values() and not self._is_name(at)
            if taken or (read is not None and self.agrees(at, read, role)):
                continue
            if role in ("rtt", "length") and not {"delay", "rtt"}.isdisjoint(self.chosen):
                continue  # it would be no more than a stand-in
            header = quoted(self.headers[at])
            way = f"pass --map {role}={header}" if self.headers[at] else "give it a header"
            if example and role != "status":  # only a status can be read from a sentence
                way = f"write it in a column of its own; to ignore it, pass --map {role}="
            name = header if self.headers[at] else f"Column {at + 1}"
            if doubt:
                self.draft.warnings.append(
                    f"{name} is not read, and {doubt}. If some are not in service, give them a "
                    "status or use --map status=COLUMN; if all are, pass --map status="
                )
                continue
            shown = quoted(example or self.values(at)[0])
            self.draft.warnings.append(
                f"{name} is not read, though it looks like {_LOOKS[role]} ({shown}). "
                f"To use it, {way}{'.' * (way[-1] != '=')}"
            )


def choose(
    draft: Draft,
    headers: Sequence[str],
    roles: Collection[str],
    mapping: Mapping[str, str],
    sample: Sample,
    *,
    settled: Collection[str] = (),
) -> dict[str, int]:
    """The position of the column for each role. Notes the choices and the units in the draft.

    The `settled` roles are taken from a header that names them, and not looked for otherwise.
    """
    choice = _Choice(draft, headers, mapping, sample)
    choice.take_mapped(roles)
    found = choice.candidates(roles)
    if "source" in roles:
        choice.narrow_ends(found)
    choice.narrow_quantities(found)
    limits = found.pop("rate_limit", {})
    for role, rivals in found.items():
        if rivals:
            choice.settle(role, rivals)
    overruled = [at for at in limits if choice.is_overruled(at) and choice.values(at)]
    for at, it in limits.items():
        if not choice.is_overruled(at):
            choice.take("rate_limit", at, it.unit)
    unread = choice.unread({*roles} - {*settled})
    if "capacity" not in mapping:
        unread |= dict.fromkeys(overruled, evidence.Likeness("rate_limit", False))
    choice.take_likely(unread)
    chosen = choice.chosen
    # With no port's speed to limit, a committed rate is the capacity.
    limit = next((key for key in chosen if key.startswith("rate_limit")), None)
    if limit and "capacity" not in chosen and "rate_limit" not in mapping:
        chosen["capacity"] = chosen.pop(limit)
        if unit := draft.units.pop(limit, None):
            draft.units["capacity"] = unit
    choice.name_unread(unread)
    if "circuit" in roles and "circuit" not in (*chosen, *mapping):
        # As the link's id, a circuit id needs no second copy.
        for at, header in enumerate(headers):
            if cells.plain(header) == "circuitid" and at not in chosen.values():
                chosen.setdefault("circuit", at)

    shown = draft.details.setdefault("columns", {})
    for key, at in chosen.items():
        role = key.partition(":")[0]
        alike = (headers[it] for name, it in chosen.items() if name.partition(":")[0] == role)
        shown[role] = ", ".join(alike) if key != role else headers[at]
    unused = [header for at, header in enumerate(headers) if header and at not in chosen.values()]
    draft.details.setdefault("unused_columns", []).extend(unused[:100])
    return chosen
