"""A whole `quickroute route` command on a small file, beside importing numba."""

import argparse
import statistics
import subprocess
import sys
from pathlib import Path

from benchmarks.timing import duration, print_table, seconds

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "wan.csv"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="run each command once")
    rounds = 1 if parser.parse_args().tiny else 15
    route = [sys.executable, "-m", "quickroute", "route", EXAMPLE, "London", "Tokyo", "500GB"]
    commands = route, [sys.executable, "-c", "import numba"]
    subprocess.check_output(route)
    times = [[seconds(subprocess.check_output, each) for each in commands] for _ in range(rounds)]
    ours, numba = map(statistics.median, zip(*times, strict=True))
    row = [duration(ours), duration(numba), f"{ours / numba:.2f}", "under 3"]
    print_table(["`route` on the example", "`import numba`", "ratio", "target"], [row], 0)


if __name__ == "__main__":
    main()
