"""The clients of a fault run. Each notes in the history what it was told."""

import math
import random
import secrets
import time
from contextlib import suppress
from itertools import count

import httpx
from neo4j.exceptions import DriverError, Neo4jError

from quickroute.model.api.network_document import MEDIA_TYPE, decode_network, encode_network
from quickroute.model.errors import ServiceUnavailable
from tests.faults.history import Answer, Call, Imported, Submitted, Write
from tests.faults.versions import Versions
from tests.networks import network_of
from tests.oracle import Link, links_of
from tests.service.checks import CAPACITIES, SIZES, eventually, grid

CORNER = 7
"""Half of all picks fall in a corner of this side, so that on a large grid changes meet routes."""
PATIENCE = 180  # seconds after which the run gives up on something that should have come back
_HUNG = 30


class Api:
    """Calls any of the API's processes, and tries again as a careful caller would."""

    def __init__(self, urls, token, history):
        self.history, self._urls, self._turns = history, urls, count()
        headers = {"Authorization": f"Bearer {token}"}
        self.http = httpx.Client(headers=headers, timeout=_HUNG, trust_env=False)

    def call(self, method, path, headers=(), **options):
        """The first response that is no outage. All tries have the same Idempotency-Key."""
        headers = {"Idempotency-Key": secrets.token_hex(8)} | dict(headers)
        what, deadline = f"{method} {path}", time.monotonic() + PATIENCE
        while (began := time.monotonic()) < deadline:
            url = self._urls[next(self._turns) % len(self._urls)] + path
            try:
                response = self.http.request(method, url, headers=headers, **options)
            except httpx.TransportError as error:
                status = "hung" if isinstance(error, httpx.TimeoutException) else "unreachable"
                self.history.calls.append(Call(what, status, began, time.monotonic() - began))
            else:
                seconds, wait = time.monotonic() - began, response.headers.get("Retry-After")
                self.history.calls.append(Call(what, response.status_code, began, seconds, wait))
                if response.status_code < 500:
                    return response
            time.sleep(0.2)
        raise TimeoutError(f"{what} was not answered in {PATIENCE} s")

    def json(self, method, path, **options):
        response = self.call(method, path, **options)
        assert response.is_success, response.text
        return response.json()

    def items(self, path, **parameters):
        """Of all pages."""
        page = self.json("GET", path, params=parameters | {"limit": 500})
        more = page["next"] and self.items(path, **parameters | {"before": page["next"]})
        return page["items"] + (more or [])

    def is_ready(self, url):
        with suppress(httpx.TransportError):
            return self.http.get(f"{url}/readyz").json().get("status") == "ok"
        return False

    def ended(self, job):
        return eventually(
            lambda: self.json("GET", f"/v1/jobs/{job}")["finished"] or time.sleep(0.15), PATIENCE
        )

    def export(self, name):
        """The network's version, and its links by id."""
        response = self.call("GET", f"/v1/networks/{name}/export?format=document")
        if response.status_code == 404:
            return None, {}
        links = links_of(decode_network(response.content, name))
        return int(response.headers["Network-Version"]), {link.id: link for link in links}


def stored_links(database, name):
    rows = database.run(
        """
        MATCH (a:NetworkNode {network: $name})-[l:NETWORK_LINK]->(b)
        RETURN [l.id, a.id, b.id, l.capacity, l.delay, l.directed] AS link
        """,
        name=name,
    )
    links = {row["link"][0]: Link(*row["link"]) for row in rows}
    assert len(links) == len(rows), "a link is stored twice"
    return links


