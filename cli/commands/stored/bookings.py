"""`quickroute bookings`: transfers that are booked on a stored network."""

import os
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from quickroute.cli import timetables
from quickroute.cli.flags import config, options
from quickroute.cli.flags.options import Text, argument, flag
from quickroute.cli.flags.terms import refusing_in_json, with_instants, with_terms, zone_of
from quickroute.cli.service_commands import SECRET, Name, connect, say_deliveries, say_records, when
from quickroute.drawing.terminal import complain, say, say_json
from quickroute.model.booking import ACTIVE, in_full
from quickroute.model.errors import InputError
from quickroute.model.terms import TERMS
from quickroute.model.units import format_capacity

if TYPE_CHECKING:
    from quickroute.model.api.bookings import BookingChange
    from quickroute.model.booking import State, StoredBooking

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    help="Book transfers on a stored network, and list, edit or cancel them.",
)

Id = Annotated[str, argument("BOOKING", "A booking's id, or its uid.")]
Webhook = Annotated[Text, flag("--webhook", "URL", "Post the booking's events there.")]


def _say(booking: "StoredBooking", clock: dict[str, Any], as_json: bool) -> None:
    if as_json:
        say_json(booking.to_json())
        return
    more = {
        "held until": booking.expires and in_full(booking.expires, zone_of(clock)),
        "plan": booking.plan,
        "uid": None if booking.state in ACTIVE else booking.uid,
        "webhook": booking.webhook,
        "conflict": booking.conflict and f"{booking.conflict} It is about to be repaired.",
    }
    timetables.show_booking(booking, zone_of(clock), {name: it for name, it in more.items() if it})
    if booking.webhook_secret:
        say(f"The webhook's signing secret is shown only now: {booking.webhook_secret}")


def _as_it_sends(booking: "StoredBooking") -> "StoredBooking":
    """While an earlier segment runs on, that is the path to steer along."""
    if segment := booking.segment_at(datetime.now(UTC)):
        return replace(booking, nodes=segment.nodes, links=segment.links, rate=segment.rate)
    return booking


def _why(change: "BookingChange") -> str:
    why = change.why or ""
    if change.meanwhile:
        why += f" It goes on as it was until {when(change.meanwhile.end)}."
    return why.strip()


def _given(**flags: Any) -> dict[str, Any]:
    given = {name: value for name, value in flags.items() if value is not None}
    secret = os.environ.get(SECRET) if "webhook" in given else None
    return given | ({"webhook_secret": secret} if secret else {})


@app.command()
@with_terms
def add(
    name: Name,
    source: options.Source,
    target: options.Target,
    size: options.Size,
    *,
    id: Annotated[Text, flag("--id", "ID", "A name for it; else one is made.")] = None,
    hold: Annotated[
        Text, flag("--hold", "TIME", "Hold it this long, to be committed: 10m.")
    ] = None,
    webhook: Webhook = None,
    terms: dict[str, Any],
    clock: dict[str, Any],
    comment: options.Comment = None,
    as_json: options.AsJson = False,
) -> None:
    """Book a transfer. For a table of them, use `schedule @NAME`."""
    given = with_instants(terms, clock) | _given(id=id, hold=hold, webhook=webhook, comment=comment)
    with connect() as client, refusing_in_json(as_json):
        _say(client.book(name, source, target, size, **given), clock, as_json)


@app.command("list")
@with_terms
def list_bookings(
    name: Name,
    *,
    states: Annotated[list[str] | None, flag("--state", "STATE", "Like done. Repeatable.")] = None,
    everything: Annotated[bool, flag("--all", None, "Those that have ended too.")] = False,
    link: Annotated[Text, flag("--link", "ID", "Only those on this link.")] = None,
    start: Annotated[Text, flag("--start", "TIME", "Only those that end after this.")] = None,
    end: Annotated[Text, flag("--end", "TIME", "Only those that start before this.")] = None,
    clock: dict[str, Any],
    as_json: options.AsJson = False,
) -> None:
    """List the bookings that have not ended, by their start."""
    state = cast("list[State]", states or ([] if everything else ACTIVE))
    period = with_instants({"start": start, "end": end}, clock)
    with connect() as client:
        found = client.bookings(name, state=state, link=link, **period)
    if as_json:
        say_json([booking.to_json() for booking in found])
    elif found:
        timetables.show_bookings(found, zone_of(clock), states=True)
    else:
        complain("No bookings.")


