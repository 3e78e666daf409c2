"""`quickroute up` with one tiny network: its memory, and a later start beside Neo4j's own."""

import argparse
import json
import secrets
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.processes import family, proportional_bytes
from benchmarks.startup import EXAMPLE
from benchmarks.timing import duration, print_table, seconds
from quickroute.client import Client
from quickroute.launcher.neo4j_server import Neo4jServer
from quickroute.launcher.processes import any_port
from tests.servers import role_process


def use(up, url, token):
    """The memory of every process, once each sort of work has been done."""
    client = Client(url, token)
    client.upload("wan", EXAMPLE)
    client.network("wan").prepare()
    client.create_plan("nightly", "wan", "London", "Tokyo", "1TB")
    client.book("wan", "London", "Tokyo", "1TB")
    for delay in range(1, 21):
        client.update("wan", "l7", delay=f"{delay}ms")
        client.route("wan", "London", "Tokyo", "1TB")
    time.sleep(15)
    sizes = {pid: proportional_bytes(pid) for pid in family(up.pid)}
    for pid, size in sizes.items():
        words = Path(f"/proc/{pid}/cmdline").read_text().split("\0")
        print(
            f"{size / 1e6:5.0f} MB  {Path(words[0]).name} {' '.join(words[1:5])[:40]}",
            file=sys.stderr,
        )
    return [*sizes.values()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="do nothing, as it has no answers")
    if parser.parse_args().tiny or sys.platform != "linux":
        return
    with tempfile.TemporaryDirectory() as temporary:
        folder, port, token = Path(temporary), any_port(), secrets.token_urlsafe()
        variables = {"QUICKROUTE_TOKEN": token}
        up = role_process("up", variables, folder / "log", "--dir", folder / "up", "--port", port)
        up.probe, up.grace = (folder / "up/env").exists, 60
        try:
            up.start()
            memory = use(up, f"http://127.0.0.1:{port}", token)
            password = json.loads((folder / "up/state.json").read_text())["neo4j_password"]
            turns = []
            for _ in range(2):
                up.stop()
                alone = Neo4jServer(
                    folder / "up/neo4j", folder / "neo4j.log", port=any_port(), password=password
                )
                try:
                    own = seconds(alone.start)
                finally:
                    alone.stop()
                turns.append((seconds(up.start), own))
        finally:
            up.stop()
    ours, own = map(median, zip(*turns, strict=True))
    rows = [
        [f"memory of its {len(memory)} processes", f"{sum(memory) / 1e9:.2f} GB", "", "", "1.1 GB"],
        [
            "until ready, beside Neo4j alone",
            duration(ours),
            duration(own),
            f"{ours / own:.2f}",
            1.5,
        ],
    ]
    print_table(["`up`", "ours", "beside", "ratio", "at most"], rows)


if __name__ == "__main__":
    main()
