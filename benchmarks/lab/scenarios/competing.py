"""Two transfers at once: unbooked, both on the quickest route, and then booked."""

import quickroute as qr
from benchmarks.lab.namespaces import Lab, LabError
from benchmarks.lab.transfers import Transfer
from benchmarks.lab.wiring import DIAMOND, Wiring
from quickroute.configuration.rendering import configure
from quickroute.drawing.terminal import say_table

PROGRAMS = ("iperf3",)
PORTS = (5201, 5202)
OVERHEAD = "4.6%"  # a frame of 1,514 bytes carries 1,448
TOLERANCE = 0.1


def race(wiring, paths, size):
    """Steer a transfer along each path, and run them together. Returns the seconds of each."""
    lab, before = wiring.lab, wiring.carried()
    texts = [
        configure(wiring.network, path, "linux", **wiring.traffic("A", "D", port))
        for path, port in zip(paths, PORTS, strict=True)
    ]
    for text in texts:
        lab.apply(text.apply)
    transfers = [Transfer(wiring, "A", "D", port, size) for port in PORTS]
    times = [it.wait() for it in [transfer.start() for transfer in transfers]]
    for text in texts:
        lab.apply(text.remove)
    for link, total in wiring.carried().items():
        shares, wanted = (total - before[link]) / size, sum(link in it.links for it in paths)
        if round(shares) != wanted:
            raise LabError(f"Link {link} carried {shares:.2f} transfers, and not {wanted}.")
    return times


def main(tiny):
    size = 10**7 if tiny else 10**8
    with Lab(PROGRAMS) as lab:
        wiring = Wiring(lab, DIAMOND)
        routes = [qr.Router(wiring.network).route("A", "D", size)] * len(PORTS)
        calendar = qr.Calendar(wiring.network, now="2031-01-06T02:00Z")
        bookings = [calendar.book("A", "D", size, overhead=OVERHEAD) for _ in PORTS]
        if any(it.start != it.earliest for it in bookings):
            raise LabError("The bookings were to start together.")
        promises = [it.time for it in routes]
        promises += [(it.end - it.start).total_seconds() for it in bookings]
        times = race(wiring, routes, size) + race(wiring, bookings, size)

    rows = [["transfer", "path", "promised", "measured", "ratio"]]
    for path, promised, took in zip(routes + bookings, promises, times, strict=True):
        kind = "booked" if isinstance(path, qr.Booking) else "unbooked"
        figures = f"{promised:.2f} s", f"{took:.2f} s", f"{took / promised:.2f}"
        rows.append([kind, " > ".join(path.names), *figures])
    say_table(rows, "<<>>>")
    booked = [*zip(promises, times, strict=True)][len(routes) :]
    if not tiny and any(abs(took / promised - 1) > TOLERANCE for promised, took in booked):
        raise LabError(f"A booked transfer ended more than {TOLERANCE:.0%} from its promise.")
