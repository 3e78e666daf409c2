"""A transfer's terms as the fields of requests and answers, made from their one declaration."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import Field, StringConstraints

from quickroute.model.api import changes
from quickroute.model.terms import FIELDS, TERMS, Kind

MAX_NAMED = 1000

Text = Annotated[str, StringConstraints(max_length=100)]
Nodes = Annotated[list[changes.Node], Field(max_length=MAX_NAMED, fail_fast=True)]
Links = Annotated[list[changes.LinkId], Field(max_length=MAX_NAMED, fail_fast=True)]

_WRITTEN_AS: dict[Kind, Any] = {
    "instant": Text,
    "rate": changes.Amount,
    "share": changes.Amount,
    "nodes": Nodes,
    "names": Links,
    "text": Text,
}
# A stored Idempotency-Key has the digest of a request in which these stood, even if unsaid. Any
# other term is left out when it is unsaid, so that such a request still matches its key.
_ALWAYS_IN_DIGESTS = {
    *("earliest", "due", "goal", "min_rate", "max_rate", "overhead", "avoid_nodes", "avoid_links"),
    *("priority", "movable", "source_ip", "target_ip", "port"),
}


def is_unsaid(value: object) -> bool:
    return value is None or value == []


def _description(name: str) -> str:
    return TERMS[name].help.replace(", for --config", ", to steer")


def request_fields(
    names: Iterable[str], *, null_lists: bool = False, digested: bool = True
) -> dict[str, Any]:
    """For `create_model`. An unsaid term is null, or an empty list."""
    fields = {}
    for name in names:
        term = TERMS[name]
        kind = _WRITTEN_AS.get(term.kind, FIELDS[name].type)
        if null_lists or not term.is_list:
            kind = kind | None
        may_be_left_out = digested and name not in _ALWAYS_IN_DIGESTS
        field: Any = Field(
            [] if term.is_list else None,
            description=_description(name),
            exclude_if=is_unsaid if may_be_left_out else None,
        )
        fields[name] = kind, field
    return fields


def answer_fields() -> dict[str, Any]:
    """For `create_model`: each term as a booking has it."""
    return {name: (it.type, Field(description=_description(name))) for name, it in FIELDS.items()}
