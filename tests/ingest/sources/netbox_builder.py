"""Enters a network into a real NetBox through its REST API, so that NetBox checks every record."""

import httpx

GIGABIT = 10**6  # in NetBox's kbit/s
TYPES = {
    1: "1000base-t",
    10: "10gbase-x-sfpp",
    25: "25gbase-x-sfp28",
    40: "40gbase-x-qsfpp",
    100: "100gbase-x-qsfp28",
    400: "400gbase-x-qsfpdd",
}
NEEDED = ["dcim.site", "dcim.location", "dcim.device", "dcim.interface", "dcim.cable"]
NEEDED += ["circuits.circuit"]
OPTIONAL = ["dcim.frontport", "ipam.ipaddress", "wireless.wirelesslink", "vpn.tunnel"]
OPTIONAL += ["circuits.virtualcircuit"]
VIEWS = {
    "full": dict.fromkeys(NEEDED + OPTIONAL),
    "least": dict.fromkeys(NEEDED),
    "nocircuits": dict.fromkeys(NEEDED[:-1]),
    "somecables": dict.fromkeys(NEEDED) | {"dcim.cable": {"status": "connected"}},
    "expired": dict.fromkeys(NEEDED),
    "admin": {},
}
"""What each user may view, and under what constraint."""

_MAKE_USERS = """
from core.models import ObjectType
from users.models import ObjectPermission, Token, User

for name, (views, text) in users.items():
    user = User.objects.create(username=name, is_superuser=name == "admin")
    for kind, limits in views.items():
        grant = ObjectPermission.objects.create(name=kind, actions=["view"], constraints=limits)
        grant.object_types.add(ObjectType.objects.get_by_natural_key(*kind.split(".")))
        grant.users.add(user)
    key, _, secret = text.removeprefix("nbt_").rpartition(".")
    Token(
        user=user,
        version=2 if key else 1,
        key=key or None,
        token=secret,
        write_enabled=user.is_superuser,
        expires="2020-01-01T00:00Z" if name == "expired" else None,
    ).save()
"""


def token(user):
    """Of version 2, but for one user."""
    return user.ljust(40, "0") if user == "least" else f"nbt_{user:0<12}.{user:0<40}"


class Builder:
    """A port is a pair of its object type and its id, as a cable names it."""

    def __init__(self, netbox):
        users = {name: (views, token(name)) for name, views in VIEWS.items()}
        netbox.manage("shell", "--command", f"users = {users!r}\n{_MAKE_USERS}")
        self.api = f"{netbox.url}/api"
        self.http = httpx.Client(headers={"Authorization": f"Bearer {token('admin')}"}, timeout=600)
        maker = self.named("dcim/manufacturers", "Acme")
        self.kind = {
            "device_type": self.add("dcim/device-types", manufacturer=maker, model="B", slug="b"),
            "role": self.named("dcim/device-roles", "Any"),
        }
        self.transport = self.named("circuits/circuit-types", "Transport")
        self.providers = {
            name: self.named("circuits/providers", name) for name in ("colt", "zayo", "orange")
        }
        self.places = {}

    def add(self, path, **fields):
        response = self.http.post(f"{self.api}/{path}/", json=fields)
        assert response.is_success, (path, fields, response.text[:600])
        return response.json()["id"]

    def named(self, path, name, **fields):
        return self.add(path, name=name, slug=name.lower().replace(" ", "-"), **fields)

    def site(self, slug, name, latitude, longitude):
        id = self.add("dcim/sites", name=name, slug=slug, latitude=latitude, longitude=longitude)
        self.places[slug] = "dcim.site", id

    def device(self, name, at=None, **fields):
        """At the site whose slug starts its name."""
        _, site = self.places[at or name.partition("-")[0]]
        return self.add("dcim/devices", name=name, site=site, **self.kind, **fields)

    def port(self, device, name, type, **fields):
        fields |= {"device": device, "name": name, "type": TYPES.get(type, type)}
        return "dcim.interface", self.add("dcim/interfaces", **fields)

    def address(self, port, address, **fields):
        owner = {"assigned_object_type": port[0], "assigned_object_id": port[1]}
        self.add("ipam/ip-addresses", address=address, **owner, **fields)

    def panel(self, device, name, positions=1):
        """New front ports, and then the rear port that they share."""
        common = {"device": device, "type": "lc"}
        rear = self.add("dcim/rear-ports", name=f"R{name}", positions=positions, **common)
        ports = []
        for position in range(1, positions + 1):
            behind = [{"position": 1, "rear_port": rear, "rear_port_position": position}]
            id = self.add(
                "dcim/front-ports", name=f"F{name}.{position}", rear_ports=behind, **common
            )
            ports.append(("dcim.frontport", id))
        return *ports, ("dcim.rearport", rear)

    def cable(self, a, b, m=None, km=None, **fields):
        """An end is a port or a list of them."""
        for side, end in (("a", a), ("b", b)):
            ports = end if isinstance(end, list) else [end]
            fields[f"{side}_terminations"] = [{"object_type": t, "object_id": i} for t, i in ports]
        if (m, km) != (None, None):
            fields |= {"length": km if m is None else m, "length_unit": "km" if m is None else "m"}
        self.add("dcim/cables", **fields)

    def circuit(self, name, a, z, commit=None, speed=None, km=None, ms=None, up=None, **fields):
        """The terminations of a new circuit, named like colt:LON-PAR. Rates are in Gbit/s."""
        provider, _, cid = name.partition(":")
        if km is not None:
            fields = {"distance": km, "distance_unit": "km"} | fields
        if ms is not None:
            fields["custom_fields"] = {"latency_ms": ms}
        fields |= {"provider": self.providers[provider], "cid": cid, "type": self.transport}
        id = self.add("circuits/circuits", commit_rate=_kilobits(commit), **fields)
        ends = []
        for side, place, upstream in (("A", a, up), ("Z", z, None)):
            if place:
                kind, where = self.places[place]
                end = {"termination_type": kind, "termination_id": where, "term_side": side}
                end["port_speed"] = None if "provider" in kind else _kilobits(speed)
                end["upstream_speed"] = _kilobits(upstream)
                end = self.add("circuits/circuit-terminations", circuit=id, **end)
                ends.append(("circuits.circuittermination", end))
        return ends

    def wire(self, one, circuit, other):
        self.cable(one, circuit[0])
        self.cable(circuit[1], other)


def _kilobits(gigabits):
    return gigabits and int(gigabits * GIGABIT)
