"""One small network in every format, and ways to read text and to compare networks."""

import io
import json
import zipfile

import openpyxl
import pytest

from quickroute.ingest.reading import read
from quickroute.model.errors import InputError

CSV = "source,target,capacity,delay\nA,B,10Gbps,1ms\nB,C,40Gbps,2.5ms\n"

GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d0" for="edge" attr.name="bandwidth_gbps"><default>10</default></key>
  <key id="d1" for="edge" attr.name="latency_ms"/>
  <key id="d2" for="node" attr.name="label"/>
  <graph edgedefault="undirected">
    <node id="A"><data key="d2">Zürich</data></node>
    <node id="B"/>
    <node id="C"/>
    <edge source="A" target="B"><data key="d1">1</data></edge>
    <edge source="B" target="C"><data key="d0">40</data><data key="d1">2.5</data></edge>
  </graph>
</graphml>
"""

GML = """# a remark
graph [
  node [ id "A" label "Z&#252;rich" graphics [ x 1 y 2 ] ]
  node [ id "B" ]
  node [ id "C" ]
  edge [ source "A" target "B" capacity "10GE" delay_ms 1 ]
  edge [ source "B" target "C" capacity "40GE" delay_ms 2.5 ]
]
"""

NODE_LINK = json.dumps(
    {
        "nodes": [{"id": "A", "name": "Zürich"}, {"id": "B"}, {"id": "C"}],
        "links": [
            {"source": "A", "target": "B", "capacity_gbps": 10, "delay_ms": 1},
            {"source": "B", "target": "C", "capacity_gbps": 40, "delay_ms": 2.5},
        ],
    },
    indent=1,
    ensure_ascii=False,
)

TNTP = """<NUMBER OF NODES> 3
<FIRST THRU NODE> 2
<NUMBER OF LINKS> 2
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\t;
\t1\t2\t10\t77\t1\t0.15\t;
\t2\t3\t40\t88\t2.5\t0.15\t;
"""

REPETITA = """NODES 3
label x y
A 0 0
B 1 0
C 2 0

EDGES 2
label src dest weight bw delay
ab 0 1 7 10 1
bc 1 2 7 40 2.5
"""

# On the equator, this many degrees are 200 km and so 1 ms.
STEP = 200 / (6371 * 3.141592653589793 / 180)

SNDLIB_NATIVE = f"""?SNDlib native format; type: network; version: 1.0
META (
  unit = MBITPERSEC
)
NODES (
  A ( 0 0 )
  B ( {STEP} 0 )
  C ( {3.5 * STEP} 0 )
)
LINKS (
  ab ( A B ) 10000.00 0.00 0.00 0.00 ( 40.00 133.00 )
  bc ( B C ) 40000.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  d ( A C ) 1 5.0 UNLIMITED
)
"""

SNDLIB_XML = f"""<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>MBITPERSEC</unit></meta>
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="A"><coordinates><x>0</x><y>0</y></coordinates></node>
   <node id="B"><coordinates><x>{STEP}</x><y>0</y></coordinates></node>
   <node id="C"><coordinates><x>{3.5 * STEP}</x><y>0</y></coordinates></node>
  </nodes>
  <links>
   <link id="ab"><source>A</source><target>B</target>
    <preInstalledModule><capacity>10000.0</capacity></preInstalledModule></link>
   <link id="bc"><source>B</source><target>C</target>
    <preInstalledModule><capacity>40000.0</capacity></preInstalledModule></link>
  </links>
 </networkStructure>
