"""How routes, splits and their like become JSON and come back. Null stands for infinity."""

import math
from collections.abc import Callable, Mapping
from dataclasses import Field
from datetime import datetime
from functools import cache
from typing import Any, ClassVar, Self, cast, get_args, get_origin

from quickroute.model.instants import rfc3339
from quickroute.model.units import format_size

_IF_ANY = ("labels", "version")
_AS_THEY_ARE = {str, int, bool}


def from_json_number(value: float | None) -> float:
    return math.inf if value is None else value


class JsonForm:
    """For a dataclass. Its fields' types say what each key holds."""

    __slots__ = ()
    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    def to_json(self) -> dict[str, Any]:
        """As `--json` prints it."""
        document = {}
        for name in self.__dataclass_fields__:
            value = getattr(self, name)
            if value is not None:
                document[name] = value if type(value) in _AS_THEY_ARE else _to_json(value)
            elif name not in _IF_ANY:
                document[name] = None
        if "unitless" in document:
            document["size_text"] = format_size(document["size"], document["unitless"])
        return document

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> Self:
        """The reverse of `to_json`. Unknown keys are ignored."""
        readers = _readers(cast(Any, cls))
        return cls(**{name: read(document[name]) for name, read in readers if name in document})


def _to_json(value: Any) -> Any:
    if type(value) in (list, tuple):
        return (
            [*map(_to_json, value)] if value and not isinstance(value[0], str | int) else [*value]
        )
    if type(value) is datetime:
        return rfc3339(value)
    return value.to_json() if isinstance(value, JsonForm) else None if value == math.inf else value


@cache
def _readers(kind: type[JsonForm]) -> list[tuple[str, Callable[[Any], Any]]]:
    return [(name, _reader(cast(Any, it.type))) for name, it in kind.__dataclass_fields__.items()]


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    """What turns a value of JSON into one of this type."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (list, tuple):
        item = _reader(arguments[0])
        return origin if item is _as_it_is else lambda values: origin(map(item, values))
    if type(None) in arguments and len(arguments) == 2:
        given = _reader(arguments[0])
        return lambda value: None if value is None else given(value)
    if kind is float:
        return from_json_number
    return datetime.fromisoformat if kind is datetime else getattr(kind, "from_json", _as_it_is)


def _as_it_is(value: Any) -> Any:
    return value
