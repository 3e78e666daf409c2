"""Which measurements are real changes, and which are noise or flapping."""

from datetime import datetime
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict

from quickroute.ingest.telemetry.reading import Condition

LOAD_SHARE = 0.02
"""A load that changes by less than this share of its link has not changed."""


class Damping(NamedTuple):
    hold: float = 60.0
    """The seconds for which a change must last. A failure alone counts at once."""
    longest_hold: float = 3600.0
    """Each failure doubles the hold before a link is up again, until it has had none this long."""
    speed_share: float = 0.01
    delay_share: float = 0.2
    least_delay: float = 0.0005
    """A change smaller than its share of the accepted value, or than this, is noise."""
    load_hold: float = 600.0
    """The seconds for which a load must stay lower. A rise counts at once."""


class Signal(BaseModel):
    """One condition of one link."""

    model_config = ConfigDict(frozen=True)

    accepted: float
    """What the network is to have."""
    last: float
    """The last good value."""
    seen: datetime
    differs_since: datetime | None = None
    failures: int = 0
    failed: datetime | None = None


def damped(
    what: Condition, old: Signal | None, value: float, at: datetime, damping: Damping
) -> Signal:
    """The signal after one more good value. The first is accepted as it stands."""
    old = old or Signal(accepted=1 if what == "state" else value, last=1, seen=at)
    accepted, failures, failed = old.accepted, old.failures, old.failed
    side, hold = _side(what, accepted, value, damping), damping.hold
    if what == "state":
        if value < old.last:
            is_repeat = failed and (at - failed).total_seconds() < damping.longest_hold
            failures, failed = failures + 1 if is_repeat else 1, at
        hold = min(hold * 2 ** min(failures - 1, 32), damping.longest_hold) if value else 0
    since = None
    if side:
        goes_on = side == _side(what, accepted, old.last, damping)
        since = old.differs_since if goes_on and old.differs_since else at
        if (at - since).total_seconds() >= hold:
            # Of two values on the same side, the nearer: one spike is not the new level.
            lasting = (value, old.last) if since < at else (value,)
            accepted, since = min(lasting) if side > 0 else max(lasting), None
    return Signal(
        accepted=accepted,
        last=value,
        seen=at,
        differs_since=since,
        failures=failures,
        failed=failed,
    )


def _side(what: Condition, accepted: float, value: float, damping: Damping) -> int:
    """1 if the value is clearly above the accepted one, -1 if it is clearly below, and else 0."""
    noise = {
        "state": 0.0,
        "speed": accepted * damping.speed_share,
        "delay": max(accepted * damping.delay_share, damping.least_delay),
    }[what]
    return (value > accepted + noise) - (value < accepted - noise)


class Level(NamedTuple):
    """The load that a calendar is to have in one direction. It rides on the peaks of the noise."""

    rate: float
    lower_since: datetime | None = None
    highest: float = 0.0
    """Since then."""


def levelled(old: Level, load: float, capacity: float, at: datetime, damping: Damping) -> Level:
    """The level after one more good value."""
    noise = LOAD_SHARE * max(capacity, old.rate)
    if load >= old.rate - noise:
        return Level(load if load > old.rate + noise else old.rate)
    since, highest = old.lower_since or at, max(old.highest, load)
    if (at - since).total_seconds() < damping.load_hold:
        return Level(old.rate, since, highest)
    return Level(highest)
