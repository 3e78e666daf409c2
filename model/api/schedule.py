"""When something is due: at an interval, or by a cron line in a time zone."""

from datetime import datetime

from cronsim import CronSim, CronSimError
from pydantic import BaseModel, ConfigDict, Field

from quickroute.model.errors import InputError
from quickroute.model.instants import zone_named
from quickroute.model.units import seconds_in

_LONGEST = 366 * 86400


class Schedule(BaseModel):
    model_config = ConfigDict(frozen=True)

    every: str | None = Field(None, max_length=200, description="Like 15m or 6h; or a cron line.")
    cron: str | None = Field(None, max_length=200, description='Five fields, like "0 2 * * *".')
    timezone: str = Field("UTC", max_length=100, description="Of the cron line: Europe/Berlin.")

    def check_schedule(self) -> None:
        """Raises InputError unless the schedule can be followed, or there is none."""
        if self.every is not None and self.cron is not None:
            raise InputError('Give "every" or "cron", and not both.')
        zone_named(self.timezone)
        self.next_due(0)

    def next_due(self, now: int, last_due: int | None = None) -> int | None:
        """The first tick after `now`, so that all that were missed count as one.

        Moments are in milliseconds since 1970. An interval keeps in step with `last_due`.
        """
        line = self.every if self.cron is None else self.cron
        if line is None:
            return None
        if self.cron is not None or len(line.split()) == 5:
            return self._next_by_cron(line, now)
        seconds = seconds_in(line)
        if seconds is None or not 1 <= seconds <= _LONGEST:
            raise InputError(
                f'"{line}" is not an interval from 1s to 366d. Write it like 15m or 1h30m, or '
                'give a cron line like "0 2 * * *".'
            )
        step, start = round(seconds * 1000), now if last_due is None else last_due
        return start + ((now - start) // step + 1) * step

    def _next_by_cron(self, line: str, now: int) -> int:
        trouble = "It needs five fields"
        try:
            if len(line.split()) == 5:
                # Inside an hour that the clocks repeat, the first tick offered may be in the past.
                for tick in CronSim(
                    line, datetime.fromtimestamp(now / 1000, zone_named(self.timezone))
                ):
                    if (moment := round(tick.timestamp() * 1000)) > now:
                        return moment
                trouble = "It never comes due"
        except (CronSimError, ValueError) as error:
            trouble = str(error)
        raise InputError(
            f'The cron line "{line}" cannot be used. {trouble}. Write minute, hour, day, month '
            'and weekday, like "0 2 * * *".'
        )
