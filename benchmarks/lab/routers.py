"""FRR on the lab's nodes: IS-IS with segment routing and traffic engineering, and pathd."""

import json
import shutil

from benchmarks.lab.namespaces import wait_for

PROGRAMS = ("vtysh", "zebra", "isisd", "pathd")
# zebra wants max-bw above each of these, which start at the interface's own speed.
_BANDWIDTHS = [*(f"unrsv-bw {priority}" for priority in range(8)), "max-rsv-bw"]
_BANDWIDTHS += ["res-bw", "ava-bw", "use-bw"]


class Router:
    """The daemons of one node. They listen on no TCP port, and keep to a folder of their own."""

    def __init__(self, lab, node, daemons):
        self.lab, self.node = lab, node
        self.folder = lab.folder / lab.namespace(node)
        self.folder.mkdir()
        lab.folder.chmod(0o711)
        shutil.chown(self.folder, "frr", "frr")
        (self.folder / "vtysh.conf").touch()
        (startup := self.folder / "startup.conf").write_text(f"hostname {node}\n")
        for daemon in ("zebra", *daemons):
            own = self.folder / daemon
            lab.start(
                node,
                *(daemon, "-P", 0, "-f", startup, "-i", own.with_suffix(".pid")),
                *("--vty_socket", self.folder, "-z", self.folder / "zserv.api"),
            )
            wait_for(f"{daemon} on {node}", own.with_suffix(".vty").exists, 20)

    def show(self, what):
        return self._vtysh("-c", f"show {what}")

    def configure(self, text):
        """Raises LabError if a line is refused."""
        (file := self.folder / "change.conf").write_text(text)
        self._vtysh("-f", file)

    def engineer(self, address, neighbours):
        """Turn traffic engineering on. Any sooner, FRR 8.4 leaves the links out of its database."""
        wait_for(
            f"the neighbours of {self.node}",
            lambda: self.show("isis neighbor").count(" Up ") == neighbours,
            30,
        )
        self.configure(f"router isis lab\nmpls-te on\nmpls-te router-address {address}\n")

    def database(self):
        """Its traffic-engineering database, as JSON text."""
        return self.show("isis mpls-te database json")

    def labelled_edges(self):
        edges = json.loads(self.database() or "{}").get("ted", {}).get("edges", [])
        return [edge for edge in edges if edge.get("segment-routing")]

    def _vtysh(self, *words):
        folders = "--vty_socket", self.folder, "--config_dir", self.folder
        return self.lab.run(self.node, "vtysh", *folders, *words)


def start_routers(wiring, metrics, heads):
    """A Router for each node, once those in `heads`, which also run pathd, know every link."""
    routers = {}
    for node in wiring.nodes:
        routers[node] = Router(wiring.lab, node, ["isisd", *["pathd"] * (node in heads)])
        routers[node].configure(_isis(wiring, node, metrics))
    for node, router in routers.items():
        links = [it for it in wiring.links.values() if node in (it.source, it.target)]
        router.engineer(wiring.address(node), len(links))
    wait_for(
        "every link in the database",
        lambda: all(len(routers[it].labelled_edges()) == 2 * len(wiring.links) for it in heads),
        30,
    )
    return routers


def _isis(wiring, node, metrics):
    """A node's configuration. Its SID's index is its number, and its block starts at 16000."""
    number, address = wiring.nodes.index(node) + 1, wiring.address(node)
    text = f"""
        router isis lab
         lsp-gen-interval 1
         spf-interval 1
         is-type level-2-only
         net 49.0001.0000.0000.{number:04}.00
         segment-routing on
         segment-routing global-block 16000 23999
         segment-routing node-msd 8
         segment-routing prefix {address}/32 index {number}
        exit
        interface lo
         ip router isis lab
         isis passive
        exit
    """
    for link in wiring.links.values():
        if node in (link.source, link.target):
            bandwidths = "\n".join(f"{it} {link.capacity // 10}" for it in _BANDWIDTHS)
            text += f"""
                interface {link.id}
                 link-params
                  enable
                  {bandwidths}
                  max-bw {link.capacity // 8}
                  delay 100
                 exit-link-params
                 ip router isis lab
                 isis network point-to-point
                 isis hello-interval 1
                 isis metric {metrics[link.id]}
                exit
            """
    return text
