"""What a caller may tell a reader. The names mirror the flags, and the values fit in JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from quickroute.model.errors import InputError
from quickroute.model.names import suggestion
from quickroute.model.units import Quantity

FORMATS = (
    *("csv", "xlsx", "graphml", "gml", "json", "sndlib", "ietf", "frr"),
    *("containerlab", "tntp", "repetita"),
)
ROLES = (
    *("source", "target", "id", "capacity", "delay", "rtt", "length", "directed", "status", "srlg"),
    *("capacity_unit", "delay_unit", "rtt_unit", "length_unit", "estimated"),
    *("source_longitude", "source_latitude", "target_longitude", "target_latitude"),
    *("node", "label", "longitude", "latitude", "x", "y", "transit"),
)
"""What a column or an attribute can mean: the keys of `map`."""

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Options of `read`. Make them from outside input with `ReadOptions.of`, which checks them."""

    filename: str | None = None
    """What to call an upload or other stream in messages. It is never opened."""
    format: str | None = None
    capacity_unit: str | None = None
    delay_unit: str | None = None
    length_unit: str | None = None
    default_capacity: Quantity | None = None
    default_delay: Quantity | None = None
    skip_incomplete: bool = False
    directed: bool = False
    map: Mapping[str, str] = field(default_factory=dict)
    """The column or attribute for each role; "" for none. Also given as ["role=column", ...]."""
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    """The sheet of a workbook, or the network of an RFC 8345 file that holds several."""

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "ReadOptions":
        """Checked options; None stands for one not given. Raises InputError for a bad one."""
        known = [option.name for option in fields(cls)]
        for name in options:
            if name not in known:
                hint = suggestion(name, known) or f" The options are {', '.join(known)}."
                raise InputError(f'There is no reading option "{name}".{hint}')
        given = {name: value for name, value in options.items() if value is not None}
        return cls(**{name: _checked(name, value) for name, value in given.items()})


def _checked(name: str, value: Any) -> Any:
    flag = "--" + name.replace("_", "-")
    if name == "map":
        return _column_map(value)
    if name in ("skip_incomplete", "directed"):
        if value not in (True, False):
            raise InputError(f"The option {name} must be true or false, not {value!r}.")
        return bool(value)
    if name.startswith("default_") and isinstance(value, Real) and not isinstance(value, bool):
        return value
    if not isinstance(value, str):
        raise InputError(f"The option {name} must be text, not {value!r}.")
    if name == "format":
        value = {"tsv": "csv"}.get(value.lower(), value.lower())
        if value not in FORMATS:
            raise InputError(f'{flag} "{value}" is not one of {", ".join(FORMATS)}.')
    if name == "separator":
        value = _SEPARATORS.get(value.lower(), value)
        if len(value) != 1 or value in '"\r\n\0':
            raise InputError(f'{flag} must be one character or "tab", not "{value}".')
    if name == "decimal" and value not in (".", ","):
        raise InputError(f'{flag} must be "." or ",", not "{value}".')
    return value


def _column_map(value: Any) -> dict[str, str]:
    entries = [value] if isinstance(value, str) else value
    if isinstance(entries, Mapping):
        entries = [f"{role}={'' if column is None else column}" for role, column in entries.items()]
    if not isinstance(entries, list | tuple):
        raise InputError('The option map must look like {"capacity": "Port speed"}.')
    mapping = {}
    for entry in entries:
        role, equals, column = (part.strip() for part in str(entry).partition("="))
        if role not in ROLES and column in ROLES:
            role, column = column, role
        if not equals or role.lower() not in ROLES:
            raise InputError(
                f'--map "{entry}" must be ROLE=COLUMN, like capacity="Port speed". '
                f"The roles are {', '.join(ROLES)}."
            )
        mapping[role.lower()] = column
    return mapping
