"""Run the lab's scenarios: `python -m benchmarks.lab [--tiny] [SCENARIO ...]`. It needs root."""

import argparse
import signal
import sys
from importlib import import_module

from benchmarks.lab.namespaces import LabError

SCENARIOS = ["competing", "background", "cut", "pathd"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", help=f"of {', '.join(SCENARIOS)}; by default all")
    parser.add_argument("--tiny", action="store_true", help="check paths and rules, and not times")
    options = parser.parse_args()
    if unknown := set(options.scenarios) - set(SCENARIOS):
        parser.error(f"there is no scenario {min(unknown)}")
    for ending in (signal.SIGTERM, signal.SIGHUP):  # so that the lab still cleans up
        signal.signal(ending, lambda number, _: sys.exit(128 + number))
    for name in options.scenarios or SCENARIOS:
        scenario = import_module(f"benchmarks.lab.scenarios.{name}")
        print(f"\n## {name}\n{scenario.__doc__}\n", flush=True)
        try:
            scenario.main(options.tiny)
        except LabError as error:
            raise SystemExit(f"The scenario {name} failed. {error}") from None


if __name__ == "__main__":
    main()
