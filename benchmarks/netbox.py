"""Reading a real NetBox of 2,080 cables, beside an earlier commit's reader on the same server."""

import argparse
import io
import json
import math
import os
import statistics
import subprocess
import sys
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from benchmarks.netbox_wan import large_wan
from benchmarks.timing import duration, print_table
from tests.ingest.sources.netbox_builder import token
from tests.ingest.sources.real_netbox import WORKERS, running
from tests.test_layers import FOLDERS

ROOT = Path(__file__).resolve().parents[1]
READ = """
import json, sys, time
import quickroute.ingest.sources.netbox
from quickroute.store.live_sources import read_netbox

started = time.perf_counter()
net = read_netbox(*sys.argv[1:])
took = time.perf_counter() - started
links = {
    id: [net.nodes[net.source[at]], net.nodes[net.target[at]], net.risk_groups.get(id)]
    + [net.capacity[at], net.delay[at]]
    for at, id in enumerate(net.links)
}
print(json.dumps([took, links, quickroute.ingest.sources.netbox.__file__]))
"""


def check_out(commit, folder):
    """The commit's source, in the shape in which it is installed."""
    archive = subprocess.check_output(["git", "archive", commit, "sdk", *FOLDERS], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="tar")
    package = (folder / "sdk").rename(folder / "quickroute")
    for name in FOLDERS:
        (folder / name).rename(package / name)


def read(source, url, user):
    """The seconds that the reader in `source` takes, without its imports, and its links."""
    environment = os.environ | {"PYTHONPATH": str(source)}
    command = [sys.executable, "-P", "-c", READ, url, token(user)]
    took, links, file = json.loads(subprocess.check_output(command, env=environment))
    assert Path(file).is_relative_to(source), file
    return took, links


def warm_up(url):
    """Each of NetBox's workers loads most of its code on its first request."""
    headers = {"Authorization": f"Bearer {token('full')}"}
    paths = ["interfaces/?limit=20", "cables/?limit=20", "interfaces/100/trace/"] * WORKERS * 2
    with ThreadPoolExecutor(WORKERS * 2) as pool:
        for answer in pool.map(
            lambda path: httpx.get(f"{url}/api/dcim/{path}", headers=headers, timeout=120), paths
        ):
            answer.raise_for_status()


def agree(one, other):
    return one.keys() == other.keys() and all(
        one[id][:-1] == other[id][:-1] and math.isclose(one[id][-1], other[id][-1]) for id in one
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="whose reader to compare with")
    parser.add_argument("--rounds", type=int, default=2)
    options = parser.parse_args()
    with TemporaryDirectory() as folder, running(large_wan) as netbox:
        check_out(options.commit, Path(folder))
        warm_up(netbox.url)
        readers = {
            options.commit: (Path(folder), "full"),
            "this one": (ROOT, "full"),
            "this one, with the fewest permissions": (ROOT, "least"),
        }
        times, first = {name: [] for name in readers}, None
        for _ in range(options.rounds):
            for name, (source, user) in readers.items():
                took, links = read(source, netbox.url, user)
                first = first or links
                if not agree(first, links):
                    raise SystemExit(f"The links of {name} differ from those of {options.commit}.")
                times[name].append(took)
    before = statistics.median(times[options.commit])
    rows = [
        [name, ", ".join(map(duration, each)), f"{before / statistics.median(each):.1f}"]
        for name, each in times.items()
    ]
    print(
        f"All agree on the ids, ends, risk groups, capacities and delays of {len(first):,} links."
    )
    print_table(["reader", "each round", "times as quick"], rows)


if __name__ == "__main__":
    main()
