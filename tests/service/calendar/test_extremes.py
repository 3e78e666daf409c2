"""Values at and past every limit get an answer or a refusal, and leave the calendar readable."""

import json

from quickroute.service.calendar.catching_up import catch_up
from quickroute.service.calendar.replica import Calendars

pytest_plugins = ["tests.service.harness"]

AMOUNTS = [0, -1, 5e-324, 1e308, float("inf"), float("nan"), "inf", "1e-9", "1000EB", "", None]
MOMENTS = ["1970-01-01T00:00Z", "2999-12-31T23:59:59.999999Z", "+1e30d", "+infs", "+0s", None]
TEXTS = ["", " ", "\0", "\ud800", "é?#%", None]
WHOLE = [0, -(2**70), 2**70, None]
WHEN = {"earliest": MOMENTS, "due": MOMENTS, "timezone": [*TEXTS, "../x", "UTC+99"]}
TERMS = WHEN | dict.fromkeys(("size", "min_rate", "max_rate", "overhead"), AMOUNTS)
TERMS |= {"priority": WHOLE, "port": WHOLE, "source": TEXTS, "source_ip": TEXTS}
HOOK = {"webhook": TEXTS, "webhook_secret": TEXTS}
SPAN = {"start": MOMENTS, "end": MOMENTS}
ENDS, HOUR = {"source": "A", "target": "B"}, {"start": "+1h", "end": "+2h"}
TRANSFER = ENDS | {"size": "1GB", "earliest": "+1h"}
REQUESTS = [
    ("POST", "bookings", TRANSFER, TERMS | HOOK | {"hold": AMOUNTS, "id": TEXTS}),
    ("PATCH", "bookings/x", {}, TERMS | HOOK),
    ("POST", "most", ENDS | HOUR, SPAN | {"max_rate": AMOUNTS, "overhead": AMOUNTS}),
    ("POST", "usage", {"link": "ab"} | HOUR, SPAN | {"link": TEXTS, "source": TEXTS}),
    ("POST", "utilization", {}, {"at": MOMENTS}),
    ("POST", "maintenance", {"links": ["ac"]} | HOUR, SPAN | {"capacity": AMOUNTS, "id": TEXTS}),
    ("POST", "load", {"link": "cb"}, {"load": [*AMOUNTS, [], [{"start": "+1h", "rate": 1e308}]]}),
    ("PATCH", "calendar", {}, {"headroom": [*AMOUNTS, "100%", "99.99999999999%"]}),
]


def test_no_extreme_value_gets_a_server_error(deployment, wan):
    http, url, failed = deployment.http, f"/v1/networks/{wan.name}", []
    wan.book(id="x", **TRANSFER)
    for method, path, sound, extremes in REQUESTS:
        for key, value in ((key, value) for key, values in extremes.items() for value in values):
            body = {"content": json.dumps(sound | {key: value})}
            headers = {"Content-Type": "application/json"}
            if http.request(method, f"{url}/{path}", headers=headers, **body).status_code == 500:
                failed.append((method, path, key, value))
    assert failed == []
    catch_up(Calendars(deployment.store), wan.name)
    other = deployment.second.network(wan.name)
    assert other.maintenance == wan.maintenance != []
    assert other.booking("x").id == "x"
