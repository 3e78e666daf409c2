"""Telemetry as users see it: read once, in-process."""

from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

from quickroute.ingest.telemetry import overlay
from quickroute.ingest.telemetry.own_traffic import Booked
from quickroute.ingest.telemetry.reading import Reading, check_matched, take_reading
from quickroute.ingest.telemetry.source import describe_telemetry
from quickroute.model.booking import Move
from quickroute.model.errors import InputError
from quickroute.model.instants import Instant, InstantReader
from quickroute.model.network import Network

if TYPE_CHECKING:
    from quickroute.algorithms.calendar.calendar import Calendar

MAX_FORECAST_DAYS = 366

_USUAL_PERIOD = timedelta(days=7)


class Telemetry:
    """One reading of a network. Get one with `quickroute.read_telemetry`."""

    def __init__(self, network: Network, reading: Reading, unmeasured_load: float | None) -> None:
        self._network = overlay.as_measured(network, reading.conditions)
        self._reading, self._unmeasured = reading, unmeasured_load

    @property
    def at(self) -> datetime:
        """The instant that was read."""
        return self._reading.at

    @property
    def network(self) -> Network:
        """With its links' states, speeds and delays as measured. Load is not taken off."""
        return self._network

    @property
    def report(self) -> dict[str, Any]:
        """What is `measured`, `unmeasured`, `stale` and `down`, and `warnings`, ready for JSON."""
        report = self._reading.report
        return report.model_dump(mode="json") | {"warnings": report.warnings(self._unmeasured)}

    def free_network(self) -> Network:
        """With only the capacity that is free at the reading's instant.

        A link whose directions differ becomes two one-way links, such as `l7` and `l7:back`.
        """
        return overlay.free_at(self._network, self._reading.loads, self.at, self._unmeasured)

    def apply(self, calendar: "Calendar", *, until: Instant | None = None) -> list[Move]:
        """Set the load of every link in a calendar, and return the bookings that had to move.

        The forecast goes hour by hour `until` an instant, by default a week after the reading.
        From then on, each link has its highest load of the week.
        """
        end = self.at + _USUAL_PERIOD
        if until is not None:
            end = InstantReader(self.at).read(until, "forecast's end")
        if end - self.at > timedelta(days=MAX_FORECAST_DAYS):
            raise InputError(f"A forecast ends within {MAX_FORECAST_DAYS} days. Give less `until`.")
        network, loads, moves = self._network, self._reading.loads, []
        for link, node, steps in overlay.load_steps(network, loads, self.at, end, self._unmeasured):
            moves += calendar.set_load(network.links[link], steps, source=node)
        return moves


def read_telemetry(
    url: str,
    network: Network,
    *,
    preset: str | None = None,
    at: Instant | None = None,
    booked: Booked | None = None,
    **options: Any,
) -> Telemetry:
    """Read a network's load and condition from Prometheus, or a server that speaks its API.

    `preset` is snmp, node or gnmic, and `at` is now unless given. `booked` is our own traffic, to
    take out of the load: (datetime, bit/s) steps by link and the node left, as a mapping or a
    function. The `options` are listed in docs/telemetry.md.

    Raises InputError, also if no link has a series, and ServiceUnavailable.
    """
    if not isinstance(network, Network):
        raise InputError("Telemetry needs a Network. Read one with quickroute.read.")
    source = describe_telemetry({**options, "url": url, "preset": preset})
    moment = InstantReader(datetime.now(UTC)).read("now" if at is None else at, "reading's time")
    reading = take_reading(source, network, moment, booked)
    check_matched(reading, source)
    return Telemetry(network, reading, source.unmeasured_load)
