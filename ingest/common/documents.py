"""XML, JSON and YAML from strangers: parsed within limits, with no entities and no code."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from quickroute.ingest.common import limits
from quickroute.model.errors import InputError


@dataclass(slots=True)
class Element:
    """An XML element, without its namespace and with its line."""

    tag: str
    attributes: dict[str, str]
    line: int
    pieces: list[str] = field(default_factory=list)
    children: list["Element"] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def all(self, *path: str) -> Iterator["Element"]:
        """The elements reached by following these tags down."""
        for child in self.children:
            if child.tag == path[0]:
                yield from child.all(*path[1:]) if path[1:] else [child]

    def text_at(self, *path: str) -> str | None:
        """The trimmed text of the first such element."""
        return next((element.text.strip() for element in self.all(*path)), None)


def check_size(name: str, text: str) -> None:
    limits.check(name, len(text), limits.MAX_DOCUMENT_BYTES, "characters")


def check_depth(name: str, depth: int) -> None:
    limits.check(name, depth, limits.MAX_DEPTH, "levels of nesting")


def parse_xml(name: str, text: str) -> Element:
    """The root element."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser, ParseError

    check_size(name, text)
    limits.check_marks(name, text, "<", limits.MAX_VALUES, "tags")
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    open_elements = [Element("", {}, 0)]

    class Builder:
        def start(self, tag: str, attributes: dict[str, str]) -> None:
            line = parser.parser.CurrentLineNumber + skipped
            element = Element(tag.rpartition("}")[2], attributes, line)
            open_elements[-1].children.append(element)
            check_depth(name, len(open_elements))
            open_elements.append(element)

        def data(self, piece: str) -> None:
            if not open_elements[-1].children:
                open_elements[-1].pieces.append(piece)

        def end(self, tag: str) -> None:
            open_elements.pop()

    parser: Any = DefusedXMLParser(target=Builder())
    try:
        parser.feed(body)
        parser.close()
    except DefusedXmlException:
        raise InputError(
            f"{name} declares XML entities, which I never expand. Remove its DOCTYPE."
        ) from None
    except (ParseError, UnicodeError) as error:
        raise InputError(f"{name} is not well-formed XML: {error}.") from None
    return open_elements[0].children[0]


def parse_json(name: str, text: str) -> Any:
    check_size(name, text)
    limits.check_marks(name, text, ",[{", limits.MAX_VALUES, "values")
    try:
        document = json.loads(text)
        if re.search(r"\\u[dD][89a-fA-F]", text):  # half of a pair cannot be stored or shown
            json.dumps(document, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise InputError(f"{name} line {error.lineno}: not valid JSON: {error.msg}.") from None
    except ValueError:
        raise InputError(f"{name} holds a broken Unicode escape or an endless number.") from None
    except RecursionError:
        check_depth(name, limits.MAX_DEPTH + 1)
    level, depth = [document], 0
    while level := [each for each in level if isinstance(each, dict | list)]:
        check_depth(name, depth := depth + 1)
        level = [inner for each in level for inner in children(each)]
    return document


def _check_yaml(name: str, events: Iterator[Any]) -> None:
    """Refuse what is too deep or, with its aliases written out, too large."""
    import yaml

    total = 0
    sizes: dict[str | None, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    for event in events:
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, total))
            sizes[event.anchor] = limits.MAX_YAML_VALUES  # an alias of itself never ends
            check_depth(name, len(open_collections))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_collections.pop()
            sizes[anchor] = total - before
        elif isinstance(event, yaml.AliasEvent):
            total += sizes.get(event.anchor, 0)
        total += 1
        limits.check(name, total, limits.MAX_YAML_VALUES, "values once its aliases are expanded")


def parse_yaml(name: str, text: str) -> Any:
    """Lists, dicts and text only: no tag is obeyed, and `no` or 007 stays a name."""
    import yaml

    limits.check(name, len(text), limits.MAX_YAML_BYTES, "characters of YAML")
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        _check_yaml(name, yaml.parse(text, loader))
        return yaml.load(text, loader)
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or getattr(error, "reason", error)
        raise InputError(f"{name}{where}: not valid YAML: {problem}.") from None


def children(value: Any) -> list[Any]:
    """What a dict or a list holds."""
    if isinstance(value, dict):
        return list(value.values())
    return value if isinstance(value, list) else []


def dig(value: Any, *keys: str) -> Any:
    """`value[key][key]...`, or None where the path ends early."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def records(name: str, value: Any, what: str) -> list[dict[str, Any]]:
    """A list of objects, which may be absent."""
    if value in (None, ""):
        return []
    if not isinstance(value, list) or not all(isinstance(record, dict) for record in value):
        raise InputError(f'{name}: "{what}" must be a list of objects.')
    return value
