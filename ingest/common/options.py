"""What a caller may tell a reader. The names mirror the flags, and the values fit in JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, NamedTuple

from quickroute.model.attributes import ATTRIBUTES
from quickroute.model.errors import InputError, suggestion

FORMATS = (
    *("csv", "xlsx", "graphml", "gml", "json", "sndlib", "ietf", "frr"),
    *("containerlab", "tntp", "repetita", "dot"),
)
ROLES = (
    *("source", "target", "id", "capacity", "delay", "rtt", "length", "directed", "status", "srlg"),
    *(
        "rate_limit",
        "members",
        "capacity_unit",
        "delay_unit",
        "rtt_unit",
        "length_unit",
        "estimated",
    ),
    *("source_longitude", "source_latitude", "target_longitude", "target_latitude"),
    *("node", "label", "longitude", "latitude", "x", "y", "transit"),
    *ATTRIBUTES,
)
"""What a column or an attribute can mean: the keys of `map`."""

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class Option(NamedTuple):
    """How an option shows as a flag, and as a parameter of an upload."""

    placeholder: str | None
    help: str
    kind: Any = str | None


def _option(*shown: Any) -> Any:
    option = Option(*shown)
    empty: Any = {bool: bool, list[str]: dict}.get(option.kind, lambda: None)
    return field(default_factory=empty, metadata={"option": option})


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Options of `read`. Make them from outside input with `ReadOptions.of`, which checks them."""

    filename: str | None = _option("NAME", "What messages call a stream. It is never opened.")
    format: str | None = _option("FORMAT", "Format of the file, if its content does not tell.")
    capacity_unit: str | None = _option("UNIT", "Unit of capacities that state none, like Gbps.")
    delay_unit: str | None = _option("UNIT", "Unit of delays that state none, like ms.")
    length_unit: str | None = _option("UNIT", "Unit of lengths that state none, like km.")
    default_capacity: float | str | None = _option("RATE", "Capacity where none is stated: 10Gbps.")
    default_delay: float | str | None = _option("TIME", "Delay where none is stated or estimated.")
    skip_incomplete: bool = _option(None, "Leave out links that lack a value.", bool)
    directed: bool = _option(None, "Links run one way, from source to target.", bool)
    map: Mapping[str, str] = _option(
        "ROLE=COLUMN", "Name a column, like capacity=CIR. Repeatable.", list[str]
    )
    """The column or attribute for each role; "" for none."""
    encoding: str | None = _option("NAME", "Text encoding, like cp1250.")
    separator: str | None = _option("CHAR", "What separates the cells of a table.")
    decimal: str | None = _option("MARK", 'The decimal mark, "." or ",".')
    sheet: str | None = _option("NAME", "Sheet of a workbook, or network of an RFC 8345 file.")
    up: str | None = _option("VALUES", "More statuses that mean in service, like Lit,Accepted.")
    strict: bool = _option(None, "Stop at any assumption, in place of a warning.", bool)

    @property
    def units(self) -> dict[str, str | None]:
        """What the caller says that the bare numbers of each role mean."""
        delays = dict.fromkeys(("delay", "rtt"), self.delay_unit)
        return {"capacity": self.capacity_unit, **delays, "length": self.length_unit}

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "ReadOptions":
        """Checked options; None stands for one not given. Raises InputError for a bad one."""
        for name in options:
            if name not in OPTIONS:
                hint = suggestion(name, OPTIONS) or f" The options are {', '.join(OPTIONS)}."
                raise InputError(f'There is no reading option "{name}".{hint}')
        given = {name: value for name, value in options.items() if value is not None}
        return cls(**{name: _checked(name, value) for name, value in given.items()})


OPTIONS: dict[str, Option] = {it.name: it.metadata["option"] for it in fields(ReadOptions)}


def _checked(name: str, value: Any) -> Any:
    flag = "--" + name.replace("_", "-")
    if name == "map":
        return column_map(value, ROLES)
    if OPTIONS[name].kind is bool:
        if value not in (True, False):
            raise InputError(f"The option {name} must be true or false, not {value!r}.")
        return bool(value)
    if name.startswith("default_") and isinstance(value, Real) and not isinstance(value, bool):
        return value
    if name == "up" and isinstance(value, list | tuple):
        value = ",".join(map(str, value))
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


def column_map(value: Any, roles: Sequence[str]) -> dict[str, str]:
    """The column for each role, from a mapping or from entries like "capacity=CIR"."""
    entries = [value] if isinstance(value, str) else value
    if isinstance(entries, Mapping):
        entries = [f"{role}={'' if column is None else column}" for role, column in entries.items()]
    if not isinstance(entries, list | tuple):
        raise InputError('The option map must look like {"capacity": "Port speed"}.')
    mapping = {}
    for entry in entries:
        role, equals, column = (part.strip() for part in str(entry).partition("="))
        if role not in roles and column in roles:
            role, column = column, role
        if not equals or role.lower() not in roles:
            raise InputError(
                f'--map "{entry}" must be ROLE=COLUMN, like {roles[0]}="Column B". '
                f"The roles are {', '.join(roles)}."
            )
        mapping[role.lower()] = column
    return mapping
