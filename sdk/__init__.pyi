# The public names. They load on first use, so that `--help` and the client do not wait for numba.
from .algorithms.calendar.calendar import Calendar as Calendar
from .algorithms.hammock.decomposition import hammocks as hammocks
from .algorithms.router import Router as Router
from .client import Client as Client
from .client_network import StoredNetwork as StoredNetwork
from .configuration.rendering import Configuration as Configuration, configure as configure
from .ingest.export import to_networkx as to_networkx, to_pandas as to_pandas, write as write
from .ingest.reading import read as read
from .ingest.telemetry.snapshot import Telemetry as Telemetry, read_telemetry as read_telemetry
from .ingest.transfers import read_maintenance as read_maintenance, read_transfers as read_transfers
from .model.api.bookings import BookingChange as BookingChange
from .model.api.plans import (
    Delivery as Delivery,
    Plan as Plan,
    PlanChange as PlanChange,
    Sync as Sync,
)
from .model.api.records import Job as Job
from .model.api.refusals import Conflict as Conflict
from .model.api.telemetry import StoredTelemetry as StoredTelemetry
from .model.booking import (
    Blocker as Blocker,
    Booking as Booking,
    Leg as Leg,
    Maintenance as Maintenance,
    Move as Move,
    NoRoom as NoRoom,
    Refusal as Refusal,
    StoredBooking as StoredBooking,
    Timetable as Timetable,
    Usage as Usage,
)
from .model.errors import (
    InputError as InputError,
    NoRoute as NoRoute,
    QuickrouteError as QuickrouteError,
    ServiceUnavailable as ServiceUnavailable,
)
from .model.hammock import Hammock as Hammock
from .model.network import Network as Network
from .model.profile import Profile as Profile
from .model.route import Explanation as Explanation, Route as Route, Segment as Segment
from .model.split import Part as Part, Split as Split
from .model.what_if import (
    Exposure as Exposure,
    Failure as Failure,
    Pair as Pair,
    SharedFailure as SharedFailure,
    Timing as Timing,
    Upgrade as Upgrade,
)
from .store.live_sources import read_neo4j as read_neo4j, read_netbox as read_netbox

__version__: str
