"""What a sync means for the maintenance, load and avoidance that name the network's parts."""

import logging
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from typing import Any

from quickroute.model.api.plans import Terms
from quickroute.model.api.refusals import NotFound
from quickroute.model.errors import ServiceUnavailable
from quickroute.model.network import Network
from quickroute.model.terms import Transfer
from quickroute.service.calendar.calendar import ServiceCalendar
from quickroute.service.calendar.catching_up import catch_up
from quickroute.service.calendar.decision import is_behind
from quickroute.service.calendar.renaming import with_new_ids
from quickroute.service.calendar.replica import Calendars
from quickroute.store.connections.database import Row, Transaction
from quickroute.store.imports import Import
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.renames import departed, renamed_links
from quickroute.store.networks.rows import Delta
from quickroute.store.records import plans

log = logging.getLogger(__name__)

MAX_WARNINGS = 1000


def run_import(replicas: Calendars, work: Import, *, dry_run: bool, force: bool) -> Row:
    """The calendar follows before the job ends, so that whoever waits for that sees it."""

    def consequences(transaction: Transaction, head: Head, delta: Delta) -> Row:
        renamed = renamed_links(delta)
        lost = _Lost(delta, renamed, work.network)
        if not (renamed or lost):
            return {}
        warnings = _follow_in_plans(transaction, head, renamed, lost, dry_run=dry_run)
        if lost and head.revision:
            with replicas.of(head).at(head) as calendar:
                warnings = [*_warnings_of(calendar, lost), *warnings]
        if len(warnings) > MAX_WARNINGS:
            warnings[MAX_WARNINGS:] = [f"And {len(warnings) - MAX_WARNINGS:,} more of these."]
        return {"renamed": renamed, "warnings": warnings}

    _catch_up_if_behind(replicas, work.name)
    result = work.run(dry_run=dry_run, force=force, consequences=consequences)
    replicas.store.announce()
    if result.get("warnings") and not dry_run:  # nobody reads the result of a scheduled sync
        log.warning("The sync of %s: %s", work.name, " ".join(result["warnings"][:10]))
    _catch_up_if_behind(replicas, work.name)
    return result


def _catch_up_if_behind(replicas: Calendars, name: str) -> None:
    with suppress(ServiceUnavailable, NotFound):  # the relay makes up for it
        head = catalogue.find(replicas.store.database, name)
        if head and is_behind(head):
            catch_up(replicas, name)


class _Lost:
    """What leaves the network with no successor."""

    def __init__(self, delta: Delta, renamed: Container[str], network: Network) -> None:
        self.links = {link for link in departed(delta) if link not in renamed}
        self._nodes = {node for node, (_, new) in delta.nodes.items() if new is None}
        olds = [old for old, _ in delta.links.values() if old]
        self._groups = {group for link in olds for group in link.risk_groups}
        self._groups -= {group for groups in network.risk_groups.values() for group in groups}

    def __bool__(self) -> bool:
        return bool(self.links or self._nodes or self._groups)

    def among(self, links: Iterable[str], nodes: Iterable[Any], groups: Iterable[str]) -> list[str]:
        return [
            *(f'the link "{link}"' for link in links if link in self.links),
            *(f'the node "{node}"' for node in nodes if node in self._nodes),
            *(f'the risk group "{group}"' for group in groups if group in self._groups),
        ]

    def avoided_by(self, terms: Terms | Transfer) -> list[str]:
        return self.among(terms.avoid_links, terms.avoid_nodes, terms.avoid_risk_groups)


def _gone(subject: str, what: str) -> str:
    return f"{subject} {what}, which this import removes. If it has a new name, state that instead."


def _warnings_of(calendar: ServiceCalendar, lost: _Lost) -> Iterator[str]:
    capacity = calendar.ledger.capacity
    for work in capacity.maintenance.values():
        if work.end > calendar.now:
            for what in lost.among(work.links, work.nodes, work.risk_groups):
                yield _gone(f'The maintenance "{work.id}" covers', what)
    for link in sorted({link for link, _ in capacity.loads} & lost.links):
        yield _gone("A load is set on", f'the link "{link}"')
    for id, record in calendar.records.items():
        if not record.plan:
            for what in lost.avoided_by(record.booking):
                yield _gone(f'The booking "{id}" avoids', what)


def _follow_in_plans(
    transaction: Transaction, head: Head, renamed: dict[str, str], lost: _Lost, *, dry_run: bool
) -> list[str]:
    """Give the links that plans avoid their new ids. Returns a warning for each that has none."""
    warnings = []
    for name, stored in plans.terms_on(transaction, head.name).items():
        terms = Terms.model_validate_json(stored)
        warnings += [_gone(f'The plan "{name}" avoids', what) for what in lost.avoided_by(terms)]
        avoided = with_new_ids(terms.avoid_links, renamed)
        if avoided != terms.avoid_links and not dry_run:
            new = terms.model_copy(update={"avoid_links": avoided})
            plans.set_terms(transaction, name, stored, new.model_dump_json())
    return warnings
