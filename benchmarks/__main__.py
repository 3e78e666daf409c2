"""Every benchmark in turn: `python -m benchmarks [--tiny]`. Each also runs by itself."""

import argparse
import subprocess
import sys

IN_PROCESS = ["core", "startup", "reading", "split", "hammocks", "calendar"]
WITH_SERVERS = ["service", "plans", "writes", "bookings", "scale", "up"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check answers, on small networks")
    parser.add_argument("--no-servers", action="store_true", help="leave out the service")
    options = parser.parse_args()
    for name in IN_PROCESS + WITH_SERVERS * (not options.no_servers):
        print(f"\n## {name}", flush=True)
        command = [sys.executable, "-m", f"benchmarks.{name}", *["--tiny"] * options.tiny]
        if subprocess.call(command):
            raise SystemExit(f"The benchmark {name} failed.")


if __name__ == "__main__":
    main()
