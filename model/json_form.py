"""How routes, splits and their like become JSON and come back. Null stands for infinity."""

import math
from collections.abc import Mapping
from dataclasses import Field
from typing import Any, ClassVar, Self, get_args

from quickroute.model.units import format_size

_IF_ANY = ("labels", "version")


def from_json_number(value: float | None) -> float:
    return math.inf if value is None else value


class JsonForm:
    """For a dataclass. Its fields' types say what each key holds."""

    __slots__ = ()
    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    def to_json(self) -> dict[str, Any]:
        """As `--json` prints it."""
        values = ((name, getattr(self, name)) for name in self.__dataclass_fields__)
        document = {
            name: _to_json(it) for name, it in values if it is not None or name not in _IF_ANY
        }
        if "unitless" in document:
            document["size_text"] = format_size(document["size"], document["unitless"])
        return document

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> Self:
        """The reverse of `to_json`. Unknown keys are ignored."""
        known = (it for it in cls.__dataclass_fields__.values() if it.name in document)
        return cls(**{it.name: _from_json(it.type, document[it.name]) for it in known})


def _to_json(value: Any) -> Any:
    if type(value) is list:
        return (
            [*map(_to_json, value)] if value and not isinstance(value[0], str | int) else value[:]
        )
    return value.to_json() if isinstance(value, JsonForm) else None if value == math.inf else value


def _from_json(kind: Any, value: Any) -> Any:
    if getattr(kind, "__origin__", None) is list:
        (item,) = get_args(kind)
        return list(value) if item in (str, str | int) else [_from_json(item, it) for it in value]
    if kind is float:
        return from_json_number(value)
    return kind.from_json(value) if hasattr(kind, "from_json") else value
