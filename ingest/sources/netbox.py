"""NetBox as a network: devices or sites are the nodes, and each run of cable is a link."""

from collections.abc import Sequence
from dataclasses import replace

from quickroute.ingest.assembly.assembler import assemble
from quickroute.ingest.common.draft import Draft
from quickroute.ingest.sources.live_source import NetBoxSource
from quickroute.ingest.sources.netbox_api import NetBoxApi
from quickroute.ingest.sources.netbox_fields import CustomFields
from quickroute.ingest.sources.netbox_inventory import Inventory
from quickroute.ingest.sources.netbox_joins import chassis_runs, provider_networks
from quickroute.ingest.sources.netbox_links import LinkWriter
from quickroute.ingest.sources.netbox_records import Tagged
from quickroute.ingest.sources.netbox_report import note_assumptions, note_left_out
from quickroute.ingest.sources.netbox_runs import Run
from quickroute.ingest.sources.netbox_survey import Survey
from quickroute.model.errors import InputError, suggestion
from quickroute.model.network import Network


def read_netbox_source(source: NetBoxSource) -> Network:
    options, by_site = source.read_options(), source.nodes == "sites"
    token = source.token.get_secret_value() if source.token else None
    with NetBoxApi(source.url, token, with_tags=bool(source.tag)) as api:
        inventory = Inventory(api, source.site)
        fields = CustomFields(options, inventory.parts())
        survey = Survey(inventory, lambda run: _is_tagged(run, source.tag))
        runs = survey.runs(to_sites=by_site)
        _check_tags(source, runs)
        runs = [run for run in runs if _is_tagged(run, source.tag)]
        runs = [run for run in runs if not _is_management(run, survey.left_out)]
        runs = [run for run in (*runs, *chassis_runs(runs)) if not (by_site and run.is_local)]
        addresses = inventory.addresses(
            [it for run in runs for end in run.ends for it in end.ports]
        )

    up = {word.strip().lower() for words in source.up for word in words.split(",")}
    runs = [replace(run, up=up) for run in runs]
    providers = provider_networks(runs, has_default_delay=source.default_delay is not None)
    draft = Draft(name=source.url, format="netbox", units={"capacity": "bit/s", "length": "km"})
    writer = LinkWriter(draft, inventory, providers, fields, addresses, by_site=by_site)
    links = []
    for run in runs:
        if gap := _optional_gap(run, fields, source):
            survey.left_out[gap].append(writer.link_id(run))
        else:
            links.append((writer.link_id(run), run))
    note_left_out(draft, survey.left_out)
    if not links:
        problem = f"{source.url} has no links between {source.nodes} that match."
        raise InputError("\n".join([problem, *draft.warnings]))
    writer.write(links)
    note_assumptions(draft, links, fields)
    # These options were about custom fields, whose values have their units by now.
    options = replace(options, map={}, capacity_unit=None, delay_unit=None, length_unit=None)
    return assemble(draft, options)


def _tags(*records: Tagged | None) -> set[str]:
    tags = [tag for record in records if record for tag in record.tags]
    return {name for tag in tags for name in (tag.slug, tag.name) if name}


def _check_tags(source: NetBoxSource, runs: list[Run]) -> None:
    known: set[str] = set()
    for run in runs if source.tag else ():
        known |= _tags(*run.parts, run.near.device, run.near.site, run.far.device, run.far.site)
    for tag in source.tag:
        if tag not in known:
            raise InputError(
                f'No link in {source.url} has the tag "{tag}".{suggestion(tag, sorted(known))}'
            )


def _is_tagged(run: Run, wanted: Sequence[str]) -> bool:
    """Whether none is wanted, or a part of the run has one of the tags, or each of its ends has."""
    if not wanted:
        return True
    ends = [_tags(end.device, end.site) for end in run.ends if end.site]
    on_each_end = bool(ends) and all(tags.intersection(wanted) for tags in ends)
    return on_each_end or bool(_tags(*run.parts).intersection(wanted))


def _is_management(run: Run, left_out: dict[str, list[str]]) -> bool:
    names = [interface.title for interface in run.interfaces if interface.mgmt_only]
    if names:
        left_out["links of management interfaces"].append(names[0])
    return bool(names)


def _optional_gap(run: Run, fields: CustomFields, source: NetBoxSource) -> str | None:
    """Why a wireless link or a chassis is left out. These seldom have figures, so stop no read."""
    if not (run.radio or run.chassis) or run.outage():
        return None
    kind = "wireless links" if run.radio else "virtual chassis across sites"
    if fields.capacity(run) is None and source.default_capacity is None:
        return f"{kind} with no speed (--default-capacity reads them)"
    located = all(end.place for end in run.ends)
    if not (fields.delay(run).is_known or located or source.default_delay is not None):
        return f"{kind} with no distance or coordinates (--default-delay reads them)"
    return None
