"""`route --plot` and `profile --plot`."""

import re
from contextlib import suppress
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings

import quickroute as qr
from quickroute.drawing.profile_plot import plot_profile
from quickroute.drawing.route_plot import plot_route
from tests.commands import run
from tests.networks import networks, sizes
from tests.server.page.samples import EXAMPLE, HOSTILE, HOSTILE_TABLE, THREE_WAYS

pytest_plugins = ["tests.service.harness"]

COMMANDS = [("route", "1kB"), ("profile",)]


def plot(folder, command, network, *arguments):
    if "\n" in str(network):
        (folder / "links.csv").write_text(network)
        network = folder / "links.csv"
    outcome = run(command, network, *arguments, "--plot", folder / "out.svg")
    assert outcome.code == 0, outcome.err
    assert outcome.out == run(command, network, *arguments).out
    return ElementTree.parse(folder / "out.svg").getroot()


def titled(root, tag):
    return {it.findtext("{*}title"): it for it in root.iterfind(f".//{{*}}{tag}[{{*}}title]")}


def strokes(path):
    """Each stroke's two ends."""
    numbers = [re.findall(r"-?[\d.]+", part) for part in path.get("d").split("M")[1:]]
    return [(tuple(map(float, it[:2])), tuple(map(float, it[-2:]))) for it in numbers]


def centre(dot):
    return float(dot.get("cx")), float(dot.get("cy"))


@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_each_route_is_drawn_through_its_own_nodes(tmp_path, flags):
    root = plot(tmp_path, "route", THREE_WAYS, "A", "D", "100MB", *flags)
    at = {name: centre(dot) for name, dot in titled(root, "circle").items()}
    assert root.findtext("{*}title") == "A to D, 100 MB: 100 ms"
    assert {name: strokes(path) for name, path in titled(root, "path").items()} == {
        name: [(at["A"], at[middle]), (at[middle], at["D"])]
        for name, middle in {
            "Quickest route": "C",
            "Lowest-delay path": "B",
            "Widest path": "E",
        }.items()
    }


def test_a_link_over_the_date_line_leaves_by_each_side(tmp_path):
    root = plot(tmp_path, "route", EXAMPLE, "Tokyo", "Los Angeles", "1TB")
    tokyo, los_angeles = (centre(titled(root, "circle")[it]) for it in ("Tokyo", "Los Angeles"))
    leaving, arriving = strokes(titled(root, "path")["Quickest route"])
    assert (leaving[0], arriving[1]) == (tokyo, los_angeles)
    assert arriving[0][0] < los_angeles[0] < tokyo[0] < leaving[1][0]


def test_a_profile_marks_each_switch_on_its_curve(tmp_path):
    root = plot(tmp_path, "profile", THREE_WAYS, "A", "D")
    dots, curve = titled(root, "circle"), root.find("{*}polyline").get("points").split()
    assert list(dots) == ["2.5 MB", "527.8 MB"]
    assert all(f"{dot.get('cx')},{dot.get('cy')}" in curve for dot in dots.values())
    assert "A > C > D" in root.itertext()


@pytest.mark.parametrize("command", COMMANDS)
def test_a_hostile_name_is_only_ever_text(tmp_path, command):
    table = HOSTILE_TABLE.replace(",A,", ",A\x07A,")
    root = plot(tmp_path, command[0], table, "A\x07A", "D", *command[1:])
    assert any(HOSTILE in text for text in root.itertext())
    assert root.findall(".//{*}script") + root.findall(".//{*}img") == []


@pytest.mark.parametrize("command", COMMANDS)
def test_a_stored_network_is_plotted_too(deployment, name, tmp_path, monkeypatch, command):
    monkeypatch.setenv("QUICKROUTE_URL", deployment.url)
    monkeypatch.setenv("QUICKROUTE_TOKEN", deployment.token)
    deployment.client.upload(name, EXAMPLE)
    out, question = tmp_path / "out.svg", ("London", "Tokyo", *command[1:])
    assert run(command[0], f"@{name}", *question, "--plot", out).code == 0
    stored = ElementTree.parse(out).getroot()
    from_file = plot(tmp_path, command[0], EXAMPLE, *question)
    assert list(stored.itertext()) == list(from_file.itertext())


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(("file", "why"), [("out.png", ".svg"), ("no/out.svg", "Cannot write")])
def test_a_file_that_cannot_be_had_is_one_clear_error(tmp_path, command, file, why):
    outcome = run(command[0], EXAMPLE, "London", "Tokyo", *command[1:], "--plot", tmp_path / file)
    assert (outcome.code, outcome.out) == (2, "")
    assert why in outcome.err
    assert list(tmp_path.iterdir()) == []


@settings(max_examples=60)
@given(networks(), sizes)
def test_awkward_networks_give_only_finite_shapes(network, size):
    router, ends = qr.Router(network, "search"), (0, len(network.nodes) - 1)
    with suppress(qr.NoRoute):
        segments = router.profile(*ends).segments
        profile = plot_profile(segments, [""] * len(segments))
        for root in (profile, plot_route(network, router.explain(*ends, size))):
            values = " ".join(value for part in root.iter() for value in part.attrib.values())
            assert not re.search("nan|inf", values)
