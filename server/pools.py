"""Threads for blocking work, with a limit on how long a caller waits for them."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

from quickroute.model.api.refusals import Busy
from quickroute.model.errors import ServiceUnavailable

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")

_UNSURE = "If this request was a write, it may or may not have been made."


class Pool:
    """Threads for one sort of work, so that a glut of one sort cannot stall another.

    While work is slow, `check` is called each second, and raises ServiceUnavailable to end the
    wait. That tells a Neo4j that has frozen from work that merely takes long.
    """

    def __init__(
        self,
        threads: int,
        seconds: float,
        too_slow: Callable[[], ServiceUnavailable],
        check: Callable[[], Awaitable[object]] | None = None,
    ) -> None:
        self._executor = ThreadPoolExecutor(threads)
        self._seconds, self._too_slow, self._check = seconds, too_slow, check

    async def run(self, work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """Raises ServiceUnavailable when the wait ends. Work that has begun goes on unheard."""
        submitted = self._executor.submit(work, *arguments)
        future, deadline = asyncio.wrap_future(submitted), time.monotonic() + self._seconds
        try:
            while True:
                await asyncio.wait([future], timeout=1)
                if future.done():
                    return future.result()
                if time.monotonic() > deadline:
                    if submitted.cancel():
                        raise Busy("The service has too much to do. Try again shortly.")
                    raise self._too_slow()
                try:
                    if self._check:
                        await self._check()
                except ServiceUnavailable as error:
                    if not future.done():
                        raise ServiceUnavailable(f"{error} {_UNSURE}") from None
        finally:
            future.cancel()
