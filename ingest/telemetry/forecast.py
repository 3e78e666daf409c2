"""Future load from past load: the recent value at first, and then one for each hour of the week.

An hour's value is a quantile of the samples within an hour of it, on all days of its kind: Monday
to Friday, or the weekend, in UTC. Such a quantile is exceeded more often than it says, as days
differ more than the samples of one day do. So it is widened by cross-validation: by the least
factor with which each day of the history, forecast from the others, keeps the confidence, both on
that link and over the whole network.
"""

from base64 import b64decode, b64encode
from datetime import UTC, datetime, timedelta

import numpy as np
from pydantic import BaseModel, ConfigDict

from quickroute.model.arrays import Bools, Floats, Ints

NEAR_TERM = timedelta(minutes=30)
HOUR, DAY = 3600, 86_400

_THURSDAY = 3  # the first day of 1970
_FEWEST_SAMPLES = 3
_FEWEST_DAYS = 4
_WIDEST = 2.0
_LEVELS = 255


class Profile(BaseModel):
    """A load for each hour from Monday 00:00 UTC, as one byte: its share of `peak`, rounded up."""

    model_config = ConfigDict(frozen=True)

    peak: float
    hours: str

    @classmethod
    def of(cls, rates: Floats) -> "Profile":
        peak = float(rates.max())
        levels = np.ceil(rates / (peak or 1) * _LEVELS).astype(np.uint8)
        return cls(peak=peak, hours=b64encode(levels.tobytes()).decode())

    def at(self, seconds: Floats | Ints) -> Floats:
        levels = np.frombuffer(b64decode(self.hours), np.uint8)
        hours = (seconds // HOUR + 24 * _THURSDAY).astype(np.int64) % len(levels)
        return levels[hours] / _LEVELS * self.peak


class Forecast(BaseModel):
    """The load that others put on one direction of a link, in bit/s."""

    model_config = ConfigDict(frozen=True)

    recent: float
    """The last good value."""
    seen: datetime
    profile: Profile | None = None
    """Without one, the recent value holds for ever."""

    def steps(self, start: datetime, end: datetime) -> list[tuple[datetime, float]]:
        """(instant, rate from then on) pairs, hour by hour from `start` to `end`.

        No time reads as idle: the first rate reaches back to 1970, and from `end` on it is the
        highest of the week. A recent value that is too old still counts if it is the higher.
        """
        if self.profile is None:
            return [(datetime.fromtimestamp(0, UTC), self.recent)]
        first, last = start.timestamp(), end.timestamp()
        fresh, soon = (self.seen + NEAR_TERM).timestamp(), (start + NEAR_TERM).timestamp()
        times = np.unique([first, fresh, soon, *range(int(first // HOUR) * HOUR, int(last), HOUR)])
        times = times[(times == first) | ((times > first) & (times < last))]
        rates = self.profile.at(times)
        rates = np.where(times < soon, np.maximum(rates, self.recent), rates)
        rates = np.where(times < fresh, self.recent, rates)
        times = np.append(times, max(last, first + 1))
        rates = np.append(rates, max(self.profile.peak, self.recent))
        times[0] = 0
        changes = np.append(True, rates[1:] != rates[:-1])
        pairs = zip(times[changes].tolist(), rates[changes].tolist(), strict=True)
        return [(datetime.fromtimestamp(time, UTC), rate) for time, rate in pairs]


def weekly_profiles(samples: Floats, midnight: int, confidence: float) -> list[Profile | None]:
    """A profile for each direction, or None if it has no samples.

    `samples` is by direction, day, hour and place in the hour, with NaN for a gap. Its first day
    starts at `midnight`, in seconds since 1970. An hour with too few gets the highest seen.
    """
    weekdays = (midnight // DAY + _THURSDAY + np.arange(samples.shape[1])) % 7
    weekend, every = weekdays >= 5, weekdays >= 0
    margin = _margins(samples, weekend, confidence)[:, None]
    highest = np.fmax.reduce(samples, axis=(1, 2, 3))[:, None]
    pooled = [_usual(samples, every, weekend == kind, confidence) for kind in (False, True)]
    days = []
    for day in range(7):
        usual = pooled[day >= 5]
        # What happens on one day of the week alone would be lost among the days of its kind.
        weekly = _quantile(_hours_first(samples[:, weekdays == day]), 0.5, fewest=1)
        days.append(np.fmax(margin * np.where(np.isnan(usual), highest, usual), weekly))
    return [None if np.isnan(week[0]) else Profile.of(week) for week in np.hstack(days)]


def _usual(samples: Floats, days: Bools, alike: Bools, confidence: float) -> Floats:
    """By hour, from the `days` that are `alike`. If those are few, it is no lower than from all."""
    usual = _by_hour(samples[:, days & alike], confidence)
    if (days & alike & _well_covered(samples)).sum() >= _FEWEST_DAYS:
        return usual
    return np.fmax(usual, _by_hour(samples[:, days], confidence))


def _well_covered(samples: Floats) -> Bools:
    counts = np.isfinite(samples).sum(axis=(0, 2, 3))
    covered: Bools = 2 * counts > counts.max()
    return covered


def _margins(samples: Floats, weekend: Bools, confidence: float) -> Floats:
    """For each direction, the factor that it needs, or the whole network's if that is more."""
    margins = np.ones(len(samples))
    for day in np.flatnonzero(_well_covered(samples)):
        others = np.arange(len(weekend)) != day
        expected = _usual(samples, others, weekend == weekend[day], confidence)[:, :, None]
        ratios = (samples[:, day] / np.maximum(expected, 1)).reshape(len(samples), -1)
        for needed in (ratios, ratios.ravel()):
            margins = np.fmax(margins, _quantile(needed, confidence, _FEWEST_SAMPLES))
    return margins.clip(max=_WIDEST)


def _by_hour(samples: Floats, confidence: float) -> Floats:
    hours = _hours_first(samples)
    around = np.concatenate([np.roll(hours, shift, axis=1) for shift in (-1, 0, 1)], axis=2)
    return _quantile(around, confidence, _FEWEST_SAMPLES)


def _hours_first(samples: Floats) -> Floats:
    count, days, hours, places = samples.shape
    return samples.swapaxes(1, 2).reshape(count, hours, days * places)


def _quantile(values: Floats, share: float, fewest: int) -> Floats:
    """Along the last axis, without the gaps.

    The rank is among one more value than there are, as in conformal prediction: it is the next
    value that has to stay below.
    """
    if not values.shape[-1]:
        return np.full(values.shape[:-1], np.nan)
    counts = np.isfinite(values).sum(axis=-1, keepdims=True)
    ranks = np.minimum(np.ceil(share * (counts + 1)), counts).astype(np.int64) - 1
    found = np.take_along_axis(np.sort(values), ranks, axis=-1)
    return np.where(counts >= fewest, found, np.nan)[..., 0]
