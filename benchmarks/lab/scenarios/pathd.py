"""Import the database of four FRR routers, and give pathd a policy made from it."""

import io

import quickroute as qr
from benchmarks.lab import routers
from benchmarks.lab.namespaces import Lab, LabError
from benchmarks.lab.wiring import DIAMOND, Wiring
from quickroute.configuration.rendering import configure

PROGRAMS = routers.PROGRAMS
METRICS = {"a-b": 10, "b-d": 10, "a-c": 20, "c-d": 20}


def accept(router, texts, node):
    """Apply policies together, and remove them. Returns what pathd showed in between."""
    before = router.show("running-config pathd")
    for text in texts:
        router.configure(text.apply[node])
    shown = router.show("sr-te policy detail")
    for text in texts:
        kept = {line.strip() for line in router.show("running-config pathd").splitlines()}
        lines = [line.strip() for line in text.apply[node].splitlines() if line[0] != "!"]
        if lost := [line for line in lines if line not in kept]:
            raise LabError(f"pathd did not keep {lost}.")
        router.configure(text.remove[node])
    if router.show("running-config pathd") != before:
        raise LabError("Removing the policies left something behind.")
    return shown


def main(tiny):
    with Lab(PROGRAMS) as lab:
        wiring = Wiring(lab, DIAMOND, routed=False)
        head = routers.start_routers(wiring, METRICS, heads=["A"])["A"]
        network = qr.read(io.StringIO(head.database()))
        print(f"Imported {len(network.nodes)} routers and {len(network.links)} directed links.\n")

        calendar, source, target = qr.Calendar(network), wiring.address("A"), wiring.address("D")
        bookings = [calendar.book(source, target, "100GB", id=id) for id in ("first", "second")]
        texts = [configure(network, booking, "frr") for booking in bookings]
        print(*(text.apply[source] for text in texts), sep="\n")
        print(f"pathd shows:\n{accept(head, texts, source).rstrip()}")
