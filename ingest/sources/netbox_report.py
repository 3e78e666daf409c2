"""What a read of NetBox says of itself: what it left out, what is down, and what it assumed."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

from quickroute.ingest.common.draft import Draft, counted, listed
from quickroute.ingest.sources.netbox_fields import CustomFields
from quickroute.ingest.sources.netbox_runs import Run

_MOST_NAMES = 1000  # for each reason


class _Assumption(NamedTuple):
    sentence: str
    applies: Callable[[Run, CustomFields], bool]
    key: str | None = None
    """Under which the report counts the links."""


def is_unrated(run: Run, fields: CustomFields) -> bool:
    return not all(map(fields.is_rated, run.unrated_circuits()))


def _has_zero_length(run: Run, fields: CustomFields) -> bool:
    unfilled = (it.medium.kilometres == 0 for it in run.stretches() if it.kilometres is None)
    return any(unfilled) and not fields.delay(run).is_known


_ASSUMPTIONS = (
    _Assumption(
        "An interface with no speed counts at the rate of its type",
        lambda run, _: not all(interface.speed for interface in run.interfaces),
        "speeds_from_types",
    ),
    _Assumption(
        "A circuit with no commit rate or port speed counts as no limit",
        is_unrated,
        "unrated_circuits",
    ),
    _Assumption(
        "A cable inside a site with no length counts as 0 m",
        lambda run, _: any(it.local and it.medium.kilometres is None for it in run.stretches()),
        "unmeasured_cables",
    ),
    _Assumption("A length of 0 between sites counts as not filled in", _has_zero_length),
    _Assumption(
        "A measured delay is not used, as another part has neither a delay nor a length",
        lambda run, fields: fields.is_measured_in_part(run),
    ),
    _Assumption(
        "A breakout's branch is held to its share of the port",
        lambda run, _: run.is_held_to_share(),
    ),
    _Assumption(
        "Members of a virtual chassis with no cable between them are joined with no limit",
        lambda run, _: run.chassis is not None,
    ),
    _Assumption(
        "A site that is not active does not take a link down",
        lambda run, _: any(
            end.site and end.site.status and not run.is_working(end.site.status.value)
            for end in run.ends
        ),
    ),
)


def note_left_out(draft: Draft, left_out: Mapping[str, list[str]]) -> None:
    draft.details["left_out"] = {what: len(names) for what, names in left_out.items()}
    draft.details["left_out_names"] = {what: it[:_MOST_NAMES] for what, it in left_out.items()}
    for what, names in left_out.items():
        draft.warnings.append(f"Left out: {what}: {len(names):,} ({listed(names)}).")


def note_assumptions(draft: Draft, links: list[tuple[str, Run]], fields: CustomFields) -> None:
    outages = Counter(run.outage() for _, run in links)
    draft.details["down_because"] = {why: count for why, count in outages.items() if why}
    working = [(id, run) for id, run in links if run.outage() is None and fields.capacity(run)]
    for sentence, applies, key in _ASSUMPTIONS:
        if ids := [id for id, run in working if applies(run, fields)]:
            draft.warnings.append(
                f"{sentence}, on {counted(len(ids), 'link')} ({listed(ids, most=3)})."
            )
            if key:
                draft.details[key] = len(ids)
    draft.warnings += fields.hints(run for _, run in working)
