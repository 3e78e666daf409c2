"""`quickroute plans`: standing plans, and networks that are synced on a schedule."""

import os
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from quickroute.cli.flags import live_options, options
from quickroute.cli.flags.options import Text, argument, flag
from quickroute.cli.flags.read_options import keyword, with_flag_groups
from quickroute.cli.flags.terms import term_flag
from quickroute.cli.service_commands import (
    SECRET,
    Limit,
    Name,
    connect,
    follow,
    say_deliveries,
    say_records,
    tell_consequences,
    when,
)
from quickroute.drawing.terminal import complain, say, say_json, say_table, working
from quickroute.model.errors import InputError
from quickroute.model.terms import AVOIDED, OF_RUNS
from quickroute.model.units import format_time

if TYPE_CHECKING:
    from quickroute.model.api.plans import Plan, PlanState
    from quickroute.model.api.schedule import Schedule

app = typer.Typer(add_completion=False)
_ABOUT = "List standing plans, or make, edit or delete one; sync a network on a schedule."


PlanName = Annotated[str, argument("PLAN", "A plan's name.")]
OfNetwork = Annotated[Text, flag("--network", "NAME", "Only this network's plans.")]
State = Annotated[Text, flag("--state", "STATE", "ok, at_risk, no_route, invalid or no_network.")]
Every = Annotated[Text, flag("--every", "TIME", "Run at this interval, like 15m.")]
Cron = Annotated[Text, flag("--cron", "LINE", 'Run by a cron line, like "0 2 * * *".')]
Zone = Annotated[Text, flag("--timezone", "ZONE", "Of the cron line; UTC by default.")]
_TERMS = {
    "every": Every,
    "cron": Cron,
    "timezone": Zone,
    "window": options.Window,
    "deadline": Annotated[Text, flag("--deadline", "TIME", "How long it may take, like 1h30m.")],
    "book": Annotated[bool, flag("--book", None, "Keep its coming runs booked.")],
    "book_ahead": Annotated[int | None, flag("--book-ahead", "N", "How many; 3 by default.")],
    "margin": Annotated[
        Text, flag("--margin", "SHARE", "Keep a route up to this much slower: 5%.")
    ],
    "split": Annotated[Text, flag("--split", "MODEL", "Use several paths: paced or full-rate.")],
    "webhook": Annotated[Text, flag("--webhook", "URL", "Post the plan's events there.")],
}
_OF_RUNS = [name for name in OF_RUNS if name not in AVOIDED]
_FLAGS = [keyword(*term) for term in _TERMS.items()]
_FLAGS += [term_flag(name, "Terms of the runs that it books") for name in _OF_RUNS]
_with_terms = partial(with_flag_groups, terms=_FLAGS)


@app.callback(invoke_without_command=True, help=_ABOUT)
@app.command("list")
def list_plans(
    context: typer.Context,
    network: OfNetwork = None,
    state: State = None,
    as_json: options.AsJson = False,
) -> None:
    """List plans."""
    if context.invoked_subcommand:
        return
    with connect() as client:
        network = network and network.removeprefix("@")
        found = client.plans(network=network, state=cast("PlanState | None", state))
    rows = [
        [plan.name, plan.network, _transfer(plan), _time(plan.current), _state(plan, listed=True)]
        for plan in found
    ]
    say_records(found, ["plan", "network", "transfer", "time", "state"], rows, "No plans.", as_json)


def _transfer(plan: "Plan") -> str:
    size = plan.current["size_text"] if plan.current else plan.size
    return f"{size} from {plan.source} to {plan.target}"


def _time(current: dict[str, Any] | None) -> str:
    return format_time(current["time"], current["unitless"]) if current else "-"


def _state(plan: "Plan", listed: bool = False) -> str:
    rivals = [*plan.competing.plans, *plan.competing.bookings] if listed else []
    notes = ", paused" * plan.paused + f", competes with {_some(rivals)}" * bool(rivals)
    return plan.state.replace("_", " ") + notes


def _paths(current: dict[str, Any] | None) -> list[str]:
    paths = current.get("parts", [current]) if current else []
    return [" > ".join(path.get("labels") or map(str, path["nodes"])) for path in paths]


def _schedule(schedule: "Schedule") -> str:
    line = schedule.cron or schedule.every or ""
    return f"{line} ({schedule.timezone})" if len(line.split()) == 5 else line and f"every {line}"


def _terms_of_runs(plan: "Plan") -> str:
    given = ((name, getattr(plan, name)) for name in _OF_RUNS)
    return ", ".join(name if value is True else f"{name} {value}" for name, value in given if value)


