import io
from datetime import UTC, datetime, timedelta

import pytest

from quickroute.store import retention
from quickroute.store.connections.record_types import RECORD_TYPES

NETWORK = """id,source,target,capacity,delay,srlg
ab,A,B,8Gbps,1ms,duct
ac,A,C,4Gbps,1ms,
cb,C,B,4Gbps,1ms,
"""


def forget_what_ended(database, horizon):
    for kind in RECORD_TYPES:
        if kind.retention and kind.retention.in_calendar:
            retention.forget(database, kind, horizon)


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
