"""The client of the service."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from quickroute.client_http import Connection, segment
from quickroute.client_network import StoredNetwork
from quickroute.client_plans import PlanVerbs
from quickroute.client_telemetry import TelemetryVerbs
from quickroute.model.api import network_document
from quickroute.model.api.records import Job, JobState, NetworkInfo, Token
from quickroute.model.api.status import Status
from quickroute.model.errors import InputError
from quickroute.model.instants import Instant
from quickroute.model.names import as_list
from quickroute.model.network import Network

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_UPLOAD_SECONDS = 660


def _by_name(
    verb: Callable[Concatenate[StoredNetwork, Parameters], Result],
) -> Callable[Concatenate["Client", str, Parameters], Result]:
    """The verb as a method of the client, with the network's name first."""

    @functools.wraps(verb)
    def method(
        self: "Client", name: str, /, *arguments: Parameters.args, **options: Parameters.kwargs
    ) -> Result:
        return verb(self.network(name), *arguments, **options)

    own, *rest = inspect.signature(verb).parameters.values()
    first = [each.replace(kind=each.POSITIONAL_ONLY) for each in (own, own.replace(name="name"))]
    vars(method)["__signature__"] = inspect.signature(verb).replace(parameters=first + rest)
    return method


class Client(PlanVerbs, TelemetryVerbs):
    """The service's networks, jobs, plans and tokens. Threads may share a client.

    Without `url` and `token` it uses QUICKROUTE_URL and QUICKROUTE_TOKEN, or else the service
    that `quickroute up` runs. Everything raises InputError for a refusal, and ServiceUnavailable
    if the service cannot be reached.

        with Client() as client:
            client.upload("wan", "wan.csv")
            client.update("wan", "l7", capacity="40Gbps")
            client.route("wan", "London", "Tokyo", "500GB")
    """

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        self._connection = Connection(url, token)

    def __repr__(self) -> str:
        return f"<Client of {self._connection.url}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self._connection.close()

    def network(
        self, name: str, *, method: str = "auto", free: bool = False, version: int | None = None
    ) -> StoredNetwork:
        """A handle on a stored network, with the verbs of `Router` and of `Calendar`.

        With `free`, `route` and `explain` use only what the calendar has free now, and the router's
        other questions are refused. With `version`, those questions and `.network` are for that
        version. Each question also takes a `version` of its own.
        """
        return StoredNetwork(self._connection, name, method, free, version)

    route = _by_name(StoredNetwork.route)
    routes = _by_name(StoredNetwork.routes)
    explain = _by_name(StoredNetwork.explain)
    profile = _by_name(StoredNetwork.profile)
    times = _by_name(StoredNetwork.times)
    alternatives = _by_name(StoredNetwork.alternatives)
    backup = _by_name(StoredNetwork.backup)
    pair = _by_name(StoredNetwork.pair)
    split = _by_name(StoredNetwork.split)
    failures = _by_name(StoredNetwork.failures)
    exposure = _by_name(StoredNetwork.exposure)
    plan_exposure = _by_name(StoredNetwork.plan_exposure)
    upgrades = _by_name(StoredNetwork.upgrades)
    hammocks = _by_name(StoredNetwork.hammocks)
    update = _by_name(StoredNetwork.update)
    remove = _by_name(StoredNetwork.remove)
    restore = _by_name(StoredNetwork.restore)
    add = _by_name(StoredNetwork.add)
    change = _by_name(StoredNetwork.change)
    quote = _by_name(StoredNetwork.quote)
    book = _by_name(StoredNetwork.book)
    book_all = _by_name(StoredNetwork.book_all)
    most = _by_name(StoredNetwork.most)
    booking = _by_name(StoredNetwork.booking)
    bookings = _by_name(StoredNetwork.find_bookings)
    edit_booking = _by_name(StoredNetwork.edit)
    commit_booking = _by_name(StoredNetwork.commit)
    finish_booking = _by_name(StoredNetwork.done)
    cancel_booking = _by_name(StoredNetwork.cancel)
    add_maintenance = _by_name(StoredNetwork.add_maintenance)
    remove_maintenance = _by_name(StoredNetwork.remove_maintenance)
    set_load = _by_name(StoredNetwork.set_load)
    usage = _by_name(StoredNetwork.usage)

    def networks(self) -> list[NetworkInfo]:
        """Every stored network, by name."""
        page = self._connection.call("GET", "/v1/networks")
        return [NetworkInfo(**item) for item in page["items"]]

    def upload(
        self,
        name: str,
        source: Any,
        *,
        dry_run: bool = False,
        force: bool = False,
        wait: bool = True,
        idempotency_key: str | None = None,
        comment: str | None = None,
        **options: Any,
    ) -> Job:
        """Store a Network, or whatever `read(source, **options)` reads, under `name`.

        A name in use is synced: the difference becomes one new version. `dry_run` only reports
        it, and `force` allows the removal of over half of the links. Returns the import job,
        which has ended unless `wait` is off; its result has the version and the import report.
        """
        if not isinstance(source, Network):
            from quickroute.ingest.reading import read

            source = read(source, **options)
        elif options:
            raise InputError(f"{next(iter(options))} is for reading a file, and this is a Network.")
        accepted = self._connection.call(
            "PUT",
            f"/v1/networks/{segment(name)}",
            {"dry_run": dry_run, "force": force},
            key=idempotency_key,
            comment=comment,
            media_type=network_document.MEDIA_TYPE,
            content=network_document.encode_network(source),
            timeout=_UPLOAD_SECONDS,
        )
        return self.wait(accepted["id"]) if wait else Job(**accepted)

    def delete(self, name: str, *, comment: str | None = None) -> None:
        """Delete a network, with its history and its bookings."""
        self._connection.send("DELETE", f"/v1/networks/{segment(name)}", comment=comment)

    def submit(
        self,
        kind: str,
        network: str,
        *,
        idempotency_key: str | None = None,
        comment: str | None = None,
        **parameters: Any,
    ) -> Job:
        """Start a job, such as `submit("route", "wan", source="A", target="B", size="1TB")`."""
        request = {"kind": kind, "network": network} | parameters
        call = self._connection.call
        return Job(**call("POST", "/v1/jobs", key=idempotency_key, comment=comment, json=request))

    def job(self, id: str) -> Job:
        """A job as it now stands."""
        return Job(**self._connection.call("GET", f"/v1/jobs/{segment(id)}"))

    def jobs(
        self,
        *,
        state: JobState | None = None,
        network: str | None = None,
        before: str | None = None,
        limit: int = 50,
    ) -> list[Job]:
        """The newest jobs, or the newest that are older than the job `before`; without results."""
        wanted = {"state": state, "network": network, "before": before, "limit": limit}
        return [Job(**item) for item in self._connection.call("GET", "/v1/jobs", wanted)["items"]]

    def wait(self, id: str, *, timeout: float | None = None) -> Job:
        """The job once it is done. Raises its error if it fails or is cancelled.

        Raises ServiceUnavailable after `timeout` seconds; the job goes on.
        """
        return self._connection.wait(id, timeout)

    def cancel(self, id: str, *, comment: str | None = None) -> Job:
        """Cancel a job. Raises Conflict if it has ended."""
        return Job(
            **self._connection.call("POST", f"/v1/jobs/{segment(id)}/cancel", comment=comment)
        )

    def status(self) -> Status:
        """What is wrong with the service, as `.alerts`. One that is starting is not waited for."""
        return Status(**self._connection.call("GET", "/v1/status", patient=False))

    def tokens(self) -> list[Token]:
        """Every token, revoked ones too, without their secrets."""
        return [Token(**item) for item in self._connection.call("GET", "/v1/tokens")["items"]]

    def create_token(
        self,
        name: str,
        *,
        read_only: bool = False,
        networks: str | Iterable[str] | None = None,
        expires: Instant | None = None,
        comment: str | None = None,
    ) -> Token:
        """A new token. Its secret, `.token`, is never shown again.

        It reaches only `networks`, if given, and works until `expires`: an instant, or like "90d".
        """
        wanted: dict[str, Any] = {"name": name, "scope": "read" if read_only else "write"}
        if networks is not None:
            wanted["networks"] = as_list(networks)
        if expires is not None:
            wanted["expires"] = str(expires)
        return Token(**self._connection.call("POST", "/v1/tokens", json=wanted, comment=comment))

    def revoke_token(self, id: str, *, comment: str | None = None) -> Token:
        """Revoke the token with this id or name."""
        return Token(
            **self._connection.call("DELETE", f"/v1/tokens/{segment(id)}", comment=comment)
        )
