"""Real transfers and real routers, in network namespaces. Start with `scenarios/competing`.

`namespaces` makes the nodes, runs commands and text on them, and cleans up. `wiring` joins them
with shaped links, `transfers` runs iperf3, `monitoring` Prometheus, and `routers` FRR. A scenario
is a module in `scenarios/` with `PROGRAMS` and `main(tiny)`, listed in `__main__`.
"""
