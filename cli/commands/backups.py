"""`quickroute backup` and `restore`. They work on Neo4j itself, as the API gives no secret out."""

import logging
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from quickroute.cli.flags.options import argument
from quickroute.drawing.terminal import complain, say, working
from quickroute.ingest.common.outputs import replacing
from quickroute.model.errors import InputError, QuickrouteError

if TYPE_CHECKING:
    from quickroute.model.api.records import BackupContents
    from quickroute.store.store import Store


def backup(
    path: Annotated[Path, argument("FILE", "The zip file to write.")],
) -> None:
    """Save the service's networks, bookings, plans, syncs and tokens in one file, while it runs."""
    from quickroute.store import backups, encryption

    saving = replacing(path, "wb", private=True)  # it holds secrets of webhooks and of syncs
    with closing(open_store()) as store, working("Backing up"), saving as file:
        contents = backups.write(store, file)
        found = encryption.census(store.database)
    say(f"Saved {_in_words(contents)} in {path}.")
    if keys := sorted(filter(None, found)):
        complain(
            f"Its webhook secrets and source credentials are encrypted under the key "
            f"{' and '.join(keys)}, which is not in it. Keep QUICKROUTE_ENCRYPTION_KEY too, in "
            'another place: `up` has it as "encryption_key" in state.json. A restore without it '
            "brings back all else, and those secrets must be given again."
        )
    if found[None]:
        complain("It holds secrets that are not encrypted. Keep it safe.")


def restore(
    path: Annotated[Path, argument("FILE", "Made by `quickroute backup`.")],
) -> None:
    """Add all that a backup holds to the service, or nothing if one of its names is in use."""
    from quickroute.service.dispatch import LONG_JOBS
    from quickroute.store import encryption, restoring

    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    with file, working("Restoring"):
        backup = restoring.Backup(file, str(path))
        with closing(open_store()) as store:
            contents = restoring.restore(store, backup, LONG_JOBS)
            problem = encryption.lacking(store.keyring, encryption.census(store.database))
    say(f"Restored {_in_words(contents)}.")
    if problem:
        complain(f"{problem} Under `up`, set it to the old key and run `quickroute key rotate`.")


def open_store() -> "Store":
    """The servers that the environment names, or else those of a running `quickroute up`."""
    from quickroute.model.service_settings import ServiceSettings
    from quickroute.model.settings import PREFIX, default_directory, read_env_file
    from quickroute.store.store import Store

    logging.getLogger("neo4j").setLevel(logging.CRITICAL)  # its errors reach us as exceptions
    settings = ServiceSettings.load()
    if settings.neo4j_uri is None:
        running = read_env_file(default_directory())
        named = {key.removeprefix(PREFIX).lower(): value for key, value in running.items()}
        # The service's key encrypts. One in the environment serves to read an older backup.
        keys = (named.get("encryption_key"), settings.reveal("encryption_key"))
        named["encryption_key"] = ",".join(filter(None, keys))
        settings = ServiceSettings(**named)  # type: ignore[arg-type]
    store = Store(settings)
    try:
        store.database.check()
    except QuickrouteError:
        store.close()
        raise
    return store


def _in_words(contents: "BackupContents") -> str:
    *first, last = (
        f"{count:,} {what.removesuffix('s') if count == 1 else what}"
        for what, count in contents
        if count or what != "bookings"
    )
    return f"{', '.join(first)} and {last}"
