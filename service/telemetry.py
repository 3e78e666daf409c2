"""Scheduled telemetry. A reading is taken in the sandbox, and then applied in one transaction.

That transaction makes a version of the network if a link has really changed, and a revision of the
calendar if a load has. A reading that fails leaves the last good values in use.
"""

import json
import logging
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from quickroute.algorithms.calendar.measured import Direction
from quickroute.ingest.telemetry.damping import Damping
from quickroute.ingest.telemetry.forecast import Profile
from quickroute.ingest.telemetry.reading import Reading, check_matched, check_units
from quickroute.ingest.telemetry.source import TelemetrySource, describe_telemetry
from quickroute.ingest.telemetry.state import State, advance, level_loads, take_profiles
from quickroute.model.api.access import Authorship
from quickroute.model.api.refusals import NotFound
from quickroute.model.api.telemetry import Findings, NewTelemetry, StoredTelemetry
from quickroute.model.errors import InputError, QuickrouteError
from quickroute.model.instants import milliseconds
from quickroute.model.network import Network
from quickroute.model.units import parse_duration
from quickroute.service import sandbox
from quickroute.service.calendar import measured_load, verbs
from quickroute.service.calendar.draft import Draft
from quickroute.service.calendar.replica import Calendars
from quickroute.service.calendar.revision import Revision, revise
from quickroute.service.logs import note
from quickroute.store import overlays
from quickroute.store.connections.blobs import packed, unpacked
from quickroute.store.connections.database import BULK, Row, Transaction
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import plans, syncs, telemetry
from quickroute.store.records.telemetry import KIND
from quickroute.store.store import Store

log = logging.getLogger(__name__)

MAX_LINKS = 100_000
MAX_HOLD_SECONDS = 3600

_USUAL_SCHEDULE = "1m"
_HISTORY_EVERY = timedelta(hours=6)
_HISTORY_RETRY = timedelta(minutes=5)
"""Meanwhile readings go without it, so that a history that is too much hides no failed link."""


def put(store: Store, head: Head, wanted: NewTelemetry, by: Authorship) -> StoredTelemetry:
    """Store a network's telemetry, in place of any earlier one. It is due at once."""
    wanted.check_schedule()
    if wanted.every is None and wanted.cron is None:
        wanted = wanted.model_copy(update={"every": _USUAL_SCHEDULE})
    if (hold := parse_duration(wanted.hold, what="hold")) > MAX_HOLD_SECONDS:
        raise InputError(f"The hold is {MAX_HOLD_SECONDS:,} s at most. Give a shorter one.")
    source = describe_telemetry(wanted.source)
    store.settings.allowed("source_hosts").check(*sandbox.endpoint(source))
    _check(store.states.at(store.database, head).network)

    def work(transaction: Transaction) -> StoredTelemetry:
        telemetry.put(
            transaction,
            store.keyring,
            catalogue.lock_ready(transaction, head.name),
            source,
            wanted,
            hold,
            by,
        )
        return telemetry.get(transaction, head.name)

    return store.database.transact(work)


def _check(network: Network) -> None:
    check_units(network)
    if len(network.links) > MAX_LINKS:
        raise InputError(f"Telemetry is read for up to {MAX_LINKS:,} links. Split {network.name}.")


def hasten(store: Store, name: str) -> StoredTelemetry:
    """Make it due now."""

    def work(transaction: Transaction) -> StoredTelemetry:
        telemetry.amend(transaction, name, due=plans.now())
        return telemetry.get(transaction, name)

    return store.database.transact(work)


def remove(calendars: Calendars, name: str, by: Authorship) -> None:
    """Give the network the inventory's values back, and take the load out of its calendar."""
    store = calendars.store
    syncs.cursor(store.database, name, KIND)
    head = catalogue.ready(store.database, name, catalogue.find(store.database, name))

    def work(revision: Revision) -> None:
        makes_version = overlays.lay(store, revision.transaction, revision.head, {}, by)

        def take_load_out(draft: Draft) -> None:
            measured_load.remove_load(draft.ledger)
            _repair_unless(makes_version, draft)

        revision.write(revision.decide(take_load_out))
        syncs.delete(revision.transaction, name, KIND)

    revise(calendars, head, work, BULK, by)


