"""`quickroute token`: who may use the service."""

from typing import Annotated

import typer

from quickroute.cli.flags import options
from quickroute.cli.flags.options import argument, flag
from quickroute.cli.service_commands import connect, when
from quickroute.drawing.terminal import complain, say, say_json, say_table

app = typer.Typer(
    add_completion=False, no_args_is_help=True, help="Create, list and revoke the service's tokens."
)


@app.command()
def create(
    name: Annotated[str, argument("NAME", "Who or what it is for.")],
    read_only: Annotated[
        bool, flag("--read-only", None, "It may ask, and may change nothing.")
    ] = False,
    networks: Annotated[
        list[str] | None,
        flag("--networks", "NAMES", "The only networks that it may reach, with commas between."),
    ] = None,
    expires: Annotated[
        str | None, flag("--expires", "WHEN", "Like 90d, or 2031-01-06, which is in UTC.")
    ] = None,
    comment: Annotated[str | None, flag("--comment", "TEXT", "Why it is made.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Make a token and print it. It is never shown again."""
    names = networks and [it.strip().removeprefix("@") for it in ",".join(networks).split(",")]
    with connect() as client:
        token = client.create_token(
            name, read_only=read_only, networks=names, expires=expires, comment=comment
        )
    if as_json:
        say_json(token.model_dump(mode="json"))
    else:
        say(token.token or "")
        complain(f"Keep it safe. To withdraw it: quickroute token revoke {token.id}")


@app.command("list")
def list_tokens(as_json: options.AsJson = False) -> None:
    """List the tokens, without their secrets."""
    from quickroute.model.api.access import SETTING_TOKEN, still_works

    with connect() as client:
        tokens = client.tokens()
    for old in [it for it in tokens if it.name == SETTING_TOKEN and not it.revoked][:-1]:
        complain(still_works(old.id))
    if as_json:
        say_json([token.model_dump(mode="json", exclude={"token"}) for token in tokens])
        return
    rows = [
        [
            it.id,
            it.name,
            it.scope,
            ",".join(it.networks or ["all"]),
            *map(when, (it.created, it.expires, it.revoked)),
        ]
        for it in tokens
    ]
    header = ["id", "name", "scope", "networks", "created", "expires", "revoked"]
    say_table([header, *rows], "<" * len(header))


@app.command()
def revoke(
    id: Annotated[str, argument("ID", "A token's id or name.")], comment: options.Comment = None
) -> None:
    """Stop a token from working, at once and for good."""
    with connect() as client:
        token = client.revoke_token(id, comment=comment)
    say(f"Revoked token {token.id} ({token.name}).")
