"""`quickroute key`: the key under which webhook secrets and source credentials are stored."""

import secrets
from contextlib import closing

import typer

from quickroute.cli.commands.backups import open_store
from quickroute.drawing.terminal import say, say_table, working
from quickroute.model.errors import InputError

app = typer.Typer(
    add_completion=False, no_args_is_help=True, help="Make and rotate the key for stored secrets."
)


@app.command()
def new() -> None:
    """Print a random key for QUICKROUTE_ENCRYPTION_KEY. Nothing is changed."""
    say(secrets.token_hex(32))


@app.command("list")
def list_keys() -> None:
    """Show how many stored secrets are under each key, by its fingerprint."""
    from quickroute.store import encryption

    with closing(open_store()) as store:
        keyring, found = store.keyring, encryption.census(store.database)
    rows = [["none", f"{found[None]:,}", "not encrypted"]] if found[None] else []
    for key in filter(None, dict.fromkeys([keyring.first, *found])):
        use = "encrypts" if key == keyring.first else "decrypts" if key in keyring else "missing"
        rows.append([key, f"{found[key]:,}", use])
    say_table([["key", "secrets", "use"], *rows], "<><")


@app.command()
def rotate() -> None:
    """Encrypt every stored secret under the first key, which every role must have by now."""
    from quickroute.store import encryption
    from quickroute.store.connections import schema
    from quickroute.store.connections.keyring import SETTING

    with closing(open_store()) as store, working("Encrypting"):
        keyring = store.keyring
        if keyring.first is None:
            raise InputError(f"{SETTING} is not set. Make a key with `quickroute key new`.")
        schema.set_up(store.database)
        encryption.renew_all(store.database, keyring, rotate=True)
        found = encryption.census(store.database)
    if left := found.total() - found[keyring.first]:
        raise InputError(
            encryption.lacking(keyring, found)
            or f"{left:,} of the secrets are damaged, or were written meanwhile under another key. "
            "Keep the old keys, check that every role has the new one first, and run this again."
        )
    say(f"All stored secrets ({found.total():,}) are under the key {keyring.first}.")
    say("The service needs no other key now. Older backups still need theirs.")
