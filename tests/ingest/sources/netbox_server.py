"""A stand-in for NetBox on loopback: its answers' shapes, its paging, and its cable tracing."""

import json
import re
import threading
from collections import defaultdict
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlencode, urlsplit

TOKEN = "0123456789abcdef0123456789abcdef01234567"
TERMINATIONS = "circuits/circuit-terminations"


def choice(value):
    return value and {"value": value, "label": value.title()}


class NetBox:
    """Records are dicts. Keys that start with "_" are the stand-in's own, and are never sent."""

    def __init__(self):
        self.url = None
        self.lists = defaultdict(list)
        self.requests = []
        self.authorization = f"Token {TOKEN}"
        self.max_page_size = 1000
        self.next_url = None
        self.ignored_parameters = self.ignored_fields = ()
        self.before_answer = lambda path: None
        """May change the records, or return a (status, headers, body) to send instead."""
        self._last_ids = defaultdict(int)

    def add(self, path, tags=(), **fields):
        self._last_ids[path] += 1
        tags = [{"id": 1, "name": tag.title(), "slug": tag} for tag in tags]
        record = {"id": self._last_ids[path], "_path": path, "tags": tags, **fields}
        self.lists[path].append(record)
        return record

    def site(self, name, latitude=None, longitude=None, **more):
        place = {"latitude": latitude, "longitude": longitude}
        return self.add("dcim/sites", name=name, slug=name.lower(), **place, **more)

    def device(self, name, site, status="active", **more):
        return self.add("dcim/devices", name=name, site=site, status=choice(status), **more)

    def interface(self, device, type="100gbase-x-qsfp28", **more):
        count = sum(other["device"] is device for other in self.lists["dcim/interfaces"])
        fields = {"name": f"et{count}", "speed": None, "enabled": True, "mgmt_only": False} | more
        return self.add("dcim/interfaces", device=device, type=choice(type), **fields)

    def panel(self, site, positions=1, device=None):
        """New front ports and the rear port that they share, by default on a new patch panel."""
        device = device or self.device(f"panel{len(self.lists['dcim/devices'])}", site)
        rear = self.add("dcim/rear-ports", device=device, name="rear")
        rear["_fronts"] = [
            self.add("dcim/front-ports", device=device, name=str(n), rear_port=rear, _position=n)
            for n in range(positions)
        ]
        return rear["_fronts"], rear

    def cable(self, a, b, length=None, unit="m", status="connected", **more):
        """An end is a port, or a list of them for a breakout."""
        a, b = (end if isinstance(end, list) else [end] for end in (a, b))
        unit = None if length is None else choice(unit)
        cable = self.add(
            "dcim/cables", status=choice(status), length=length, length_unit=unit, **more
        )
        for ports, peers in ((a, b), (b, a)):
            for port in ports:
                port.update(cable=cable, _peers=peers)
        cable["_ends"] = {"a_terminations": a, "b_terminations": b}
        return cable

    def circuit(self, cid, a, z, distance=None, unit="km", status="active", **more):
        """The two terminations of a new circuit between two places."""
        ends = [
            self.add(TERMINATIONS, termination=place, port_speed=None, upstream_speed=None)
            for place in (a, z)
        ]
        ends[0]["_other"], ends[1]["_other"] = ends[1], ends[0]
        self.add(
            "circuits/circuits",
            cid=cid,
            provider=self.add("circuits/providers", name="Carrier", slug="carrier"),
            status=choice(status),
            distance=distance,
            distance_unit=choice(unit),
            termination_a=ends[0],
            termination_z=ends[1],
            **{"commit_rate": None} | more,
        )
        return ends

    def radio(self, one, other, **more):
        """A wireless link between two devices."""
        speed = more.pop("speed", None)
        link = self.add("wireless/wireless-links", **{"status": choice("connected")} | more)
        for device in (one, other):
            self.interface(device, "ieee802.11ac", speed=speed, wireless_link=link)

    def trace(self, interface):
        steps, positions, near = [], [], interface
        while "cable" in near:
            steps.append(([near], near["cable"], near["_peers"]))
            far = near["_peers"][0]
            if "rear_port" in far:
                positions.append(far["_position"])
                near = far["rear_port"]
            elif "_fronts" in far:
                near = far["_fronts"][positions.pop() if positions else 0]
            elif "_other" in far:
                near = far["_other"]
            else:
                return steps
        place = near.get("termination")
        return [*steps, ([near], [], [place] if place else [])]

    def _nested(self, record):
        kept = ["id", "name", "slug", "device", "cable"]
        if record["_path"] == TERMINATIONS:
            kept += ["termination", "site", "provider_network", "port_speed", "upstream_speed"]
        return self._shown({key: record[key] for key in (*kept, "_path") if key in record})

    def _shown(self, record):
        shown = {"url": f"{self.url}/api/{record['_path']}/{record['id']}/"}
        for key, value in record.items():
            if not key.startswith("_"):
                is_record = isinstance(value, dict) and "_path" in value
                shown[key] = self._nested(value) if is_record else value
        return shown

    def _listed(self, record):
        shown = self._shown(record)
        if record["_path"] == "dcim/interfaces":
            steps = self.trace(record)
            ends = steps[-1][2]
            states = {cable["status"]["value"] for _, cable, _ in steps if cable}
            shown["connected_endpoints_reachable"] = states == {"connected"}
            whole = ends and ends[0]["_path"] in ("dcim/interfaces", "circuits/provider-networks")
            shown.setdefault("cable", None)
            shown["connected_endpoints"] = [self._nested(end) for end in ends] if whole else None
        for side, ports in record.get("_ends", {}).items():
            shown[side] = [{"object": self._nested(port)} for port in ports]
        return shown

    def _traced(self, interface):
        steps = self.trace(interface)
        if steps[-1][2] and (bridge := steps[-1][2][0].get("bridge")):
            steps += self.trace(bridge)
        for near, cable, far in steps:
            if cable:  # A trace gives choices as bare values.
                bare = {key: (cable[key] or {}).get("value") for key in ("status", "length_unit")}
                cable = {"id": cable["id"], "length": cable["length"], **bare}
            yield [[self._nested(port) for port in near], cable, [self._nested(p) for p in far]]

    def _page(self, path, query):
        one = {key: values[0] for key, values in query.items()}
        order = one.get("ordering", "name")
        ordered = sorted(self.lists[path], key=lambda r: r.get(order.lstrip("-")) or 0)
        records = [
            record
            for record in (ordered[::-1] if order.startswith("-") else ordered)
            if int(one.get("id__gt", 0)) < record["id"] <= int(one.get("id__lte", record["id"]))
            and ("cabled" not in one or "cable" in record)
            and ("kind" not in one or "wireless_link" in record)
            and ("id" not in one or str(record["id"]) in query["id"])
            and ("site" not in one or record["device"]["site"]["slug"] in query["site"])
        ]
        limit, offset = (
            min(int(one.get("limit", 50)), self.max_page_size),
            int(one.get("offset", 0)),
        )
        results = [self._listed(record) for record in records[offset : offset + limit]]
        if fields := one.get("fields"):
            fields = set(fields.split(",")).difference(self.ignored_fields)
            results = [{k: v for k, v in r.items() if k in fields} for r in results]
        following = urlencode(query | {"limit": limit, "offset": offset + limit}, doseq=True)
        link = f"{self.next_url or self.url}/api/{path}/?{following}"
        more = offset + limit < len(records)
        return {"count": len(records), "next": link if more else None, "results": results}

    def answer(self, address, authorization):
        parts = urlsplit(address)
        self.requests.append(parts.path)
        if instead := self.before_answer(parts.path):
            return instead
        if authorization != self.authorization:
            return 403, {}, '{"detail": "Invalid token"}'
        if match := re.fullmatch(r"/api/dcim/interfaces/(\d+)/trace/", parts.path):
            (interface,) = (i for i in self.lists["dcim/interfaces"] if i["id"] == int(match[1]))
            return 200, {}, json.dumps(list(self._traced(interface)))
        if match := re.fullmatch(r"/api/((?:dcim|circuits|wireless)/[a-z-]+)/", parts.path):
            query = parse_qs(parts.query)
            query = {k: v for k, v in query.items() if k not in self.ignored_parameters}
            return 200, {}, json.dumps(self._page(match[1], query))
        return 404, {}, "<html>Page not found</html>"


@contextmanager
def serving(netbox=None):
    """Serve a new stand-in, or anything else that has `answer`."""
    netbox = netbox or NetBox()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, headers, body = netbox.answer(self.path, self.headers["Authorization"])
            if status is None:  # Hang up without a word.
                return
            self.send_response(status)
            for name, value in {"Content-Length": len(body.encode()), **headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        netbox.url = f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        try:
            yield netbox
        finally:
            server.shutdown()
            thread.join()
