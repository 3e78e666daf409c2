"""The clients that use a calendar in a fault run. Each notes in the diary what it was told."""

import secrets
import time
from datetime import UTC, datetime

from tests.faults.clients import PATIENCE, Client, CypherEditor, Writer
from tests.faults.history import Window
from tests.service.checks import eventually

GIGA = 1e9


def now():
    return datetime.now(UTC)


class _InUnits(Client):
    def capacity(self):
        return GIGA * super().capacity()

    def delay(self):
        return super().delay() / 1000

    def value(self, field):
        return self.delay() if field == "delay" else GIGA * self.rng.uniform(0.1, 9)


class _Writer(_InUnits, Writer):
    pass


class _Editor(_InUnits, CypherEditor):
    pass


class _Diarist(Client):
    def __init__(self, api, name, seed, diary):
        super().__init__(api, name, seed)
        self.diary, self.url = diary, f"/v1/networks/{name}"

    def post(self, path, body):
        """Some are sent twice, as by a caller who missed the answer."""
        request = {"json": body, "headers": {"Idempotency-Key": secrets.token_hex(8)}}
        times = self.rng.choice([1, 2])
        return [self.api.call("POST", f"{self.url}/{path}", **request) for _ in range(times)]


class Breaker(_Diarist):
    """Changes the network, by API or by Cypher, and waits to be told that all fits again."""

    def __init__(self, api, name, seed, diary, database):
        super().__init__(api, name, seed, diary)
        self._ways = [_Writer(api, name, seed), _Editor(api, name, seed, database)]
        self._version = 1

    def step(self):
        self.rng.choice(self._ways).step()

        def repaired():
            calendar = self.api.json("GET", f"{self.url}/calendar")
            is_done = calendar["version"] > self._version and not calendar["conflicts"]
            return calendar["version"] if is_done else time.sleep(0.2)

        self._version = eventually(repaired, PATIENCE)
        self.diary.repaired[self._version] = now()


class Booker(_Diarist):
    """Books and holds transfers of a few seconds, and commits, edits, ends and cancels them."""

    def __init__(self, api, name, seed, diary, hook):
        super().__init__(api, name, seed, diary)
        self._hook, self._own = hook, []

    def step(self):
        rng = self.rng
        if self._own and rng.random() < 0.4:
            edit = rng.choice([{"priority": 2}, {"max_rate": "2Gbps"}, {"due": "+12s"}])
            verbs = [("PATCH", "", edit)] * 2 + [("DELETE", "", None), ("POST", "/done", None)]
            return self._change(rng.choice(self._own[-4:]), *rng.choice(verbs))
        terms = {"earliest": f"+{rng.uniform(0, 4):.3f}s", "movable": rng.random() < 0.3}
        terms |= rng.choice([{}, {"due": "+6s"}, {"due": "+10s", "goal": "soonest"}])
        terms |= rng.choice([{}, {}, {"hold": "2s"}])
        id = self.book(*rng.sample(self.nodes, 2), rng.randrange(10**8, 10**9), **terms)
        if id and "hold" in terms and rng.random() < 0.6:
            self._change(id, "POST", "/commit", None)
        return id

    def book(self, source, target, size, **terms):
        """The booking's id, or None if there is no room."""
        id, body = None, {"source": source, "target": target, "size": float(size)}
        for response in self.post("bookings", body | terms | self._hook):
            if self._note("book", response):
                id = response.json()["id"]
                self._own.append(id)
        return id

    def _change(self, id, method, rest, body):
        verb = {"PATCH": "edit", "DELETE": "cancel"}.get(method, rest[1:])
        self.diary.asked.add((id, verb))
        self._note(verb, self.api.call(method, f"{self.url}/bookings/{id}{rest}", json=body))

    def _note(self, verb, response):
        if response.is_success:
            self.diary.acknowledged.append((verb, response.json()))
        return response.is_success


class Maintainer(_Diarist):
    """Closes or narrows an eastward link for some seconds, and calls some of that off."""

    def step(self):
        rng, windows = self.rng, self.diary.windows
        link = rng.choice([id for id in self.history.start if id.startswith("e")])
        start, capacity = rng.uniform(0, 4), rng.choice([0.0, GIGA])
        span = {"start": f"+{start:.3f}s", "end": f"+{start + rng.uniform(1, 5):.3f}s"}
        for response in self.post("maintenance", {"links": [link], "capacity": capacity} | span):
            made = response.raise_for_status().json()
            times = (datetime.fromisoformat(made[key]) for key in ("start", "end"))
            windows.setdefault(made["id"], Window(link, capacity, *times, now()))
        if rng.random() < 0.3:
            id = rng.choice([*windows][-3:])
            windows[id] = windows[id]._replace(withdrawn=windows[id].withdrawn or now())
            self.api.call("DELETE", f"{self.url}/maintenance/{id}")


class PlanOwner(Client):
    """Has two plans that book each minute and compete. It pauses and resumes them."""

    def __init__(self, api, name, seed, hook):
        super().__init__(api, name, seed)
        self.plans = [f"{name}-{number}" for number in range(2)]
        self._terms = {"network": name, "source": self.nodes[0], "target": self.nodes[-1]} | hook
        self._terms |= {"size": "2GB", "cron": "* * * * *", "deadline": "15s", "book": True}

    def begin(self):
        for name in self.plans:
            self.api.json("POST", "/v1/plans", json=self._terms | {"name": name, "book_ahead": 2})

    def step(self):
        name = self.rng.choice(self.plans)
        for verb in ("pause", "resume"):
            self.api.json("POST", f"/v1/plans/{name}/{verb}")