def patiently(work, outages=(ServiceUnavailable,)):
    """What `work` returns, once the servers let it."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with suppress(*outages):
            return work()
        time.sleep(0.2)
    return work()


def settle(condition, deadline):
    """Wait for it, but not past the deadline: the checker will say what is missing."""
    with suppress(AssertionError):
        eventually(lambda: condition() or time.sleep(0.2), deadline - time.monotonic())


def _in_corner(id):
    return max(map(int, id.lstrip("es").split("."))) < CORNER


class Client:
    def __init__(self, api, name, seed):
        self.api, self.history, self.name, self.seed = api, api.history, name, seed
        self.rng = random.Random(seed)
        self.nodes = sorted({end for it in self.history.start.values() for end in it[1:3]})
        self._corner = [*filter(_in_corner, self.nodes)]

    def links_going(self, way):
        """The ids of all that go "e" or "s", and of those in the corner."""
        ids = [id for id in self.history.start if id.startswith(way)]
        return ids, [*filter(_in_corner, ids)]

    def rarely(self, chance):
        """For what has the whole index built again, which takes longer on a larger network."""
        return self.rng.random() < chance * min(1, 1000 / len(self.nodes))

    def question(self):
        source = target = self.rng.choice(self.rng.choice([self.nodes, self._corner]))
        while target == source:
            target = self.rng.choice(self.rng.choice([self.nodes, self._corner]))
        return {"source": source, "target": target, "size": self.rng.choice(SIZES)}

    def capacity(self):
        return self.rng.choice([*CAPACITIES, 0.0, self.rng.uniform(0.5, 20)])

    def delay(self):
        """No two are alike, so each write can be told from every other."""
        return self.rng.uniform(0.1, 9)

    def value(self, field):
        """A capacity or a delay that is like no other."""
        return self.delay()


class Writer(Client):
    """Updates the eastward links, as other writers do, and adds and removes links of its own."""

    def __init__(self, api, name, seed):
        super().__init__(api, name, seed)
        self._shared = self.links_going("e")
        self._own, self._numbers = [], count()

    def step(self):
        rng, changes, values = self.rng, [], {}
        for id in rng.sample(rng.choice(self._shared), rng.randint(1, 3)):
            values[id] = {"capacity": self.capacity(), "delay": self.delay()}
            changes.append({"op": "update", "link": id} | values[id])
        if len(self._own) > 2:
            id = self._own.pop(0)
            values[id] = None
            changes.append({"op": "remove", "link": id})
        elif self.rarely(0.1):
            id, (source, target) = f"{self.seed} {next(self._numbers)}", rng.sample(self.nodes, 2)
            values[id] = {"source": source, "target": rng.choice([target, target, id])}
            values[id] |= {"capacity": self.capacity(), "delay": self.delay()}
            changes.append({"op": "add", "link": id} | values[id])
            self._own.append(id)
        request = {"json": {"changes": changes}, "headers": {"Idempotency-Key": str(rng.random())}}
        # Some are sent twice, as by a caller who missed the answer.
        for _ in range(rng.choice([1, 1, 2])):
            version = self.api.json("POST", f"/v1/networks/{self.name}/changes", **request)[
                "version"
            ]
            self.history.writes.append(Write(values, version, time.monotonic()))
        return version


class CypherEditor(Client):
    """Sets, deletes and creates the southward links, up to four in one Cypher transaction."""

    def __init__(self, api, name, seed, database):
        super().__init__(api, name, seed)
        self._driver, self._ids = database._driver, self.links_going("s")
        self.links = {id: self.history.start[id] for id in self._ids[0]}

    def step(self, count=None):
        ids = self.rng.sample(self.rng.choice(self._ids), count or self.rng.choice([1, 1, 2, 4]))
        edits = {id: self._edit(id) for id in ids}
        statements = [
            (query, (new or self.links[id])._asdict()) for id, (query, new) in edits.items()
        ]
        patiently(lambda: self.commit(statements), (DriverError, Neo4jError, OSError))
        self.history.edits.append({id: new for id, (_, new) in edits.items()})
        self.links |= self.history.edits[-1]

    def commit(self, statements):
        """With the bare driver, as any other client of Neo4j would."""
        with self._driver.session() as session, session.begin_transaction() as transaction:
            for query, values in statements:
                transaction.run(query, values, name=self.name).consume()

    def _edit(self, id):
        """A statement, and the link after it."""
        old, match = self.links[id], "MATCH ()-[l:NETWORK_LINK {network: $name, id: $id}]->()"
        if old is None:
            new = self.history.start[id]._replace(delay=self.delay())
            query = """
                MATCH (a:NetworkNode {network: $name, id: $source})
                MATCH (b:NetworkNode {network: $name, id: $target})
                MERGE (a)-[l:NETWORK_LINK {network: $name, id: $id}]->(b)
                SET l.capacity = $capacity, l.delay = $delay, l.directed = false
            """
        elif self.rng.random() < 0.15:
            new, query = None, f"{match} DELETE l"
        else:
            field = self.rng.choice(["capacity", "delay"])
            new = old._replace(**{field: self.value(field)})
            query = f"{match} SET l.{field} = ${field}"
        return query, new


class PlanWatcher(Client):
    """Has plans from the corner to near and far. It looks at them, and runs some by hand."""

    def begin(self, hook):
        """The first follows a schedule. The deadlines are so near that changes cross them."""
        side, near = math.isqrt(len(self.nodes)), CORNER - 1
        [_] = start = Versions({1: self.history.start})
        for number, (far, size, margin, share, more) in enumerate(
            [
                (near, 30, 0, None, {"every": "1s"}),
                (near // 2, 300, 0.2, 0.99, {}),
                (side // 2, 0, 0.02, 1.01, {}),
                (side - 1, 300, 0.05, 0.99, {}),
            ]
        ):
            terms = {"name": f"{self.name}-{number}", "network": self.name, "margin": margin}
            terms |= {"source": "0.0", "target": f"{far}.{far}", "size": size} | more
            terms |= {"deadline": share * start.quickest_time(terms)} if share else {}
            self.history.plans[terms["name"]] = terms
            self.history.sightings.append(self.api.json("POST", "/v1/plans", json=terms | hook))

    def step(self):
        scheduled, *others = self.history.plans
        if self.rng.random() < 0.2:
            return self.look(self.rng.choice(others), "POST", "/run")
        return self.look(self.rng.choice([scheduled, *others]))

    def look(self, name, method="GET", verb=""):
        self.history.sightings.append(plan := self.api.json(method, f"/v1/plans/{name}{verb}"))
        return plan


class Asker(Client):
    def step(self):
        question, asked = self.question(), time.monotonic()
        response = self.api.call("GET", f"/v1/networks/{self.name}/route", params=question)
        body = response.json()
        route = body if response.is_success else None
        self.history.answers.append(Answer(asked, question, body["version"], route))


class Submitter(Client):
    def step(self):
        return self.submit("preprocess" if self.rarely(0.03) else "route")

    def submit(self, kind):
        request = {"kind": kind, "network": self.name} | (
            self.question() if kind == "route" else {}
        )
        asked = time.monotonic()
        id = self.api.json("POST", "/v1/jobs", json=request)["id"]
        self.history.jobs.append(Submitted(id, asked, request))
        return id


class Importer(Client):
    """Creates a network of its own, syncs it twice, deletes it, and begins again."""

    def __init__(self, api, name, seed, database):
        super().__init__(api, name, seed)
        self._database, self._pending, self._stored = database, None, (0, {})

    def step(self):
        if self._stored[0] == 3:
            self.api.call("DELETE", f"/v1/networks/{self.name}")
            self._stored = (0, {})
        self.begin()
        self.finish()

    def begin(self, links=None, doomed=False):
        links = links or grid(4, self.rng.random())
        body = {"content": encode_network(network_of(links.values()))}
        body["headers"] = {"Content-Type": MEDIA_TYPE}
        id = self.api.json("PUT", f"/v1/networks/{self.name}", **body)["id"]
        self.history.jobs.append(Submitted(id, time.monotonic(), {"kind": "import"}, doomed))
        self._pending = id
        self._stored = self._stored if doomed else (self._stored[0] + 1, links)
        return id

    def finish(self):
        """Wait for the import that was begun, if any, and note what it left."""
        if id := self._pending:
            self.api.ended(id)
            graph = patiently(lambda: stored_links(self._database, self.name))
            wanted, found = (*self._stored, self._stored[1]), (*self.api.export(self.name), graph)
            self.history.imports.append(Imported(id, wanted, found))
            self._pending = None
