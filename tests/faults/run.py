"""A seeded fault run: `python -m tests.faults.run --faults 200 --nodes 10000`.

Clients work on without a pause while faults strike in rounds. After each round everything must
recover unaided, and at the end the checker replays all that the clients saw.
"""

import argparse
import logging
import math
import secrets
import shutil
import sys
import tempfile
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from quickroute.algorithms.cch.levels import Customizer
from quickroute.algorithms.core.graph import graph_of
from quickroute.model.errors import ServiceUnavailable
from quickroute.service.routers.cached_index import read_index
from quickroute.store.networks import catalogue
from quickroute.store.networks.index_cache import Damaged
from tests.faults import checker, clients, figures, plan_checker
from tests.faults.calendar_run import CalendarRun
from tests.faults.clients import PATIENCE, Api, patiently, settle
from tests.faults.faults import Saboteur, schedule
from tests.faults.history import Answer, Ending, History
from tests.faults.inbox import Inbox
from tests.servers import make_servers
from tests.service.checks import eventually, grid

_ROUND = 8  # faults, with no time to recover between them
_SMALL = clients.CORNER**2


class Run:
    """One network on a deployment, and the clients that use it. `urls` are those of its API."""

    def __init__(self, deployment, seed, urls=None, nodes=_SMALL):
        self.deployment, self.seed, self.name = deployment, seed, f"faults-{secrets.token_hex(4)}"
        self.history = History(grid(math.isqrt(max(nodes, _SMALL) - 1) + 1, seed))
        urls = urls or [deployment.roles[role].url for role in ("api", "second")]
        self.api, database = Api(urls, deployment.token, self.history), deployment.store.database

        def client(kind, role, *more, suffix=""):
            return kind(self.api, self.name + suffix, f"{seed} {role}", *more)

        self.writers = [client(clients.Writer, f"writer {number}") for number in range(3)]
        self.editor = client(clients.CypherEditor, "editor", database)
        self.asker, self.submitter = client(clients.Asker, "a"), client(clients.Submitter, "s")
        self.watcher, self.inbox = client(clients.PlanWatcher, "watcher"), Inbox()
        self.importer = client(clients.Importer, "importer", database, suffix="-side")
        self._stalled = client(clients.Importer, "stalled", database, suffix="-stalled")
        first = client(clients.Importer, "first", database)
        first.begin(self.history.start)
        first.finish()
        self._urls, self.calendar, self.ending, self.struck = urls, None, None, []

    def close(self):
        if self.calendar:
            self.calendar.close()
        for name in self.history.plans:
            self.api.call("DELETE", f"/v1/plans/{name}")
        for name in (self.name, self.importer.name, self._stalled.name):
            self.api.call("DELETE", f"/v1/networks/{name}")
        self.api.http.close()
        self.inbox.close()

    @contextmanager
    def _traffic(self):
        """Gives the clients' futures. The last writer is left for `_recover`."""
        pauses = dict.fromkeys(self.writers[:-1], 0.4)
        pauses |= {self.editor: 0.4, self.asker: 0.04, self.submitter: 0.4, self.importer: 1.0}
        pauses |= {self.watcher: 0.5} | self.calendar.pauses
        if len(self.asker.nodes) > 1000:  # or two cores do little but keep up with the clients
            pauses = {client: 2 * pause for client, pause in pauses.items()}
        over = threading.Event()

        def work(client):
            while not over.wait(pauses[client]):
                client.step()

        with ThreadPoolExecutor(len(pauses)) as pool:
            running = [pool.submit(work, client) for client in pauses]
            try:
                yield running
            finally:
                over.set()
        for client in running:
            client.result()

    def strike(self, faults, tell=lambda text: None, until=math.inf):
        """Begins no round after the moment `until`."""
        self.watcher.begin(self.inbox.hook)
        self._stalled.step()
        self.calendar = CalendarRun(self.deployment, self.seed, self._urls, self.history.calls)
        self.calendar.owner.begin()
        names = self.name, self.calendar.name
        saboteur = Saboteur(self.deployment, *names, self._stalled, self.seed, self.history.outages)
        with self._traffic() as running, closing(saboteur):
            for start in range(0, len(faults), _ROUND):
                if (start and time.monotonic() > until) or any(it.done() for it in running):
                    break
                for fault in (some := faults[start : start + _ROUND]):
                    time.sleep(0.2)
                    getattr(saboteur, fault)()
                    self.struck.append(fault)
                began = time.monotonic()
                self._recover()
                self.history.recoveries.append(time.monotonic() - began)
                tell(f"{start + len(some)}: {self.history.recoveries[-1]:.1f} s after {some}")
        self._stalled.finish()

    def _recover(self):
        """Wait until every role has done a piece of new work, and the older jobs have ended."""
        api, asked, (name, *_) = self.api, time.monotonic(), self.history.plans
        runs, version = self.watcher.look(name)["runs"], self.writers[-1].step()
        newest = self.submitter.submit("route")

        def jobs_ended():
            query = "MATCH (j:QuickrouteJob) WHERE j.state IN ['queued', 'running'] RETURN j.id"
            rows = patiently(lambda: self.deployment.cypher(query))
            ours = {job.id for job in self.history.jobs if job.id <= newest}
            return ours.isdisjoint(row["j.id"] for row in rows)

        def replanned():
            plan = self.watcher.look(name)
            return plan["runs"] > runs and plan["version"] >= version and plan

        def apis_ready():
            urls = (self.deployment.roles[role].url for role in ("api", "second"))
            return all(api.is_ready(url) for url in urls)

        for check in (apis_ready, jobs_ended, replanned):
            outcome = eventually(lambda check=check: check() or time.sleep(0.2), PATIENCE)
        terms = self.history.plans[name]
        self.history.answers.append(Answer(asked, terms, outcome["version"], outcome["current"]))
        self.look_at_cache(version)
        for role in self.deployment.roles.values():
            role.check()  # none has died of another's fault

    def look_at_cache(self, version):
        """Wait for a sound index of this version or a later one, and compare it with a rebuild."""
        store = self.deployment.store

        def look():
            with suppress(Damaged, ServiceUnavailable):
                head = catalogue.find(store.database, self.name)
                manifest = store.indexes.manifest(head.uid)
                if manifest and manifest.version >= version:
                    network = store.states.at(store.database, head, manifest.version).network
                    return manifest, network, *read_index(store.indexes, manifest, network)
            return time.sleep(0.1)

        manifest, network, hierarchy, levels = eventually(look, PATIENCE)
        customizer, graph = Customizer(hierarchy), graph_of(network)
        rebuilt = [customizer.build(graph, floor).to_bytes() for floor in manifest.floors]
        self.history.caches.append((manifest.version, rebuilt == [it.to_bytes() for it in levels]))

    def check(self, seconds=checker.RECOVERY_SECONDS):
        """Give the service this long to settle, and return the violations."""
        found = self.calendar.check(seconds) if self.calendar else []
        api, database, jobs = self.api, self.deployment.store.database, {}
        deadline = time.monotonic() + seconds

        def has_ended(id):
            response = api.call("GET", f"/v1/jobs/{id}")
            jobs[id] = response.json() if response.is_success else None
            return jobs[id] is None or jobs[id]["finished"]

        def are_planned():
            plans[:] = map(self.watcher.look, self.history.plans)
            return all(plan["version"] == version for plan in plans)

        graph, plans = clients.stored_links(database, self.name), []
        settle(lambda: api.export(self.name)[1] == graph, deadline)
        version, export = api.export(self.name)
        settle(are_planned, deadline)
        for job in self.history.jobs:
            settle(lambda id=job.id: has_ended(id), deadline)
        plans = [
            it | {"history": api.items(f"/v1/plans/{it['name']}/history")[::-1]} for it in plans
        ]
        settle(lambda: not any(plan_checker.check_events(plans, self.inbox.bodies())), deadline)
        self.look_at_cache(version)
        log = api.items(f"/v1/networks/{self.name}/changes")[::-1]
        self.ending = Ending(log, graph, export, jobs, plans, self.inbox.bodies())
        return found + checker.violations(self.history, self.ending)


