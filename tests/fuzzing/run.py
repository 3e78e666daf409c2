"""Fuzz one parser with atheris for a bounded time: `python -m tests.fuzzing.run gml`.

It goes on after an exception, and keeps the shortest input for each line that raised one. A hang
ends the run. The exit code is 0 only if nothing was found.
"""

import argparse
import os
import sys
import time
import traceback
import warnings
from pathlib import Path

import atheris

_HANG_SECONDS = 20
_MAX_BYTES = 2000


def main():
    with atheris.instrument_imports(include=["quickroute"]):
        from quickroute.ingest.formats import delimited, dot, gml  # noqa: F401
        from quickroute.model.errors import InputError
        from tests.fuzzing.targets import TARGETS, WORDS

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--folder", type=Path, default=Path("build/fuzzing"), help="for inputs")
    options = parser.parse_args()
    target, folder = TARGETS[options.target], options.folder / options.target
    (corpus := folder / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds):
        (corpus / f"seed-{number}").write_text(seed)
    escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in WORDS)
    (folder / "words").write_text("".join(f'"{word}"\n' for word in escaped))
    found, runs, until = {}, 0, time.monotonic() + options.seconds
    warnings.simplefilter("error")  # a user would see it

    def attempt(data):
        nonlocal runs
        runs += 1
        try:
            target.parse(data)
        except InputError:
            pass
        except Exception as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            name = f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
            if len(data) < len(found.setdefault(name, data + b" ")):
                found[name] = data
                (folder / name).write_bytes(data)
        if time.monotonic() > until:  # libFuzzer's own limit would exit with 0, and unheard
            print(f"{options.target}: {runs} runs, {len(found)} findings", flush=True)
            for name in found:
                print(folder / name, flush=True)
            os._exit(bool(found))

    flags = [f"-timeout={_HANG_SECONDS}", f"-max_len={_MAX_BYTES}", f"-artifact_prefix={folder}/"]
    atheris.Setup(
        [sys.argv[0], *flags, f"-dict={folder}/words", "-verbosity=0", str(corpus)], attempt
    )
    atheris.Fuzz()


if __name__ == "__main__":
    main()
