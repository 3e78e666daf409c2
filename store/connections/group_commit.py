"""Group commit: writes that wait for the same lock go to the database together."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Write = TypeVar("Write")
Result = TypeVar("Result")


class GroupCommit:
    """The thread whose turn it is commits for all that wait, so a lone write waits for nothing."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: dict[str, list[tuple[Any, Future[Any]]]] = {}
        self._busy: set[str] = set()

    def join(
        self, lock: str, write: Write, commit: Callable[[list[Write]], list[Result]]
    ) -> Result:
        """The result of `write`. `commit` gives one for each of a group, or raises for them all."""
        mine: Future[Result] = Future()
        with self._changed:
            self._waiting.setdefault(lock, []).append((write, mine))
            self._changed.wait_for(lambda: mine.done() or lock not in self._busy)
            if mine.done():
                return mine.result()
            self._busy.add(lock)
            group = self._waiting.pop(lock)
        try:
            results = commit([each for each, _ in group])
            for (_, future), result in zip(group, results, strict=True):
                future.set_result(result)
        except BaseException as error:
            for _, future in group:
                future.set_exception(error)
        finally:
            with self._changed:
                self._busy.remove(lock)
                self._changed.notify_all()
        return mine.result()
