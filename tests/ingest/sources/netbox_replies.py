"""What a real NetBox answers about `made_up_wan`: recorded, unless scripts/test-netbox asks."""

import json
import lzma
import os
from contextlib import contextmanager
from pathlib import Path

import httpx

from tests.ingest.sources.made_up_wan import wan
from tests.ingest.sources.real_netbox import VERSION, running

RECORDING = Path(__file__).with_name(f"netbox-{VERSION}.json.xz")
MODE = os.environ.get("NETBOX_REPLIES", "recorded")  # or "real", or "record"


class Replies:
    """Passes each request to `real`, a client of a real NetBox, if there is one."""

    def __init__(self, known, real=None):
        self.url, self.known, self.real = None, known, real
        self.requests = []

    def answer(self, address, authorization):
        self.requests.append(address)
        key = f"{authorization} {address}"
        if self.real:
            reply = self.real.get(address, headers={"Authorization": authorization})
            body = reply.text.replace(str(self.real.base_url).rstrip("/"), "")
            self.known[key] = [reply.status_code, body]
        if key not in self.known:
            print(f"No reply is recorded for {address}. Run scripts/test-netbox --record.")
        status, body = self.known.get(key, (400, ""))
        return status, {}, body


@contextmanager
def replies():
    if MODE == "recorded":
        yield Replies(json.loads(lzma.decompress(RECORDING.read_bytes())))
        return
    with running(wan) as netbox, httpx.Client(base_url=netbox.url, timeout=120) as real:
        source = Replies({}, real)
        yield source
    if MODE == "record":
        RECORDING.write_bytes(lzma.compress(json.dumps(source.known, sort_keys=True).encode()))
