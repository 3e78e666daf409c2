"""A folder imports only from the folders before it, and all Cypher is in store/."""

import ast
import re

import pytest

from tests.manual.pages import ROOT

LAYERS = "model algorithms ingest drawing store service workers server launcher cli sdk".split()


def imported(source):
    """The dotted names that the source imports, in functions too, and by a literal string."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            yield from re.findall(r"quickroute[\w.]*", ast.unparse(node.args[0]))


def breaches(layer, source):
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "__version__"}
    found = []
    for name in imported(source):
        package, part, *_ = [*name.split("."), ""]
        # Commands reach a stored network as users do, through the HTTP client.
        is_client = layer == "cli" and part.startswith("client")
        if package == "quickroute" and part not in allowed and not is_client:
            found.append(name)
    return found


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_imports_only_from_those_before_it(layer):
    sources = {path.name: path.read_text() for path in (ROOT / layer).rglob("*.py")}
    assert len(sources) > 1
    assert not {name: found for name, text in sources.items() if (found := breaches(layer, text))}


@pytest.mark.parametrize(
    "source",
    [
        "import quickroute",
        "from quickroute import Router",
        "from quickroute import server",
        "def late():\n    from quickroute.workers.tasks import register",
        "from quickroute.client import Client",
        "import_module(f'quickroute.cli.{name}')",
    ],
)
def test_a_breach_is_noticed(source):
    assert breaches("store", source)


def test_all_cypher_is_in_the_store():
    cypher = re.compile(r"\b(MATCH|MERGE|CREATE) \(\w*[:)]")
    paths = [(layer, path) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]
    assert {layer for layer, path in paths if cypher.search(path.read_text())} == {"store"}