def main():
    # Not at the top, as pytest wants to be the first to import a plugin.
    from tests.service.harness import Deployment

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--nodes", type=int, default=_SMALL, help="at least; the grid is square")
    parser.add_argument("--json", type=Path, help="for the figures; build/faults-SEED.json if not")
    parser.add_argument("--lease", type=float, default=4, help="QUICKROUTE_TASK_LEASE_SECONDS")
    parser.add_argument("--minutes", type=float, default=60, help="stop early after this long")
    options, folder = parser.parse_args(), Path(tempfile.mkdtemp(prefix="quickroute-faults-"))
    print(f"Logs are in {folder}, and stay if the run fails.", file=sys.stderr)
    until = time.monotonic() + 60 * options.minutes
    logging.getLogger("neo4j").setLevel(logging.CRITICAL)  # it would report every outage
    with ExitStack() as stack:
        servers = make_servers(folder)
        for server in (servers.redis, servers.neo4j):
            stack.callback(server.kill)
            server.start()
        settings = {"worker_processes": 2, "task_lease_seconds": options.lease, "tidy_seconds": 2}
        deployment = Deployment(servers, folder, webhook_hosts="127.0.0.1", **settings)
        stack.callback(deployment.store.close)
        stack.callback(deployment.stop)
        deployment.start()
        run, found = Run(deployment, options.seed, nodes=options.nodes), []
        stack.callback(run.inbox.close)
        stack.callback(lambda: run.calendar and run.calendar.inbox.close())
        began, faults = time.monotonic(), schedule(options.faults, options.seed)
        try:
            run.strike(faults, lambda text: print(text, file=sys.stderr), until)
        except Exception as error:  # what happened until then is still worth a verdict
            traceback.print_exc()
            found.append(("broken off", repr(error)))
        struck = time.monotonic()
        found += run.check()
        checked = time.monotonic()
    about = {"seed": options.seed, "lease, s": options.lease}
    about |= {"faults took, s": struck - began, "checking took, s": checked - struck}
    figures.report(run, about, found, options.json or Path(f"build/faults-{options.seed}.json"))
    if found:
        sys.exit(1)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
