"""The limit on how quickly one token may send requests to one API process."""

from quickroute.model.api.refusals import TooFast


class Throttle:
    """A token bucket for each caller, which holds one second's worth of requests.

    Only the event loop calls it, so it has no lock, and only with known tokens, so it stays small.
    """

    def __init__(self, per_second: int) -> None:
        self._per_second = per_second
        self._buckets: dict[str, tuple[float, float]] = {}

    def admit(self, caller: str, now: float) -> None:
        """Count one request, or raise TooFast. A refusal costs the caller nothing."""
        rate = self._per_second
        left, counted_at = self._buckets.get(caller, (rate, now))
        left = min(rate, left + (now - counted_at) * rate)
        if left < 1:
            raise TooFast(
                f"This token is over the limit of {rate:,} requests a second "
                "(QUICKROUTE_MAX_REQUESTS_PER_SECOND). Slow down, or ask in batches."
            )
        self._buckets[caller] = (left - 1, now)
