"""Quantities as text and as numbers. Inside, sizes are bits, rates bit/s and times seconds."""

import math
import re
from collections.abc import Callable
from numbers import Real

from quickroute.model.errors import InputError

Quantity = float | str

# Words are matched as ASCII, or a Turkish dotless or dotted i would pass for an i only here.
_QUANTITY = re.compile(
    r"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|(?a:inf(?:inity)?)))\s*(.*)", re.I
)
_PREFIX = r"(?P<prefix>[kmgtpe]i?|kilo|mega|giga|tera|peta|exa)?"
_SIZE_UNIT = re.compile(_PREFIX + r"(?P<base>bits?|bytes?|b)?", re.I | re.A)
_RATE_UNIT = re.compile(_PREFIX + r"(?P<base>bits?|bytes?|b)?(?P<per>ps|/s|/sec)?", re.I | re.A)
_SPAN = re.compile(r"((?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?) *([^\W\d]+) *", re.I)
_SPAN_UNITS = {"m": 60.0, "w": 604800.0}  # a link's delay of "5m" may well be a length
_SECONDS = {
    name: factor
    for factor, names in {
        1e-9: "ns nsec nanosecond nanoseconds",
        1e-6: "us \u03bcs usec \u03bcsec microsecond microseconds",
        1e-3: "ms msec millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min mins minute minutes",
        3600.0: "h hr hour hours",
        86400.0: "d day days",
    }.items()
    for name in names.split()
}


def _multiplier(prefix: str | None) -> float:
    if not prefix:
        return 1.0
    base = 1024.0 if prefix[1:].lower() == "i" else 1000.0
    return base ** ("kmgtpe".index(prefix[0].lower()) + 1)


def size_factor(unit: str) -> float | None:
    """Bits in one `unit`, or None if it is not a size. Only mixed case, as in Gb, means bits."""
    match = _SIZE_UNIT.fullmatch(unit)
    if not unit or not match:
        return None
    base = match["base"] or "B"
    bits = base.lower().startswith("bit") or (base == "b" and not unit.islower())
    return _multiplier(match["prefix"]) * (1 if bits else 8)


def capacity_factor(unit: str) -> float | None:
    """Bit/s in one `unit`, or None if it is not a rate.

    GB and GBps are refused: people write both for bits and for bytes.
    """
    match = _RATE_UNIT.fullmatch(unit)
    if not unit or not match:
        return None
    base, per = match["base"] or "", match["per"] or ""
    if (per and not base) or (base == "B" and per in ("", "ps")):
        return None
    in_bytes = base.lower().startswith("byte") or (base == "B" and per.startswith("/"))
    return _multiplier(match["prefix"]) * (8 if in_bytes else 1)


def delay_factor(unit: str) -> float | None:
    """Seconds in one `unit`, or None if it is not a time."""
    return _SECONDS.get(unit.casefold())  # casefold turns the micro sign into the Greek letter


def _parse(
    value: object, what: str, example: str, factor_of: Callable[[str], float | None], unitless: bool
) -> tuple[float, bool]:
    """The value in inner units, and whether it carried a unit."""
    if isinstance(value, str) and (match := _QUANTITY.fullmatch(value.strip())):
        number, unit = float(match[1]), match[2]
    elif isinstance(value, (float, int, Real)) and not isinstance(value, bool):
        try:
            number, unit = float(value), ""
        except OverflowError:
            raise InputError(f"The {what} is too large to compute with.") from None
    else:
        number, unit = math.nan, ""
    if math.isnan(number):
        like = "100" if unitless else example
        raise InputError(f'The {what} "{value}" is not a number. Write it like {like}.')
    if number < 0:
        raise InputError(f'The {what} "{value}" is negative. It must be 0 or more.')
    if not unit:
        return abs(number), False
    factor = factor_of(unit)
    if factor is None:
        raise InputError(f'The {what} "{value}" has no unit I know. Write it like {example}.')
    if unitless:
        raise InputError(
            f'The {what} "{value}" has a unit, and the network states none. Give a bare number, '
            "or say what the network's numbers mean with --capacity-unit and --delay-unit."
        )
    return abs(number) * factor, True


