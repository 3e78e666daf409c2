"""What `backup` and `restore` share. They work on Neo4j itself, as the API gives no secret out."""

import logging
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quickroute.model.api.records import BackupContents
    from quickroute.store.store import Store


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
        settings = ServiceSettings(**named)  # type: ignore[arg-type]
    settings.require("neo4j_uri")
    return Store(settings)


def in_words(contents: "BackupContents") -> str:
    *first, last = (
        f"{count:,} {what.removesuffix('s') if count == 1 else what}" for what, count in contents
    )
    return f"{', '.join(first)} and {last}"