@app.command()
@with_terms
def show(
    name: Name,
    id: Id,
    *,
    kind: config.Kind = None,
    templates: config.Templates = None,
    clock: dict[str, Any],
    as_json: options.AsJson = False,
) -> None:
    """Show a booking as it now stands."""
    steering = config.Steering(kind, templates)
    with connect() as client:
        booking = client.booking(name, id)
        if kind:
            steering.add(client.network(name).network, [_as_it_sends(booking)])
    if as_json:
        steering.put_in(document := booking.to_json())
        say_json(document)
    else:
        _say(booking, clock, as_json)
        steering.show()


@app.command()
@with_terms
def edit(
    name: Name,
    id: Id,
    *,
    source: Annotated[Text, flag("--source", "NODE", "A node's id or label.")] = None,
    target: Annotated[Text, flag("--target", "NODE", "A node's id or label.")] = None,
    size: Annotated[Text, flag("--size", "SIZE", "Like 40TB.")] = None,
    webhook: Webhook = None,
    clear: options.Clear = None,
    terms: dict[str, Any],
    clock: dict[str, Any],
    comment: options.Comment = None,
    as_json: options.AsJson = False,
) -> None:
    """Change a booking. If the new terms do not fit, it stays as it was."""
    cleared, optional = [term.replace("-", "_") for term in clear or ()], [*TERMS, "webhook"]
    if unknown := [term for term in cleared if term not in optional]:
        raise InputError(f'"{unknown[0]}" cannot be cleared. These can: {", ".join(optional)}.')
    given = dict.fromkeys(cleared) | with_instants(terms, clock)
    given |= _given(source=source, target=target, size=size, webhook=webhook)
    if not given:
        raise InputError("Nothing to change. Give a flag such as --size or --due.")
    with connect() as client, refusing_in_json(as_json):
        _say(client.edit_booking(name, id, **given, **_given(comment=comment)), clock, as_json)


def _add_verb(verb: str, help: str) -> None:
    def act(
        name: Name, id: Id, comment: options.Comment = None, as_json: options.AsJson = False
    ) -> None:
        with connect() as client:
            _say(getattr(client.network(name), verb)(id, comment=comment), {}, as_json)

    app.command(verb, help=help)(act)


_add_verb("commit", "Make a hold a booking.")
_add_verb("cancel", "Free all that a booking holds.")
_add_verb("done", "Report that the transfer has ended, which frees the rest of its booking.")


@app.command()
def history(name: Name, id: Id, as_json: options.AsJson = False) -> None:
    """List all that has happened to a booking, newest first."""
    with connect() as client:
        found = client.network(name).booking_history(id)
    rows = [
        [
            *(when(it.time), it.what, it.state + ", late" * it.late, when(it.start), when(it.end)),
            *(format_capacity(it.rate), ", ".join(it.links), _why(it)),
            *(it.author or "", it.comment or ""),
        ]
        for it in found
    ]
    header = ["when", "what", "state", "start", "end", "rate", "links", "why", "by", "comment"]
    say_records(found, header, rows, "No history.", as_json)


@app.command()
def deliveries(name: Name, id: Id, as_json: options.AsJson = False) -> None:
    """List a booking's webhook deliveries, newest first."""
    with connect() as client:
        say_deliveries(client.network(name).booking_deliveries(id), as_json)


@app.command()
def headroom(
    name: Name,
    share: Annotated[str, argument("SHARE", "Like 10%.")],
    comment: options.Comment = None,
    as_json: options.AsJson = False,
) -> None:
    """Keep a share of each link unbooked, and move what then does not fit."""
    with connect() as client:
        moves = client.network(name).set_headroom(share, comment=comment)
    if as_json:
        say_json({"moves": [move.to_json() for move in moves]})
    else:
        timetables.show_moves(f"The headroom of @{name} is {share}.", moves, zone_of({}))
