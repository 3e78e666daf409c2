"""TCP transfers with iperf3."""

import json

from benchmarks.lab.namespaces import LabError, wait_for


class Transfer:
    """`size` bytes from one node's own address to another's. Making one starts its receiver."""

    def __init__(self, wiring, source, target, port, size):
        self.lab, self.source, self.size = wiring.lab, source, int(size)
        self._flags = "-c", wiring.address(target), "-B", wiring.address(source), "-p", port
        self.lab.start(target, "iperf3", "-s", "-1", "-B", wiring.address(target), "-p", port)
        wait_for("iperf3 to listen", lambda: self.lab.run(target, "ss", "-Hltn", f"sport = {port}"))

    def start(self, *flags):
        """Further flags go to iperf3, such as -b for background traffic."""
        self.sender = self.lab.start(
            self.source, "iperf3", *self._flags, "-n", self.size, "-J", *flags
        )
        return self

    def wait(self, seconds=120):
        """The seconds that it took, by the receiver's count.

        iperf3 stops counting when the last byte is written, so what is then in flight is added at
        the mean rate.
        """
        wait_for("the transfer to end", lambda: not self.sender.running, seconds)
        report = json.loads(self.sender.output())
        if "error" in report:
            raise LabError(f"The transfer failed: {report['error']}")
        received = report["end"]["sum_received"]
        return received["seconds"] * max(1, self.size / received["bytes"])
