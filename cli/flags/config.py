"""`--config`: its flags, and how the text for routers is printed."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from quickroute.cli.flags.options import Text, flag
from quickroute.drawing.terminal import complain, say
from quickroute.model.errors import InputError
from quickroute.model.terms import TERMS

if TYPE_CHECKING:
    from quickroute.configuration.rendering import Configuration
    from quickroute.model.booking import Booking
    from quickroute.model.network import Network
    from quickroute.model.route import Route

Kind = Annotated[
    Text, flag("--config", "KIND", "Add the text that steers it: frr, linux, iosxr or junos.")
]
Templates = Annotated[
    Path | None, flag("--templates", "FOLDER", "Jinja templates of your own, for --config.")
]
SourceIp = Annotated[Text, flag("--source-ip", "IP", TERMS["source_ip"].help)]
TargetIp = Annotated[Text, flag("--target-ip", "IP", TERMS["target_ip"].help)]
Port = Annotated[Text, flag("--port", "PORT", TERMS["port"].help)]


class Steering:
    """What `--config` adds to a command's answer. Without that flag it adds nothing.

    Make it before the work, so that a bad flag is refused early, and `add` before any printing.
    """

    def __init__(self, kind: str | None, templates: Path | None, **traffic: str | None) -> None:
        self.kind, self._options = kind, {"templates": templates, **traffic}
        self._made: list[tuple[str | None, Configuration]] = []
        if kind is not None:
            from quickroute.configuration.rendering import check_kind

            check_kind(kind)
        elif given := [name for name, value in self._options.items() if value is not None]:
            raise InputError(f"--{given[0].replace('_', '-')} is for --config. Give that as well.")

    def add(self, network: "Network", paths: Sequence["Route | Booking"]) -> None:
        if self.kind is None:
            return
        from quickroute.configuration.rendering import configure

        options: dict[str, Any] = self._options
        for path in paths:
            id = getattr(path, "id", None)
            try:
                self._made.append((id, configure(network, path, self.kind, **options)))
            except InputError as error:
                raise InputError(f'Booking "{id}": {error}' if id else str(error)) from None

    def put_in(self, *documents: dict[str, Any]) -> None:
        """Give "config" to the JSON of each path, in the order in which they were added."""
        if self.kind is not None:
            for document, (_, made) in zip(documents, self._made, strict=True):
                document["config"] = made.to_json()

    def show(self) -> None:
        for id, made in self._made:
            for action, texts in (("Apply", made.apply), ("Remove", made.remove)):
                for node, text in texts.items():
                    heading = " ".join(f"{action} {id or ''} on {node}".split())
                    say(f"\n--- {heading} ---\n{text.rstrip()}")


def warn_of_shared_traffic(bookings: Sequence["Booking"]) -> None:
    """No rule can tell apart two bookings of the same packets at the same time."""
    alike: dict[object, list[tuple[Any, Any, Any]]] = {}
    for it in bookings:
        if it.target_ip and it.start:
            traffic = it.source, it.source_ip, it.target_ip, it.port
            alike.setdefault(traffic, []).append((it.start, it.end, it.id))
    for group in alike.values():
        for (_, end, first), (start, _, second) in pairwise(sorted(group)):
            if start < end:
                complain(
                    f'Warning: "{first}" and "{second}" steer the same traffic at the same time. '
                    "Give each a port of its own."
                )