def _say_plan(plan: "Plan", as_json: bool) -> None:
    if not plan.book and (unused := _terms_of_runs(plan)):
        complain(f"Warning: without --book, these terms have no effect: {unused}.")
    if as_json:
        say_json(plan.model_dump(mode="json"))
        return
    say(f"Plan {plan.name} on @{plan.network}: {_state(plan)}", state=_state(plan))
    if plan.problem:
        say(plan.problem)
    rows = [("transfer", _transfer(plan)), *(("route", path) for path in _paths(plan.current))]
    if plan.current:
        time, best = _time(plan.current), _time(plan.current | {"time": plan.best_time})
        rows.append(("time", time if time == best else f"{time} (the best route takes {best})"))
    rows += [
        ("deadline", "" if plan.deadline is None else str(plan.deadline)),
        ("schedule", _schedule(plan)),
        ("next run", when(plan.next_run)),
        ("books", f"its next {plan.book_ahead} runs" * plan.book),
        ("runs have", _terms_of_runs(plan) * plan.book),
        ("competes with", ", ".join([*plan.competing.plans, *plan.competing.bookings])),
        ("webhook", plan.webhook or ""),
        ("checked", when(plan.checked) + (f", at version {plan.version}" if plan.version else "")),
    ]
    say_table([row for row in rows if row[1]], "<<", indent="  ")
    if plan.webhook_secret:
        say(f"The webhook's signing secret is shown only now: {plan.webhook_secret}")


def _terms(flags: dict[str, Any], **more: Text) -> dict[str, Any]:
    """The terms that were given, as the service takes them."""
    terms = flags | {name: value for name, value in more.items() if value is not None}
    if "network" in terms:
        terms["network"] = terms["network"].removeprefix("@")
    if (margin := terms.get("margin")) is not None:
        try:
            terms["margin"] = float(margin.removesuffix("%")) / (100 if "%" in margin else 1)
        except ValueError:
            raise InputError(f'The margin "{margin}" is not a share. Write it like 5%.') from None
    if "webhook" in terms and os.environ.get(SECRET):
        terms["webhook_secret"] = os.environ[SECRET]
    return terms


@app.command()
@_with_terms
def create(
    name: PlanName,
    network: Annotated[str, argument("NETWORK", "A stored network.")],
    source: options.Source,
    target: options.Target,
    size: options.Size,
    *,
    terms: dict[str, Any],
    avoid: dict[str, Any],
    comment: options.Comment = None,
    as_json: options.AsJson = False,
) -> None:
    """Keep a transfer's route current from now on."""
    terms = _terms(terms | avoid, network=network, source=source, target=target, size=size)
    with connect() as client, working("Planning"):
        plan = client.create_plan(name, **terms, comment=comment)
    _say_plan(plan, as_json)


@app.command()
@_with_terms
def edit(
    name: PlanName,
    network: Annotated[Text, flag("--network", "NAME", "A stored network.")] = None,
    source: Annotated[Text, flag("--source", "NODE", "A node's id or label.")] = None,
    target: Annotated[Text, flag("--target", "NODE", "A node's id or label.")] = None,
    size: Annotated[Text, flag("--size", "SIZE", "Like 40TB.")] = None,
    *,
    terms: dict[str, Any],
    avoid: dict[str, Any],
    clear: options.Clear = None,
    new_secret: Annotated[
        bool, flag("--new-secret", None, "Replace the webhook's signing secret.")
    ] = False,
    comment: options.Comment = None,
    as_json: options.AsJson = False,
) -> None:
    """Change some of a plan's terms, and re-plan."""
    from quickroute.model.api.plans import Terms

    cleared = dict.fromkeys(term.replace("-", "_") for term in clear or ())
    optional = [term for term, field in Terms.model_fields.items() if not field.is_required()]
    if unknown := [term for term in cleared if term not in optional]:
        raise InputError(f'"{unknown[0]}" cannot be cleared. These can: {", ".join(optional)}.')
    terms = _terms(terms | avoid, network=network, source=source, target=target, size=size)
    terms = cleared | terms
    if new_secret:
        terms["webhook_secret"] = os.environ.get(SECRET) or None
    if not terms:
        raise InputError("Nothing to change. Give a flag such as --size or --deadline.")
    with connect() as client, working("Planning"):
        plan = client.edit_plan(name, **terms, comment=comment)
    _say_plan(plan, as_json)


@app.command()
def show(name: PlanName, as_json: options.AsJson = False) -> None:
    """Show a plan and its route."""
    with connect() as client:
        _say_plan(client.plan(name), as_json)