</network>
"""


def ietf_link(source, target, bandwidth, delay, **more):
    attributes = {"max-link-bandwidth": {"te-bandwidth": bandwidth}, "te-delay-metric": delay}
    return {
        "link-id": source + target,
        "source": {"source-node": source},
        "destination": {"dest-node": target},
        "ietf-te-topology:te": {"te-link-attributes": attributes | more},
    }


def ietf(**networks):
    listed = [{"network-id": id, "ietf-network-topology:link": networks[id]} for id in networks]
    return json.dumps({"ietf-network:networks": {"network": listed}}, indent=1)


IETF = ietf(
    core=[
        ietf_link("A", "B", {"generic": "1250000000"}, 1000),
        ietf_link("B", "C", {"generic": (5e9).hex()}, 2500),
    ]
)

FRR = json.dumps(
    {
        "ted": {
            "vertices": [
                {"vertex-id": number, "name": name, "router-id": f"10.0.255.{number}"}
                for number, name in enumerate("ABC", 1)
            ],
            "edges": [
                {
                    "edge-id": f"10.0.{number}.1",
                    "local-vertex-id": number,
                    "remote-vertex-id": number + 1,
                    "edge-attributes": {"max-link-bandwidth": rate, "delay": delay},
                }
                for number, rate, delay in ((1, 1.25e9, 1000), (2, 5e9, 2500))
            ],
        }
    },
    indent=1,
)

CONTAINERLAB = """name: lab
topology:
  nodes:
    A: {kind: linux}
    B:
    C:
  links:
    - endpoints: ["A:e1", "B:e1"]
      vars: &usual {capacity: 10G, delay: 1ms}
    - endpoints:
        - {node: B, interface: e2}
        - {node: C, interface: e1}
      vars: {<<: *usual, capacity: 40G, delay: 2.5ms}
    - endpoints: ["A:e9", "host:a-e9"]
"""


def repacked(data, change):
    """A workbook with its first sheet changed, and with no dates to vary from run to run."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            content = change(old.read(name)) if "sheet1" in name else old.read(name)
            if name != "docProps/core.xml":
                new.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def workbook(change=None, **sheets):
    """A workbook with these rows in each sheet. `change` may then style the first."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[0])
    saved = io.BytesIO()
    book.save(saved)
    return repacked(saved.getvalue(), bytes)


DOT = """/* a lab */
graph "lab" {
  edge [bandwidth="10G"]
  A -- B [delay="1ms"]; // the first
  B -- C [bandwidth="40G", delay="2.5ms"]
}
"""

ROWS = [["From", "To", "Gbps", "Delay (ms)"], ["A", "B", 10, 1], ["B", "C", 40, 2.5]]

FILES = {
    "csv": CSV.encode(),
    "xlsx": workbook(links=ROWS),
    "graphml": GRAPHML.encode(),
    "gml": GML.encode(),
    "json": NODE_LINK.encode(),
    "tntp": TNTP.encode(),
    "repetita": REPETITA.encode(),
    "sndlib": SNDLIB_NATIVE.encode(),
    "sndlib.xml": SNDLIB_XML.encode(),
    "ietf": IETF.encode(),
    "frr": FRR.encode(),
    "containerlab": CONTAINERLAB.encode(),
    "dot": DOT.encode(),
}


def load(data, **options):
    return read(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)


def refusal(data, **options):
    with pytest.raises(InputError) as caught:
        load(data, **options)
    return str(caught.value)


def warnings(network):
    return " ".join(network.report["warnings"])


def values(network):
    """Capacities and then delays, to compare with a list."""
    return pytest.approx([*network.capacity, *network.delay], rel=1e-12, abs=0)


def described(network):
    """All that makes two networks the same, whatever the order of nodes and links."""
    nodes = {}
    for at, node in enumerate(network.nodes):
        point = "[nan, nan]" if network.coordinates is None else network.coordinates[at].tolist()
        label = network.labels[at] if network.labels else ""
        nodes[str(node)] = (
            label,
            str(point),
            bool(network.transit[at]),
            network.node_attributes.get(node),
        )
    links = {}
    for at, link in enumerate(network.links):
        ends = [str(network.nodes[end[at]]) for end in (network.source, network.target)]
        links[link] = (
            ends if network.directed[at] or link in network.link_attributes else sorted(ends),
            (network.capacity[at], network.delay[at], network.directed[at]),
            0 if network.estimated is None else network.estimated[at],
            network.risk_groups.get(link, ()),
            network.link_attributes.get(link),
        )
    return network.unitless, nodes, links
