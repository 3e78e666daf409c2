"""The public interface as data. `python -m tests.compatibility.surface` pins its additions.

An entry (a function, a command, a route) has parts (parameters, flags, fields), and a part has
traits. Each trait is a promise, except "required", which is a demand on the caller.
"""

import dataclasses
import inspect
from functools import cached_property
from pathlib import Path
from unittest.mock import Mock, patch

import typer
import yaml

import quickroute as qr
from quickroute.cli.app import app
from quickroute.ingest.common.options import ReadOptions
from quickroute.model.service_settings import ServiceSettings

ADDED = Path(__file__).with_name("additions.yaml")
RELEASED = [ADDED.with_name(f"surface-{commit}.yaml") for commit in ("da0f2c4", "ef1a3ba")]
"""Frozen, and oldest first. Each has the entries that differ from those of the files before it."""
REQUIRED = "required"
_HEADING = "# Beyond the releases. To rewrite: python -m tests.compatibility.surface\n"
_PROTOCOLS = ("__enter__", "__exit__", "__iter__", "__len__", "__getitem__")


def parameters(function):
    parts = {}
    given = [it for it in inspect.signature(function).parameters.values() if it.name != "self"]
    for position, it in enumerate(given, 1):
        if it.kind in (it.VAR_POSITIONAL, it.VAR_KEYWORD):
            parts["*" if it.kind == it.VAR_POSITIONAL else "**"] = []
            continue
        parts[it.name] = [
            *[f"position {position}"] * (it.kind != it.KEYWORD_ONLY),
            *["keyword"] * (it.kind != it.POSITIONAL_ONLY),
            REQUIRED if it.default is it.empty else f"default {it.default!r}",
        ]
    return parts


def _class(name, kind):
    """Users get records and do not build them, so of those the fields count, and not __init__."""
    bases = [base for base in kind.__mro__ if base.__module__.startswith("quickroute")]
    fields = [field for base in bases for field in inspect.get_annotations(base)]
    members = {field: ["attribute"] for field in fields if field[0] != "_"}
    for member in sorted({member for base in bases for member in vars(base)} - {"model_config"}):
        if member[0] != "_" or member in _PROTOCOLS:
            value = getattr(kind, member)
            is_method = inspect.isroutine(value) and not isinstance(value, cached_property)
            members[member] = ["method" if is_method else "attribute"]
            if is_method and member[0] != "_":
                yield f"python {name}.{member}()", parameters(value)
    if issubclass(kind, Exception):
        members["is"] = [base.__name__ for base in kind.__mro__[1:-2]]
    yield f"python {name}", members
    if kind in (qr.Router, qr.Client):
        yield f"python {name}()", parameters(kind)


def _python():
    for name in qr.__all__:
        value = getattr(qr, name)
        if inspect.isclass(value):
            yield from _class(name, value)
        else:
            yield f"python {name}()", parameters(value)
    yield "python read(**)", {field.name: [] for field in dataclasses.fields(ReadOptions)}
    yield "settings", {f"QUICKROUTE_{name.upper()}": [] for name in ServiceSettings.model_fields}


def commands(name="quickroute", command=None):
    """Each command and subcommand, with its full name."""
    command = command or typer.main.get_command(app)
    yield name, command
    for child in command.list_commands(None) if hasattr(command, "list_commands") else ():
        yield from commands(f"{name} {child}", command.get_command(None, child))


def _flags(command):
    parts, position = {}, 0
    for it in command.params:
        traits = [REQUIRED] * it.required + ["repeatable"] * (it.multiple or it.nargs < 0)
        if it.param_type_name == "argument":
            position += 1
            spellings = [f"argument {position}"]
        else:
            spellings = it.opts + it.secondary_opts
            traits.append("switch" if it.is_flag else "value")
        if it.default not in (None, False):
            traits.append(f"default {it.default}")
        parts |= {spelling: list(traits) for spelling in spellings}
    return parts


def _shapes(schema):
    """The types, values and named schemas that a JSON schema allows."""
    if "$ref" in schema:
        return [schema["$ref"].rpartition("/")[2]]
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return [shape for choice in choices for shape in _shapes(choice)]
    if "enum" in schema or "const" in schema:
        return [f"={value}" for value in schema.get("enum") or [schema["const"]]]
    if "items" in schema:
        return [f"list of {shape}" for shape in _shapes(schema["items"])]
    return [schema.get("type", "any")]


def _field(schema, required):
    default = [f"default {schema['default']}"] if schema.get("default") not in (None, []) else []
    return _shapes(schema) + default + [REQUIRED] * required


def _http():
    from quickroute.server.app import make_app

    with patch("quickroute.server.app.Metrics"):
        document = make_app(Mock()).openapi()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            parts = {
                f"{it['in']} {it['name']}": _field(it["schema"], it["required"])
                for it in operation.get("parameters", ())
            }
            for kind, body in operation.get("requestBody", {}).get("content", {}).items():
                parts[f"body {kind}"] = _shapes(body["schema"])
            for status, answer in operation["responses"].items():
                if status.startswith("2"):
                    schema = answer.get("content", {}).get("application/json", {}).get("schema")
                    parts[f"answer {status}"] = _shapes(schema) if schema else []
            yield f"route {method.upper()} {path}", parts
    for name, schema in document["components"]["schemas"].items():
        # Only requests forbid other keys. A key that an answer always has demands nothing.
        is_request = schema.get("additionalProperties") is False
        demanded = schema.get("required", ()) if is_request else ()
        fields = schema.get("properties", {}).items()
        yield f"schema {name}", {key: _field(it, key in demanded) for key, it in fields}


def _answers():
    """The JSON that `to_json` and `--json` give."""
    network = qr.Network.from_arrays([0], [1], [1], [1])
    router = qr.Router(network, method="search")
    profile, split = router.profile(0, 1).to_json(), router.split(0, 1, 1, deadline=9).to_json()
    documents = {
        "route": router.route(0, 1, 1).to_json(),
        "explanation": router.explain(0, 1, 1).to_json(),
        "profile": profile,
        "segment": profile["segments"][0],
        "split": split,
        "part": split["parts"][0],
    }
    for name, document in documents.items():
        yield f"json {name}", {key: [] for key in document}


def current():
    flags = [(f"command {name}", _flags(command)) for name, command in commands()]
    return dict([*_python(), *flags, *_http(), *_answers()])


def pinned(file):
    return yaml.safe_load(file.read_text())


def breaks(old, new):
    """What would stop working for a caller who was written against `old`."""
    found = [f"{entry} is gone" for entry in old if entry not in new]
    for entry in old.keys() & new.keys():
        before, after = old[entry], new[entry]
        for part, traits in before.items():
            if part not in after:
                found.append(f"{entry}: {part} is gone")
            elif lost := set(traits) - set(after[part]) - {REQUIRED}:
                found.append(f"{entry}: {part} lost {', '.join(sorted(lost))}")
        for part, traits in after.items():
            if REQUIRED in traits and REQUIRED not in before.get(part, ()):
                found.append(f"{entry}: {part} is newly required")
    return sorted(found)


if __name__ == "__main__":
    surface = current()
    released = {entry: parts for file in RELEASED for entry, parts in pinned(file).items()}
    for file in (*RELEASED, ADDED):
        for line in breaks(pinned(file), surface):
            print(f"This breaks callers of {file.name}: {line}")
    added = {entry: parts for entry, parts in surface.items() if parts != released.get(entry)}
    ADDED.write_text(_HEADING + yaml.safe_dump(added, default_flow_style=None, width=200))
