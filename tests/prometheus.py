"""A real Prometheus on loopback, which holds the history that a test gives it."""

import shutil
import subprocess
import time
from contextlib import contextmanager, suppress

import httpx

from quickroute.launcher.processes import any_port
from tests.servers import skip_unless_required


def series(name, labels, points):
    """The OpenMetrics lines of one series, from (seconds since 1970, value) pairs."""
    spelled = ",".join(f'{label}="{value}"' for label, value in labels.items())
    return [f"{name}{{{spelled}}} {value} {moment}" for moment, value in points]


def octets(times, rate, resets=()):
    """The points of a counter that runs at `rate(t)` bit/s from each time t to the next."""
    points, count = [], 1e12
    for moment in times:
        if points:
            before = points[-1][0]
            count = (0 if moment in resets else count) + rate(before) * (moment - before) / 8
        points.append((moment, count))
    return points


@contextmanager
def running_prometheus(folder, lines=(), config=""):
    """Gives the address of a server that holds `lines`. `config` is its prometheus.yml."""
    if not (shutil.which("prometheus") and shutil.which("promtool")):
        skip_unless_required("Prometheus is not installed. Its Debian package is prometheus.")
    (folder / "prometheus.yml").write_text(config)
    if lines:
        (folder / "history").write_text("\n".join([*lines, "# EOF\n"]))
        # promtool reads the whole file again for each block, so blocks are made long.
        load = (
            "promtool tsdb create-blocks-from --max-block-duration=2000h openmetrics history data"
        )
        subprocess.run(load.split(), cwd=folder, check=True, capture_output=True)
    address = f"127.0.0.1:{any_port()}"
    flags = [f"--web.listen-address={address}", "--config.file=prometheus.yml"]
    flags += ["--storage.tsdb.path=data", "--storage.tsdb.retention.time=100y"]
    with (folder / "log").open("w") as log:
        server = subprocess.Popen(["prometheus", *flags], cwd=folder, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 60
        while not _is_ready(address):
            assert server.poll() is None, (folder / "log").read_text()
            assert time.monotonic() < deadline, "Prometheus did not start."
            time.sleep(0.05)
        yield f"http://{address}"
    finally:
        server.kill()
        server.wait()


def _is_ready(address):
    with suppress(httpx.TransportError):
        return httpx.get(f"http://{address}/-/ready", trust_env=False).is_success
    return False
