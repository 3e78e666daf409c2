"""A run's figures, once the custom fields that --map names have had their say."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from quickroute.ingest.assembly.values import SECONDS_PER_KM
from quickroute.ingest.common.draft import listed, quoted
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.common.quantities import KINDS, read_value
from quickroute.ingest.sources.netbox_records import Interface, Part
from quickroute.ingest.sources.netbox_runs import Medium, Run, Stretch
from quickroute.model.errors import InputError, suggestion

_ROLES = (*KINDS, "srlg", "metric")
_SECONDS_PER_KM_OF_AIR = 1 / 299_700
_UNIT_IN_NAME = re.compile(r"_([num]?s|[kmgt]?bps|km|mi)$", re.I)
_LOOKS = {
    "rtt": "rtt|rtd|round_?trip",
    "delay": "latency|delay",
    "capacity": "capacity|bandwidth|cir|[kmgt]bps",
    "length": "length|distance|km",
    "srlg": "srlgs?",
}


class Delay(NamedTuple):
    """Seconds, or else kilometres of glass, or neither."""

    seconds: float | None = None
    kilometres: float | None = None
    estimated: bool = False

    @property
    def is_known(self) -> bool:
        return self.seconds is not None or self.kilometres is not None


class CustomFields:
    def __init__(self, options: ReadOptions, parts: Iterable[Part]) -> None:
        self._map, self._units = options.map, options.units
        if others := [role for role in self._map if role not in _ROLES]:
            raise InputError(
                f"--map {others[0]} does not apply to a NetBox source. Its custom fields can give "
                f"{', '.join(_ROLES)}."
            )
        known = sorted({name for part in parts for name in part.custom_fields})
        for name in filter(None, self._map.values()):
            if name not in known:
                hint = suggestion(name, known) or f" They have {listed(known, most=20) or 'none'}."
                raise InputError(
                    "NetBox's circuits, cables, wireless links and interfaces have no custom "
                    f"field {quoted(name)}.{hint}"
                )

    def capacity(self, run: Run, *, backward: bool = False) -> float | None:
        rates = [
            run.capacity(backward=backward),
            *(self._number("capacity", it) for it in run.parts),
        ]
        return min(filter(None, rates), default=None)

    def is_rated(self, medium: Medium) -> bool:
        return self._number("capacity", medium) is not None

    def delay(self, run: Run, *, trust_zeros: bool = False) -> Delay:
        """An interface's measurement covers the run, and a circuit's its patch cords as well."""
        if whole := list(filter(None, map(self._seconds, run.interfaces))):
            return Delay(max(whole))
        if lengths := list(filter(None, (self._number("length", it) for it in run.interfaces))):
            return Delay(kilometres=max(lengths))
        if run.chassis:
            return Delay(kilometres=0.0 if run.is_local else None)
        stretches = [self._lengthened(stretch) for stretch in run.stretches()]
        if trust_zeros:
            stretches = [
                it._replace(kilometres=it.medium.kilometres) if it.kilometres is None else it
                for it in stretches
            ]
        measured = [self._seconds(stretch.medium) for stretch in stretches]
        rest = [
            stretch
            for stretch, seconds in zip(stretches, measured, strict=True)
            if seconds is None and not (stretch.local and any(measured))
        ]
        if any(stretch.kilometres is None for stretch in rest):
            return Delay()  # as patch cords alone would mislead
        kilometres = sum(stretch.kilometres or 0.0 for stretch in rest)
        if not (any(measured) or run.radio):
            return Delay(kilometres=kilometres)
        pace = _SECONDS_PER_KM_OF_AIR if run.radio else SECONDS_PER_KM
        return Delay(sum(filter(None, measured)) + kilometres * pace, estimated=bool(rest))

    def is_measured_in_part(self, run: Run) -> bool:
        return any(map(self._seconds, run.parts)) and not self.delay(run).is_known

    def risk_groups(self, run: Run) -> list[str]:
        values = [value for part in run.parts for value in self._values("srlg", part)]
        return [
            name.strip()
            for value in values
            for name in re.split("[,;]", str(value))
            if name.strip()
        ]

    def metric(self, run: Run) -> Any:
        return next((value for part in run.parts for value in self._values("metric", part)), None)

    def hints(self, runs: Iterable[Run]) -> list[str]:
        """A sentence for each filled field that is not mapped, and looks as if it should be."""
        filled = {
            name
            for run in runs
            for part in run.parts
            for name, value in part.custom_fields.items()
            if value and not isinstance(value, bool)
        }
        settled = {*self._map, *(("delay", "rtt") if {"delay", "rtt"} & {*self._map} else ())}
        sentences = []
        for name in sorted(filled - {*self._map.values()}):
            roles = (it for it in _LOOKS if re.search(f"(^|_)({_LOOKS[it]})(_|$)", name, re.I))
            if (role := next(roles, None)) and role not in settled:
                sentences.append(
                    f"The custom field {quoted(name)} is not read. If it is the {role}, pass "
                    f"--map {role}={name}, and if not, --map {role}="
                )
        return sentences

    def _lengthened(self, stretch: Stretch) -> Stretch:
        stated = self._number("length", stretch.medium)
        return stretch._replace(kilometres=stated) if stated else stretch

    def _seconds(self, part: Interface | Medium) -> float | None:
        return self._number("delay", part) or (self._number("rtt", part) or 0) / 2 or None

    def _values(self, role: str, part: Part) -> list[Any]:
        """A field may hold a list, and each item may be a choice or an object."""
        value = part.custom_fields.get(self._map.get(role, ""))
        items = value if isinstance(value, list) else [value]
        items = [it.get("value", it.get("display")) if isinstance(it, dict) else it for it in items]
        return [item for item in items if item is not None]

    def _number(self, role: str, part: Interface | Medium) -> float | None:
        """In bit/s, seconds or kilometres. 0 is a field left unfilled."""
        if role not in self._map or not (values := self._values(role, part)):
            return None
        name, kind = self._map[role], KINDS[role]
        where = f"NetBox's {part.title}: {name} {quoted(values[0])}"
        try:
            number, factor = read_value(role, values[0], ".")
        except ValueError as problem:
            raise InputError(f"{where} {problem}") from None
        if number < 0:
            raise InputError(f"{where} is negative. It must be empty if it is not known.")
        if not number > 0:
            return None
        if math.isnan(factor):
            in_name = _UNIT_IN_NAME.search(name)
            unit = self._units[role] or (in_name[1].lower() if in_name else "")
            factor = (unit and kind.factor(unit)) or math.nan
        if math.isnan(factor):
            raise InputError(f"{where} has no unit I know. Pass one, like {kind.flag} {kind.unit}.")
        return number * factor
