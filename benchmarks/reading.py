"""Reading a large CSV, beside pandas.read_csv: python -m benchmarks.reading [--tiny]"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from quickroute.ingest.reading import read

SHAPES = ("numbered nodes", "named nodes", "ids, and units in the cells")
# Linux hands a parent's peak on to its child's getrusage, so there the child reads its own.
PEAK = """
import pathlib, re, resource, sys
from quickroute.ingest.reading import read
read(sys.argv[1])
status = pathlib.Path("/proc/self/status")
if status.exists():
    print(int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]) * 1024)
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def write_table(path: Path, rows: int, shape: str) -> pd.DataFrame:
    """Write a seeded table of links, and return what it says in bit/s and seconds."""
    random = np.random.default_rng(rows)
    ends = random.integers(0, rows // 3, (2, rows)).astype(str)
    source, target = ends if shape == SHAPES[0] else np.char.add("site", ends)
    gigabits = random.choice([1, 2.5, 10, 25, 40, 100, 200, 400], rows)
    milliseconds = random.uniform(0.01, 50, rows).round(4)
    table = pd.DataFrame({"source": source, "target": target})
    if shape == SHAPES[2]:
        table["id"] = np.char.add("link", np.arange(rows).astype(str))
        table["capacity"] = np.char.add(gigabits.astype(str), "Gbps")
        table["delay"] = np.char.add(milliseconds.astype(str), "ms")
    else:
        table["capacity_gbps"], table["delay_ms"] = gigabits, milliseconds
    table.to_csv(path, index=False)
    return table.assign(capacity=gigabits * 1e9, delay=milliseconds * 1e-3)


def check(path: Path, expected: pd.DataFrame) -> None:
    network = read(path)
    for end in ("source", "target"):
        assert network.nodes.take(getattr(network, end)) == expected[end].tolist()
    np.testing.assert_allclose(network.capacity, expected["capacity"], rtol=1e-15)
    np.testing.assert_allclose(network.delay, expected["delay"], rtol=1e-15)
    assert len(set(network.links)) == len(expected)


def quickest(reader: Callable[[Path], object], path: Path, repeats: int) -> float:
    """Seconds of processor time, at best."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        reader(path)
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="check the answers on small tables")
    rows, repeats = (10_000, 1) if parser.parse_args().tiny else (1_000_000, 3)
    print(
        f"| {rows:,} rows | read | pandas.read_csv | ratio (target: 4 or less) "
        f"| against {rows // 10:,} rows (12 or less) | peak memory (1,000 MB or less) |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        for shape in SHAPES:
            check(large, write_table(large, rows, shape))
            check(small, write_table(small, rows // 10, shape))
            ours, theirs = quickest(read, large, repeats), quickest(pd.read_csv, large, repeats)
            tenth = quickest(read, small, repeats)
            peak = int(subprocess.check_output([sys.executable, "-c", PEAK, large]))
            print(
                f"| {shape} | {ours:.2f} s | {theirs:.2f} s | {ours / theirs:.1f} "
                f"| {ours / tenth:.1f} | {peak / 1e6:.0f} MB |"
            )


if __name__ == "__main__":
    main()