def read_if_due(calendars: Calendars, name: str) -> None:
    """The task. It is safe to run at any time."""
    store, database = calendars.store, calendars.store.database
    with suppress(NotFound):  # the telemetry or the network has gone
        head = catalogue.ready(database, name, catalogue.find(database, name))
        cursor = syncs.cursor(database, name, KIND)
        if cursor.due is None or cursor.due > plans.now():
            return
        syncs.advance(database, cursor, None, KIND)
        run = _Run(store, head, telemetry.whole(database, name))
        if run.record["id"] != cursor.id:
            return
        run.read()
        if revise(calendars, head, run.apply, BULK):
            note(log, "telemetry changed the network", network=name)


class _Run:
    def __init__(self, store: Store, head: Head, record: Row) -> None:
        self._store, self._head, self.record = store, head, record
        self._source = describe_telemetry(json.loads(record["source"]))
        self._at = datetime.now(UTC)
        self._with_history = record["history_due"] <= milliseconds(self._at)
        self._reading: Reading | None = None
        self._problem: str | None = None

    def read(self) -> None:
        store, source, at = self._store, self._source, self._at
        network = store.states.at(store.database, self._head).network
        days = source.history_days + 1 if self._with_history else 0
        span = timedelta(days=days, seconds=source.window)
        own = measured_load.own_traffic(store.database, self._head, at, span)
        try:
            _check(network)
            access, hosts = (
                telemetry.access(store.keyring, self.record),
                store.settings.source_hosts,
            )
            reading = sandbox.measure_confined(access, hosts, network, at, own, self._with_history)
            check_matched(reading, source)
            self._reading = reading
        except QuickrouteError as error:
            self._problem = str(error)
            if self._problem != self.record.get("problem"):
                log.warning("The telemetry of %s was not read. %s", self._head.name, error)

    def apply(self, revision: Revision) -> bool:
        """Whether it made a version of the network."""
        store, transaction, head = self._store, revision.transaction, revision.head
        record, reading, source = (
            telemetry.whole(transaction, head.name),
            self._reading,
            self._source,
        )
        if record["id"] != self.record["id"] or record["last_run"] >= self.record["runs"]:
            return False
        values: Row = {"last_run": self.record["runs"], "problem": self._problem}
        if self._with_history:
            rest = _HISTORY_EVERY if reading else _HISTORY_RETRY
            values["history_due"] = milliseconds(self._at + rest)
        state = (
            State.model_validate_json(unpacked(record["state"])) if "state" in record else State()
        )
        is_first = state.at is None
        profiles: dict[Direction, Profile] = {}
        if reading:
            network = store.states.at(transaction, head).network
            damping = Damping(hold=record["hold"], load_hold=2 * source.window)
            reading, profiles = take_profiles(reading)
            state, _ = advance(state, reading, network.links, damping)
            state = level_loads(state, network, damping)
            values["state"] = packed(state.model_dump_json(exclude_defaults=True))
            values["findings"] = _findings(state, reading, source).model_dump_json()
        telemetry.amend(transaction, head.name, **values)
        if state.at is None:
            return False
        makes_version = overlays.lay(store, transaction, head, state.accepted(), revision.by)

        def put_load(draft: Draft) -> None:
            if is_first:  # the profiles of an earlier source must not outlive it
                measured_load.remove_load(draft.ledger)
            measured_load.put_load(draft.ledger, state, profiles, self._at, source.unmeasured_load)
            _repair_unless(makes_version, draft)

        revision.write(revision.decide(put_load))
        return makes_version


def _repair_unless(makes_version: bool, draft: Draft) -> None:
    """The repair that follows a version sees the load as well."""
    if not makes_version:
        verbs.repair_now(draft)


def _findings(state: State, reading: Reading, source: TelemetrySource) -> Findings:
    report = state.report(reading)
    age = max((it.age for it in report.stale), default=0)
    return Findings(
        read=reading.at,
        oldest=reading.at - timedelta(seconds=age),
        fresh=report.measured - len(report.stale),
        stale=len(report.stale),
        unmeasured=len(report.unmeasured),
        down=len(report.down),
        warnings=report.warnings(source.unmeasured_load),
    )
