"""The parsers that we wrote, each as a function of bytes, with valid inputs to mutate.

A target may raise InputError. Anything else is a finding, as is a result that makes no sense.
"""

import io
import math
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

from quickroute.ingest.common.quantities import KINDS, read_value
from quickroute.ingest.reading import read
from quickroute.ingest.transfers import read_maintenance, read_transfers
from quickroute.model import instants, units
from quickroute.model.errors import InputError
from tests.oracle import ROOT

_NOW = datetime(2031, 1, 6, tzinfo=UTC)


class Target(NamedTuple):
    parse: Callable[[bytes], None]
    seeds: list[str]


def _network(format, data):
    network = read(io.BytesIO(data), format=format, skip_incomplete=len(data) % 2 == 0)
    assert (network.capacity >= 0).all()
    assert (network.delay >= 0).all()
    assert len(set(network.links)) == len(network.source)


def _timetable(data):
    for reader in (read_transfers, read_maintenance):
        with suppress(InputError):
            reader(io.BytesIO(data))


def _quantity(data):
    text = data.decode(errors="replace")
    for parse, show in (
        (units.parse_size, units.format_size),
        (units.parse_capacity, units.format_capacity),
        (units.parse_delay, units.format_time),
        (units.parse_duration, units.format_time),
        (partial(units.parse_share, what="share"), str),
    ):
        with suppress(InputError):
            value = parse(text)
            assert value >= 0
            show(value)
    for role in KINDS:
        for decimal in (None, ".", ","):
            try:
                _, factor = read_value(role, text, decimal)
            except ValueError as error:  # its caller makes a sentence of this one
                assert str(error).startswith(("can be read", "has no unit", "is not a number"))  # noqa: PT017
            else:
                assert factor > 0 or math.isnan(factor)


def _instant(data):
    text, strict = data.decode(errors="replace"), instants.InstantReader(_NOW)
    instants.date_order_shown(text)
    with suppress(InputError):
        instants.zone_named(text)
    for reader in (strict, instants.InstantReader(_NOW, ZoneInfo("Europe/Berlin"), "dmy", {})):
        try:
            moment = reader.read(text, "start")
        except InputError:
            continue
        assert strict.read(instants.rfc3339(moment), "start") == moment


def _starts(*patterns):
    paths = (path for pattern in patterns for path in sorted(ROOT.glob(pattern)))
    return ["\n".join(path.read_text().splitlines()[:5]) for path in paths]


_TABLES = [
    'from;to;speed;rtt (ms);status\nOslo;"Bergen; W";2x10GE;8,5;up\nOslo;Bodø;1.000 Mbit/s;;down\n',
    "Links\n\nA end\tZ end\tBandwidth\t\tLength\n\t\tvalue\tunit\tkm\nA\tB\t10\tGbps\t80\nTotal\n",
    "| source | target | capacity | delay |\n|---|---|---|---|\n| a | b | STM-16 | 3 ms |\n",
    "sep=,\nid,source,target,capacity,delay,directed,srlg\n1,a,b,1e9,.1,yes,d1;d2\n1,b,a,inf,0,,\n",
    "a b 10 1\nb c 5 2\n# note\n",
    ",a,b\na,,10G\nb,1G,\n",
]
_GML = """Creator "yFiles" graph [ directed 1 stats [ nodes 2 ] # note
node [ id 0 label "K&#246;ln" Latitude 50.9 Longitude 6.9 Internal 1 ]
node [ id 1 label "Bonn" graphics [ x 1.5 y -2 ] Latitude 50.7 Longitude 7.1 ]
edge [ source 0 target 1 id "e" LinkSpeed "10" LinkSpeedUnits "G" LinkLabel "OC-48" delay "2ms" ]
edge [ source 1 target 0 capacity 1e9 length "8km" srlg "a" srlg "b" graphics [ arrow "last" ] ] ]
"""
_SMALL_GML = "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 capacity 5 delay 1 ] ]"
_DOT = """strict digraph "wan" { rankdir=LR; edge [capacity="10Gbps", delay="2ms"] /* note */
a [label=<<b>A</b>>, lat=50.1, lon=8]; a:eth0:n -> b -> {c; subgraph s {d}} [dir=both] // note
"b" -> a [label="1G\\n5ms", arrowhead=none, metric=10] }
"""
_QUANTITIES = "1.5TiB|80Gb|125MB/s|2x10GE|1 000,5 Mbit/s|STM-16|1h30m|250µs|5%|1e3 km|10G (burst)"
_INSTANTS = (
    "2031-01-06T02:00:00.5+01:00[Europe/Berlin]|+1h30m|13/01/31 24:00|Mon, Jan 6, 2031 2:00 PM UTC"
    "|6. 1. 2031 2.30 GMT+1|20310106T0200Z|06-Jan-31|2031-10-26 02:30 Europe/Berlin|2031-W02-1"
)
_WINDOWS = "id;links;date;start;end;duration;capacity\nm1;l1 l2;13.01.2031;23:00;01:00;2h;50%\n"

# Coverage gives no hint of what lies behind a regular expression, or of what float() refuses.
WORDS = [
    *(
        "inf",
        "nan",
        "1e999",
        "1e-999",
        "1e308",
        "-0",
        "0x",
        "1_0",
        "9" * 60,
        "0001",
        "9999",
        "24:00",
    ),
    *("\u0131nf", "\u0130", "\u017f", "\u212a", "\u0663", "\u00b2", "\u00bd", "\u2167", "\uff11"),
    *("\u00a0", "\u2028", "\x85", "\ufeff", "\x00", "\r", "&#0;", "&#xd800;", '""', "[ ]", "{}"),
    *(
        "UTC+24",
        "-23:59",
        "Europe/",
        "../",
        "Gbps",
        "0x10G",
        "100%",
        "rtt",
        "unit",
        "label",
        "transit",
    ),
]

TARGETS = {
    "table": Target(partial(_network, "csv"), _TABLES + _starts("tests/data/*.csv", "*/wan.csv")),
    "timetable": Target(_timetable, [_WINDOWS, *_starts("examples/transfers.csv")]),
    "gml": Target(partial(_network, "gml"), [_GML, _SMALL_GML]),
    "dot": Target(partial(_network, "dot"), [_DOT, "graph { a -- b [capacity=5 delay=1] }"]),
    "quantity": Target(_quantity, _QUANTITIES.split("|")),
    "instant": Target(_instant, _INSTANTS.split("|")),
}
