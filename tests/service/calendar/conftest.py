import io
from datetime import UTC, datetime, timedelta

import pytest

from quickroute.model.booking import Maintenance
from quickroute.service.calendar.replica import Calendars
from quickroute.service.calendar.revision import apply
from quickroute.store import retention
from quickroute.store.connections.record_types import RECORD_TYPES
from quickroute.store.networks import catalogue

NETWORK = """id,source,target,capacity,delay,srlg
ab,A,B,8Gbps,1ms,duct
ac,A,C,4Gbps,1ms,
cb,C,B,4Gbps,1ms,
"""


def forget_what_ended(database, horizon):
    for kind in RECORD_TYPES:
        if kind.retention and kind.retention.in_calendar:
            retention.forget(database, kind, horizon)


def add_maintenance_called_dots(deployment, wan, start, end, link):
    """As an earlier release let one be stored."""

    def add(draft):
        work = Maintenance(id="..", start=start, end=end, links=(link,))
        draft.ledger.restrict("maintenance", "..", work)

    apply(Calendars(deployment.store), catalogue.find(deployment.store.database, wan.name), add)


@pytest.fixture
def wan(deployment, name):
    """A GB takes a second from A to B, and two seconds by C."""
    deployment.client.upload(name, io.StringIO(NETWORK))
    return deployment.client.network(name)


@pytest.fixture
def at():
    """Seconds from a whole minute, an hour ahead."""
    start = (datetime.now(UTC) + timedelta(hours=1)).replace(second=0, microsecond=0)
    return lambda seconds: start + timedelta(seconds=seconds)