def parse_size(value: Quantity, unitless: bool = False, what: str = "size") -> float:
    """A size in bits; a bare number counts bytes. On a unitless network, the number itself."""
    size, had_unit = _parse(value, what, "500GB, 1.5TiB or 80Gb", size_factor, unitless)
    if not (had_unit or unitless):
        size *= 8
    if math.isinf(size):
        raise InputError(f'The {what} "{value}" is not finite.')
    return size


def parse_capacity(value: Quantity, unitless: bool = False) -> float:
    """A capacity in bit/s, which is also what a bare number counts."""
    return parse_rate(value, "capacity", unitless)


def parse_rate(value: Quantity, what: str, unitless: bool = False) -> float:
    return _parse(value, what, "10Gbps or 125MB/s", capacity_factor, unitless)[0]


def parse_share(value: Quantity, what: str) -> float:
    """A share under 1, written like 5% or 0.05."""
    share = _parse(value, what, "5% or 0.05", {"%": 0.01}.get, False)[0]
    if share >= 1:
        raise InputError(f'The {what} "{value}" is 100% or more. Write it like 5% or 0.05.')
    return share


def parse_delay(value: Quantity, unitless: bool = False) -> float:
    """A link's delay in seconds, which is also what a bare number counts."""
    return _parse(value, "delay", "12ms or 250us", delay_factor, unitless)[0]


def seconds_in(text: str) -> float | None:
    """The length of a duration like "90s", "15m" or "1h30m"; None if the text is not one."""
    parts = [
        (float(n), _SPAN_UNITS.get(unit) or delay_factor(unit)) for n, unit in _SPAN.findall(text)
    ]
    if not parts or _SPAN.sub("", text).strip() or not all(factor for _, factor in parts):
        return None
    return sum(number * factor for number, factor in parts if factor)


def parse_duration(value: Quantity, unitless: bool = False, what: str = "deadline") -> float:
    """A duration in seconds, which is also what a bare number counts."""
    if not unitless and isinstance(value, str) and (seconds := seconds_in(value)) is not None:
        return seconds
    return _parse(value, what, "90s, 15m or 1h30m", delay_factor, unitless)[0]


def _scaled(value: float, steps: list[tuple[float, str]]) -> str:
    """`value` to four figures, in the largest of the rising `steps` that it fills."""
    factor, unit = next((s for s in reversed(steps) if value >= s[0] * 0.99995), steps[0])
    return f"{value / factor:.4g} {unit}"


def _decimal_steps(unit: str) -> list[tuple[float, str]]:
    return [(1000.0**power, prefix + unit) for power, prefix in enumerate(["", *"kMGTPE"])]


def format_size(bits: float, unitless: bool = False) -> str:
    """A size for people: 4e12 gives "500 GB"."""
    return f"{bits:.10g}" if unitless else _scaled(bits / 8, _decimal_steps("B"))


def format_capacity(capacity: float, unitless: bool = False) -> str:
    """A capacity for people: 1e10 gives "10 Gbit/s"."""
    if math.isinf(capacity):
        return "unlimited"
    return f"{capacity:.10g}" if unitless else _scaled(capacity, _decimal_steps("bit/s"))


def format_time(seconds: float, unitless: bool = False) -> str:
    """A time for people: 0.012 gives "12 ms", and 400 gives "6 min 40 s"."""
    if unitless or math.isinf(seconds):
        return f"{seconds:.6g}"
    if seconds == 0:
        return "0 s"
    if seconds < 120:
        return _scaled(seconds, [(1e-9, "ns"), (1e-6, "µs"), (1e-3, "ms"), (1.0, "s")])
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s"
    hours, rest = divmod(round(seconds / 60), 60)
    if hours < 48:
        return f"{hours} h {rest} min"
    days, rest = divmod(round(seconds / 3600), 24)
    return f"{days:.6g} d {rest} h"
