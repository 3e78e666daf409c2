"""The connection to Neo4j, and the errors that it may raise."""

from collections.abc import Callable, Iterator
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

# Another transaction deleted what this one was reading, or this one ran out of time.
_PASSING = ("EntityNotFound", "TransactionTimedOut", "LockClientStopped", "Terminated")


class Runner(Protocol):
    """A database or an open transaction."""

    def run(self, cypher: str, /, **parameters: Any) -> list[Row]: ...


class Transaction:
    def __init__(self, managed: neo4j.ManagedTransaction) -> None:
        self._managed = managed

    def run(self, cypher: str, /, **parameters: Any) -> list[Row]:
        return [dict(record) for record in self._managed.run(cypher, parameters)]


class Database:
    """Make one after the fork. Reads go to the leader as well, so none is behind a write."""

    def __init__(self, settings: Settings) -> None:
        self._name = settings.neo4j_database
        password = settings.reveal("neo4j_password")
        try:
            self._driver = neo4j.GraphDatabase.driver(
                settings.require("neo4j_uri"),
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

    def transact(self, work: Callable[[Transaction], Result], timeout: float = QUICK) -> Result:
        """Run `work` as one transaction. It is called again after a deadlock or a lost link."""

        @neo4j.unit_of_work(timeout=timeout)
        def managed(transaction: neo4j.ManagedTransaction) -> Result:
            return work(Transaction(transaction))

        with _translated(), self._driver.session(database=self._name) as session:
            return session.execute_write(managed)

    def run(self, cypher: str, /, **parameters: Any) -> list[Row]:
        """Run one statement as a transaction of its own."""
        return self.transact(lambda transaction: transaction.run(cypher, **parameters))

    def last_commit(self) -> frozenset[str]:
        """A mark that moves whenever anyone commits a write to the database."""
        with _translated(), self._driver.session(database=self._name) as session:
            session.run("RETURN 1").consume()
            return session.last_bookmarks().raw_values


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
        if "MemoryPoolOutOfMemory" in code or "TransactionOutOfMemory" in code:
            raise TooLarge(
                "The write does not fit in one Neo4j transaction, and nothing was changed. "
                "Give Neo4j a larger heap, or delete the network and import it afresh."
            ) from error
        if error.is_retryable() or any(word in code for word in _PASSING):
            raise ServiceUnavailable(f"Neo4j could not finish ({code}). Try again.") from error
        raise
    except (DriverError, OSError) as error:
        raise ServiceUnavailable("Neo4j cannot be reached. Try again shortly.") from error
