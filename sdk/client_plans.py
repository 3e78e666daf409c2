"""The client's verbs for standing plans and scheduled syncs."""

from collections.abc import Mapping
from typing import Any

from quickroute.client_http import Connection, segment
from quickroute.model.api.plans import Delivery, Plan, PlanChange, PlanState, Sync
from quickroute.model.api.records import Job
from quickroute.model.names import NodeId
from quickroute.model.units import Quantity


class PlanVerbs:
    _connection: Connection

    def _on_plan(self, method: str, name: str, rest: str = "", *more: Any, **body: Any) -> Any:
        return self._connection.call(method, f"/v1/plans/{segment(name)}{rest}", *more, **body)

    def create_plan(
        self, name: str, network: str, source: NodeId, target: NodeId, size: Quantity, **terms: Any
    ) -> Plan:
        """Keep a transfer's route current from now on.

        The terms are `every` or `cron` with `timezone`, `deadline`, `book`, `book_ahead`, `margin`,
        `avoid_nodes`, `avoid_links`, `avoid_risk_groups`, `window`, `split`, `webhook`,
        `webhook_secret`, `paused` and `comment`; and for its runs every term of a booking but
        `earliest` and `due`. A secret made for the webhook is in `.webhook_secret` of this answer
        only.
        """
        transfer = {"network": network, "source": source, "target": target, "size": size}
        wanted = {"name": name} | transfer | terms
        return Plan(**self._connection.call("POST", "/v1/plans", json=wanted))

    def plan(self, name: str) -> Plan:
        """A plan as it now stands."""
        return Plan(**self._on_plan("GET", name))

    def plans(self, *, network: str | None = None, state: PlanState | None = None) -> list[Plan]:
        """Every plan, by name."""
        wanted = {"network": network, "state": state, "limit": 500}
        found = (Plan(**item) for item in self._connection.items("/v1/plans", wanted))
        return sorted(found, key=lambda plan: plan.name)

    def edit_plan(self, name: str, **terms: Any) -> Plan:
        """Change some terms, and re-plan. None puts a term back to its default."""
        return Plan(**self._on_plan("PATCH", name, json=terms))

    def pause_plan(self, name: str, *, comment: str | None = None) -> Plan:
        """Stop a plan from following its schedule and its network."""
        return Plan(**self._on_plan("POST", name, "/pause", comment=comment))

    def resume_plan(self, name: str, *, comment: str | None = None) -> Plan:
        """Re-plan now, and follow the schedule and the network again."""
        return Plan(**self._on_plan("POST", name, "/resume", comment=comment))

    def run_plan(self, name: str, *, comment: str | None = None) -> Plan:
        """Re-plan now, even if the plan is paused."""
        return Plan(**self._on_plan("POST", name, "/run", comment=comment))

    def delete_plan(self, name: str, *, comment: str | None = None) -> None:
        """Delete a plan, with its history and deliveries."""
        self._connection.send("DELETE", f"/v1/plans/{segment(name)}", comment=comment)

    def plan_history(
        self, name: str, *, before: int | None = None, limit: int = 50
    ) -> list[PlanChange]:
        """A plan's newest changes, or the newest that are older than number `before`."""
        page = self._on_plan("GET", name, "/history", {"before": before, "limit": limit})
        return [PlanChange(**item) for item in page["items"]]

    def plan_deliveries(
        self, name: str, *, before: str | None = None, limit: int = 50
    ) -> list[Delivery]:
        """The newest deliveries of a plan and its runs, or the newest before the id `before`."""
        wanted = {"before": before, "limit": limit, "runs": True}
        page = self._on_plan("GET", name, "/deliveries", wanted)
        return [Delivery(**item) for item in page["items"]]

    def create_sync(
        self,
        network: str,
        source: Mapping[str, Any],
        *,
        every: str | None = None,
        cron: str | None = None,
        timezone: str = "UTC",
        comment: str | None = None,
    ) -> Sync:
        """Have the service import a live source now and on a schedule; `.job` is the first run.

        `source` is `{"kind": "netbox", ...}` with the arguments of `read_netbox`, or
        `{"kind": "neo4j", ...}` with those of `read_neo4j`. It replaces any earlier sync.
        """
        schedule = {"every": every, "cron": cron, "timezone": timezone}
        wanted = {"network": network, "source": dict(source)} | schedule
        return Sync(**self._connection.call("POST", "/v1/syncs", json=wanted, comment=comment))

    def syncs(self) -> list[Sync]:
        """Every sync, by network, without credentials."""
        return [Sync(**item) for item in self._connection.call("GET", "/v1/syncs")["items"]]

    def run_sync(self, network: str, *, comment: str | None = None) -> Job:
        """Start a run of a network's sync, unless one is under way. Returns its job."""
        return Job(
            **self._connection.call("POST", f"/v1/syncs/{segment(network)}/run", comment=comment)
        )

    def delete_sync(self, network: str, *, comment: str | None = None) -> None:
        """Stop syncing a network, and forget the credential. The network stays."""
        self._connection.send("DELETE", f"/v1/syncs/{segment(network)}", comment=comment)
