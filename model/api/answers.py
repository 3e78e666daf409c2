"""The JSON of answers, as models: routes and splits here, and the rest beside their questions.

Routes go out by their own `to_json`, which is quicker. Tests hold that JSON against these models.
"""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, GetJsonSchemaHandler
from pydantic_core.core_schema import list_schema


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Answer(Record):
    """What a question or a job can give."""


class Shaped:
    """Marks a field that is a plain dict in Python, and in OpenAPI one of these models.

    `Answer` stands for all of its kinds, the most special first: clients take the first that fits.
    """

    def __init__(self, *models: type[Record]) -> None:
        self._models = models

    def __get_pydantic_json_schema__(self, _: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        models = _kinds_of(Answer) if self._models == (Answer,) else self._models
        # As the item of a list, a model becomes a reference to its one definition.
        listed = (handler(list_schema(model.__pydantic_core_schema__)) for model in models)
        choices = [{"type": "object", "allOf": [schema["items"]]} for schema in listed]
        return {"anyOf": choices} if choices[1:] else choices[0]


def _kinds_of(base: type[Record]) -> Iterator[type[Record]]:
    for kind in base.__subclasses__():
        yield from (*_kinds_of(kind), kind)


class Problem(Record):
    """An error, as RFC 9457 describes."""

    type: str = Field(description="urn:quickroute: and the kind of error, such as no-route.")
    title: str = Field(description="The kind of error, for people.")
    status: int = Field(description="The HTTP status.")
    detail: str = Field(description="What is wrong, and what to do.")
    version: int | None = Field(None, description="The version in which there is no route.")
    soonest: dict[str, Any] | None = Field(
        None, description="For no-room: an offer, as from quote."
    )
    blocking: list[dict[str, Any]] | None = Field(
        None, description="For no-room: the links in the way."
    )


Version = Annotated[int, Field(description="The version of the network that this is exact for.")]
Unitless = Annotated[bool, Field(description="Whether the network's numbers have no units.")]
_SizeText = Annotated[str, Field(description="The size for people, like 500 GB.")]


class PathAnswer(Record):
    """Data sent along one path at a steady rate."""

    nodes: list[str | int] = Field(description="Their ids, from the source to the target.")
    links: list[str] = Field(description="Their ids, in the same order.")
    labels: list[str] | None = Field(None, description="Of the nodes, if the network has labels.")
    size: float = Field(description="In bits; on a unitless network, the number itself.")
    rate: float | None = Field(description="Of sending, in bit/s; null if nothing limits it.")
    delay: float = Field(description="The sum of the links' delays, in seconds.")
    time: float = Field(description="Seconds until the last bit arrives: delay + size / rate.")


class RouteAnswer(PathAnswer, Answer):
    """A path, and the time that a transfer takes on it."""

    capacity: float | None = Field(description="The least on the path; null for infinity.")
    size_text: _SizeText
    unitless: Unitless
    method: str = Field(description="The method that found it.")
    searches: int = Field(description="Of the network itself; the index often needs none.")
    estimated: list[str] = Field(description="Its links with a value that the source left out.")
    version: int | None = Field(None, description="Of the network. A batch gives it just once.")


class SplitAnswer(Answer):
    """A transfer that is divided among several paths at once."""

    time: float = Field(description="Seconds until the last part has arrived.")
    lower_bound: float = Field(description="A time that no plan of any kind beats.")
    optimal: bool = Field(description="Whether no plan in this model is quicker, by proof.")
    parts: list[PathAnswer] = Field(description="Largest first.")
    size: float = Field(description="Of all the parts together.")
    size_text: _SizeText
    model: str = Field(description="paced or full-rate.")
    unitless: Unitless
    deadline: float | None = Field(description="In seconds, if one was given.")
    meets_deadline: bool | None = Field(description="False if no plan can; null if undecided.")
    version: Version
