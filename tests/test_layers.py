"""A folder or a room imports only from those before it, and all Cypher is in store/."""

import ast
import re
import tomllib

import pytest

from tests.manual.pages import ROOT

# A bare folder stands for the modules that lie in it directly.
ORDER = [
    *("model", "model.api"),
    *(f"algorithms.{room}" for room in ("core", "search", "cch", "hammock", "flows", "queries")),
    *("algorithms", "algorithms.calendar", "algorithms.warmup"),
    *(f"ingest.{room}" for room in ("common", "assembly", "formats", "sources", "telemetry")),
    *("ingest", "drawing", "configuration"),
    *("store.connections", "store.networks", "store.records", "store"),
    *("service.logs", "service.webhooks", "service.calendar", "service.routers", "service"),
    *("workers", "server", "server.endpoints", "server.app"),
    *("launcher", "cli", "cli.flags", "cli.commands", "cli.commands.stored", "cli.app"),
]
FOLDERS = list(dict.fromkeys(place.partition(".")[0] for place in ORDER))
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for folder in FOLDERS
    for path in (ROOT / folder).rglob("*.py")
}
PACKAGES = {name.rpartition(".")[0] for name in MODULES}


def imported(source):
    """The dotted names that the source imports, in functions too, and by a literal string."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            yield from re.findall(r"quickroute[\w.]*", ast.unparse(node.args[0]))


def place_of(module):
    return max((it for it in ORDER if f"{module}.".startswith(f"{it}.")), key=len, default=None)


def breaches(module, source):
    own = place_of(module)
    allowed = set(ORDER[: ORDER.index(own) + 1])
    if own.startswith("server"):
        allowed.remove("workers")
    found = []
    for name in imported(source):
        package, _, inner = name.partition(".")
        # Commands reach a stored network as users do, through the HTTP client.
        excused = inner == "__version__" or (own.startswith("cli") and inner.startswith("client"))
        if package == "quickroute" and place_of(inner) not in allowed and not excused:
            found.append(name)
    return found


def test_a_module_imports_only_from_the_places_before_its_own():
    found = {name: breaches(name, path.read_text()) for name, path in MODULES.items()}
    assert len(found) > 200
    assert not {name: names for name, names in found.items() if names}


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("store.edits", "import quickroute"),
        ("store.edits", "from quickroute import Router"),
        ("store.edits", "from quickroute import server"),
        ("store.edits", "def late():\n    from quickroute.workers.tasks import register"),
        ("store.edits", "from quickroute.client import Client"),
        ("store.edits", "import_module(f'quickroute.cli.{name}')"),
        ("store.networks.rows", "from quickroute.store.records import jobs"),
        ("algorithms.core.graph", "from quickroute.algorithms.router import Router"),
        ("server.endpoints.jobs", "from quickroute.workers import tasks"),
        ("workers.tasks", "from quickroute.server import gate"),
    ],
)
def test_a_breach_is_noticed(module, source):
    assert breaches(module, source)


def test_every_folder_is_ordered_installed_introduced_and_small():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    assert {*project["packages"]} == {"quickroute", *(f"quickroute.{it}" for it in PACKAGES)}
    assert PACKAGES.issubset(ORDER)
    for package in PACKAGES:
        door = MODULES[f"{package}.__init__"]
        start = re.search(r"Start with [^`]*`(\w+)`", door.read_text())
        assert f"{package}.{start[1]}" in MODULES
        assert len([*door.parent.glob("[!_]*.py")]) <= 20, package


def test_all_cypher_is_in_the_store():
    cypher = re.compile(r"\b(MATCH|MERGE|CREATE) \(\w*[:)]")
    using = [name for name, path in MODULES.items() if cypher.search(path.read_text())]
    assert {name.partition(".")[0] for name in using} == {"store"}
