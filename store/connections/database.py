"""The connection to Neo4j, and the errors that it may raise."""

from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

import neo4j
from neo4j.exceptions import AuthError, ConfigurationError, DriverError, Neo4jError

from quickroute.model.api.refusals import TooLarge
from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.model.settings import Settings

Result = TypeVar("Result")
Row = dict[str, Any]

QUICK = 20.0
"""Seconds that a transaction may last, waiting for locks included, unless it is a bulk one."""
BULK = 3600.0
RECORDED = "quickrouteRecorded"

# Another transaction deleted what this one was reading, or this one ran out of time.
_PASSING = ("EntityNotFound", "TransactionTimedOut", "LockClientStopped", "Terminated")
_LARGE = 10_000  # rows or bytes of parameters, below which no transaction fills Neo4j's memory
_IDLE_BYTES = 8 << 20  # what other transactions may hold and not be the cause of a full pool
_TOO_LARGE = (
    "The write does not fit in one Neo4j transaction, and nothing was changed. "
    "Give Neo4j a larger heap, or delete the network and import it afresh."
)


class _MemoryFull(ServiceUnavailable):
    """The pool that all of Neo4j's transactions share has no room."""


class Runner(Protocol):
    """A database or an open transaction."""

    def run(self, cypher: str, /, **parameters: Any) -> list[Row]: ...


class Transaction:
    def __init__(self, managed: neo4j.ManagedTransaction) -> None:
        self._managed = managed
        self.sent = 0
        """How many rows or bytes its parameters have held."""

    def run(self, cypher: str, /, **parameters: Any) -> list[Row]:
        self.sent += sum(map(_size, parameters.values()))
        return [dict(record) for record in self._managed.run(cypher, parameters)]


def _size(value: object) -> int:
    if isinstance(value, dict):
        return sum(map(_size, value.values()))
    return len(value) if isinstance(value, Sized) else 1


class Database:
    """Make one after the fork. Reads go to the leader as well, so none is behind a write."""

    def __init__(self, settings: Settings) -> None:
        self._name, self._uri = settings.neo4j_database, settings.require("neo4j_uri")
        password = settings.reveal("neo4j_password")
        try:
            self._driver = neo4j.GraphDatabase.driver(
                self._uri,
                auth=(settings.neo4j_user, password) if password else None,
                connection_timeout=3,
                connection_acquisition_timeout=10,
                max_transaction_retry_time=0.5,
                initial_retry_delay=0.05,
                notifications_min_severity="OFF",
                telemetry_disabled=True,
                fetch_size=-1,
            )
        except (ConfigurationError, ValueError):
            raise InputError(
                "QUICKROUTE_NEO4J_URI cannot be used. Write it like bolt://host:7687."
            ) from None

    def close(self) -> None:
        self._driver.close()

    def check(self) -> None:
        """Raises InputError if there is no such database, or if it could give stale answers."""
        copies = self._copies()
        if not copies:
            raise InputError(
                f'The Neo4j at {self._uri} has no database "{self._name}" that this user may use. '
                "Check QUICKROUTE_NEO4J_DATABASE."
            )
        if copies > 1 and self._uri.lower().startswith("bolt"):
            raise InputError(
                f"The Neo4j at {self._uri} is one of a cluster, and may lag behind its leader. "
                f"Set QUICKROUTE_NEO4J_URI to neo4j{self._uri[4:]}, which finds the leader."
            )

    def _copies(self) -> int:
        """How many servers hold the database."""
        rows = self.administer("SHOW DATABASES YIELD name, aliases")
        return sum(self._name.lower() in (it["name"], *(it["aliases"] or ())) for it in rows)

    def administer(self, cypher: str, /, **parameters: Any) -> list[Row]:
        """Run a statement in the system database, with the name of ours as `$database`."""
        with _translated(), self._driver.session(database="system") as session:
            return session.run(cypher, parameters, database=self._name).data()

    def transact(
        self,
        work: Callable[[Transaction], Result],
        timeout: float = QUICK,
        *,
        recorded: bool = False,
    ) -> Result:
        """Run `work` as one transaction. It is called again after a deadlock or a lost link.

        `recorded` tells the trigger that `work` keeps its own record of what it does to the graph.
        """
        tries: list[Transaction] = []

        @neo4j.unit_of_work(metadata={RECORDED: True} if recorded else None, timeout=timeout)
        def managed(transaction: neo4j.ManagedTransaction) -> Result:
            tries.append(Transaction(transaction))
            return work(tries[-1])

        try:
            with _translated(), self._driver.session(database=self._name) as session:
                return session.execute_write(managed)
        except _MemoryFull as error:
            # All clients share the pool, and Neo4j does not say whose transaction filled it.
            if any(it.sent >= _LARGE for it in tries) and self._memory_in_use() < _IDLE_BYTES:
                raise TooLarge(_TOO_LARGE) from error
            raise

    def _memory_in_use(self) -> int:
        with _translated(), self._driver.session(database=self._name) as session:
            rows = session.run("SHOW TRANSACTIONS YIELD estimatedUsedHeapMemory")
            return sum(used or 0 for (used,) in rows)

    def run(self, cypher: str, /, **parameters: Any) -> list[Row]:
        """Run one statement as a transaction of its own."""
        return self.transact(lambda transaction: transaction.run(cypher, **parameters))

    def read(self, cypher: str, /, **parameters: Any) -> list[Row]:
        """As `run`, in one round trip and not three, but it is not tried again if it fails."""
        with _translated(), self._driver.session(database=self._name) as session:
            query = neo4j.Query(cypher, timeout=QUICK)
            return [dict(record) for record in session.run(query, parameters)]

    def last_commit(self) -> frozenset[str]:
        """A mark that moves whenever anyone commits a write to the database."""
        with _translated(), self._driver.session(database=self._name) as session:
            session.run("RETURN 1").consume()
            return session.last_bookmarks().raw_values

    def settle(self) -> None:
        """Return once every transaction of which a part could be read can be read whole.

        Neo4j applies a commit to its stores and indexes bit by bit. A bookmark names the last
        that it has begun on, and the session's next statement waits for all up to that one.
        """
        with _translated(), self._driver.session(database=self._name) as session:
            for _ in range(2):
                session.run("RETURN 1").consume()


class Polling:
    """A Runner for a caller that will soon ask again anyway."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def run(self, cypher: str, /, **parameters: Any) -> list[Row]:
        return self._database.read(cypher, **parameters)


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except AuthError:
        raise ServiceUnavailable(
            "Neo4j refused the login. Check QUICKROUTE_NEO4J_USER and QUICKROUTE_NEO4J_PASSWORD."
        ) from None
    except Neo4jError as error:
        code = error.code or ""
        if "MemoryPoolOutOfMemory" in code:
            raise _MemoryFull(
                "Neo4j's memory for transactions is full, and nothing was changed. "
                "Try again shortly."
            ) from error
        if "TransactionOutOfMemory" in code:
            raise TooLarge(_TOO_LARGE) from error
        if "DatabaseNotFound" in code:
            raise ServiceUnavailable(
                "Neo4j has no database by the name in QUICKROUTE_NEO4J_DATABASE."
            ) from error
        if error.is_retryable() or any(word in code for word in _PASSING):
            raise ServiceUnavailable(f"Neo4j could not finish ({code}). Try again.") from error
        raise
    except (DriverError, OSError) as error:
        raise ServiceUnavailable("Neo4j cannot be reached. Try again shortly.") from error