def _add_verb(command: str, verb: str, help: str) -> None:
    def act(
        name: PlanName, comment: options.Comment = None, as_json: options.AsJson = False
    ) -> None:
        with connect() as client:
            _say_plan(getattr(client, verb)(name, comment=comment), as_json)

    app.command(command, help=help)(act)


_add_verb("pause", "pause_plan", "Stop a plan from following its schedule and its network.")
_add_verb("resume", "resume_plan", "Re-plan now, and follow the schedule and the network again.")
_add_verb("run", "run_plan", "Re-plan now.")


@app.command()
def delete(name: PlanName, comment: options.Comment = None) -> None:
    """Delete a plan, with its history."""
    with connect() as client:
        client.delete_plan(name, comment=comment)
    say(f"Deleted plan {name}.")


@app.command()
def history(
    name: PlanName,
    before: Annotated[
        int | None, flag("--before", "N", "Only entries older than this one.")
    ] = None,
    limit: Limit = 20,
    as_json: options.AsJson = False,
) -> None:
    """List a plan's changes, newest first."""
    with connect() as client:
        found = client.plan_history(name, before=before, limit=limit)
    rows = [
        [
            str(change.number),
            when(change.time),
            str(change.version or "-"),
            change.why or change.cause + (f" ({_some(change.links)})" if change.links else ""),
            ", ".join(change.events).replace("_", " "),
            f"{_time(change.old)} to {_time(change.new)}" if change.old else _time(change.new),
            "; ".join(_paths(change.new)) or change.problem or "",
            *(change.author or "", change.comment or ""),
        ]
        for change in found
    ]
    header = ["entry", "when", "version", "cause", "events", "time", "route", "by", "comment"]
    say_records(found, header, rows, "No history.", as_json)


def _some(links: list[str]) -> str:
    return ", ".join(links[:3]) + (", ..." if len(links) > 3 else "")


@app.command()
def deliveries(
    name: PlanName,
    before: Annotated[Text, flag("--before", "ID", "Only deliveries older than this one.")] = None,
    limit: Limit = 20,
    as_json: options.AsJson = False,
) -> None:
    """List a plan's webhook deliveries, newest first."""
    with connect() as client:
        found = client.plan_deliveries(name, before=before, limit=limit)
    say_deliveries(found, as_json)


@app.command()
@with_flag_groups
def sync(
    name: Name,
    source: Annotated[
        Text,
        argument(
            "SOURCE",
            "netbox+https://HOST or neo4j://HOST. Without it, run the network's sync now.",
        ),
    ] = None,
    *,
    every: Every = None,
    cron: Cron = None,
    timezone: Zone = None,
    comment: options.Comment = None,
    as_json: options.AsJson = False,
    read_options: dict[str, Any],
) -> None:
    """Have the service import a live source, now and on a schedule."""
    if source is None and (every or cron or timezone or read_options):
        raise InputError("Give the source as well. A sync is replaced whole, and not edited.")
    if source is not None and not live_options.is_live(source):
        raise InputError("Only a live source can be synced: netbox+https://HOST or neo4j://HOST.")
    with connect() as client:
        if source is None:
            job = client.run_sync(name, comment=comment)
        else:
            access = read_options | live_options.access_to(source)
            made = client.create_sync(
                name, access, every=every, cron=cron, timezone=timezone or "UTC", comment=comment
            )
            assert made.job is not None
            job = made.job
            complain(f"The sync of @{name} is stored. Waiting for its first run, job {job.id}.")
        result = follow(client, job.id, f"Syncing {name}").result or {}
    tell_consequences(result)
    if as_json:
        say_json(result)
    else:
        say(
            f"@{name}: {result['outcome']}, {result['links']:,} links, version {result['version']}."
        )


@app.command()
def syncs(as_json: options.AsJson = False) -> None:
    """List the networks that are synced with a live source."""
    with connect() as client:
        found = client.syncs()
    rows = [
        [
            each.network,
            each.source.get("url") or each.source["uri"],
            _schedule(each),
            when(each.next_run),
            "" if not each.job else each.job.error.detail if each.job.error else each.job.state,
        ]
        for each in found
    ]
    header = ["network", "source", "schedule", "next run", "last run"]
    say_records(found, header, rows, "No syncs.", as_json)


@app.command()
def unsync(name: Name, comment: options.Comment = None) -> None:
    """Stop syncing a network, and forget the source's credential. The network stays."""
    with connect() as client:
        client.delete_sync(name, comment=comment)
    say(f"@{name} is no longer synced.")
