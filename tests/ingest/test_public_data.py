"""Each public collection loads with the counts that its README gives, or is refused in words."""

import pytest

from quickroute.ingest.reading import read
from quickroute.model.errors import InputError
from tests.ingest.samples import warnings
from tests.oracle import SHARED, needs_shared

DATA = SHARED / "data"
COLLECTIONS = (
    "containerlab",
    "frr",
    "ietf",
    "netbox",
    "repetita",
    "research",
    "sndlib",
    "tntp",
    "zoo",
)
FILES = sorted(path for name in COLLECTIONS for path in DATA.glob(f"{name}/*"))
LACKING = {
    "default_capacity": "1Gbps",
    "default_delay": "1ms",
    "capacity_unit": "Mbps",
    "delay_unit": "ms",
}


def stated_counts(path):
    """Nodes and links, from the row for this file in its folder's section of the README."""
    readme = (DATA / "README.md").read_text("utf-8")
    section = readme.partition(f"\n## {path.parent.name}/")[2].partition("\n## ")[0]
    header, *rows = [
        [cell.strip() for cell in line.split("|")[1:]]
        for line in section.splitlines()
        if line.startswith("|")
    ]
    [row] = [row for row in rows if row[0] in (path.name, path.stem)]
    at = header.index("Nodes")
    return (int(row[at]), int(row[at + 1])) if row[at] else None


@needs_shared
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_public_file(path):
    if path.parent.name == "netbox" or path.name == "mpi1-otn-topology.json":
        with pytest.raises(InputError, match="holds no routable network"):
            read(path, **LACKING)
    else:
        network = read(path, **LACKING)
        assert network.links
        assert stated_counts(path) in ((len(network.nodes), len(network.links)), None)
        doubts = ("looks like", "Is its unit right", "light needs", "do not know", "shifted")
        assert [doubt for doubt in doubts if doubt in warnings(network)] == []


@needs_shared
@pytest.mark.parametrize(
    ("name", "nodes", "links", "directed", "estimated"),
    [
        ("sample_network_model_file.csv", 8, 28, 28, {"default_delay": 28}),
        ("small_internet.graphml", 15, 18, 1, {"default_capacity": 1, "default_delay": 18}),
        ("ampath_v2.json", 3, 3, 0, {}),
        ("CORONET_Global_Topology.xlsx", 100, 136, 0, {"delay_from_length": 136}),
        ("topohub-gabriel-25-0.gml", 25, 40, 0, {"delay_from_length": 40}),
    ],
)
def test_files_of_other_tools(name, nodes, links, directed, estimated):
    report = read(DATA / "others" / name, **LACKING).report
    counts = [report[key] for key in ("nodes", "links", "directed_links", "components")]
    assert (counts, report["links_down"]) == ([nodes, links, directed, 1], 0)
    assert report["estimated"].items() >= estimated.items()
