"""Other traffic takes most of the wide path. A booking is made without telemetry, and with it."""

import time

import quickroute as qr
from benchmarks.lab import monitoring
from benchmarks.lab.namespaces import Lab, LabError
from benchmarks.lab.scenarios.competing import OVERHEAD, TOLERANCE
from benchmarks.lab.transfers import Transfer
from benchmarks.lab.wiring import DIAMOND, Wiring
from quickroute.drawing.terminal import say, say_table
from quickroute.model.units import format_capacity, parse_duration

PROGRAMS = ("iperf3", *monitoring.PROGRAMS)


def carry_out(wiring, calendar, port, size):
    """Book a transfer and run it. Returns the booking, and the seconds promised and taken."""
    booking = calendar.book("A", "D", size, overhead=OVERHEAD, **wiring.traffic("A", "D", port))
    text, before = qr.configure(wiring.network, booking, "linux"), wiring.carried()
    wiring.lab.apply(text.apply)
    took = Transfer(wiring, "A", "D", port, size).start().wait()
    wiring.lab.apply(text.remove)
    after = wiring.carried()
    if any(after[link] - before[link] < 0.7 * size for link in booking.links):
        raise LabError("The transfer did not take its booked path.")
    return booking, (booking.end - booking.start).total_seconds(), took


def main(tiny):
    size = 10**7 if tiny else 10**8
    with Lab(PROGRAMS) as lab:
        wiring = Wiring(lab, DIAMOND)
        monitoring.monitor(wiring)
        # It is UDP, which does not give way, and it takes the ordinary route, by B.
        Transfer(wiring, "A", "D", 5200, 10**11).start("-u", "-b", "140M")
        time.sleep(parse_duration(monitoring.OPTIONS["window"]) + 1)

        telemetry = qr.read_telemetry(monitoring.URL, wiring.network, **monitoring.OPTIONS)
        informed = qr.Calendar(telemetry.network)
        telemetry.apply(informed)
        load = informed.usage("a-b", "+0s", "+1s")[0].load
        say(f"Prometheus sees {format_capacity(load)} on a-b.\n")
        calendars = {"without": qr.Calendar(wiring.network), "with": informed}
        runs = {
            name: carry_out(wiring, calendar, port, size)
            for port, (name, calendar) in enumerate(calendars.items(), 5201)
        }

    rows = [["telemetry", "path", "promised", "measured", "ratio"]]
    for name, (booking, promised, took) in runs.items():
        figures = f"{promised:.2f} s", f"{took:.2f} s", f"{took / promised:.2f}"
        rows.append([name, " > ".join(booking.names), *figures])
    say_table(rows, "<<>>>")
    booking, promised, took = runs["with"]
    if "B" in booking.nodes:
        raise LabError("The booking did not go round the other traffic.")
    if not tiny and abs(took / promised - 1) > TOLERANCE:
        raise LabError(f"The transfer ended more than {TOLERANCE:.0%} from its promise.")
