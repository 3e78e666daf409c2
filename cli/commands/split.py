"""`quickroute split`: one transfer over several paths at once."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

from quickroute.cli.flags import options
from quickroute.cli.flags.network_argument import open_router
from quickroute.cli.flags.options import Text, flag
from quickroute.drawing.terminal import say, say_json, say_table, working
from quickroute.model.units import format_capacity, format_size, format_time, parse_duration

if TYPE_CHECKING:
    from quickroute.model.split import Split


Model = Annotated[
    str,
    flag(
        "--model",
        "MODEL",
        "paced: the sender picks each path's rate. full-rate: each runs at its capacity.",
    ),
]
Deadline = Annotated[
    Text, flag("--deadline", "TIME", "Also say whether this can be met, like 5min.")
]
TimeLimit = Annotated[str, flag("--time-limit", "TIME", "How long full-rate may search.")]


def split(
    network: options.NetworkArgument,
    source: options.Source,
    target: options.Target,
    size: options.Size,
    *,
    model: Model = "paced",
    deadline: Deadline = None,
    time_limit: TimeLimit = "10s",
    avoid: dict[str, Any],
    method: options.Method = "auto",
    as_json: options.AsJson = False,
    version: options.Version = None,
    read_options: dict[str, Any],
) -> None:
    """Divide a transfer among several paths, so that it ends soonest."""
    seconds = parse_duration(time_limit, what="time limit")
    router = open_router(network, method, read_options, version)
    with working("Planning"), _solver_output_aside():
        plan = router.split(
            source, target, size, model, deadline=deadline, time_limit=seconds, **avoid
        )
    if as_json:
        say_json(plan.to_json())
    else:
        _show(plan, source, target)


@contextmanager
def _solver_output_aside() -> Iterator[None]:
    """HiGHS 1.12 can print a debugging line from C, which must not end up in the answer."""
    import ctypes

    answer = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        if sys.platform != "win32":
            ctypes.CDLL(None).fflush(None)
        os.dup2(answer, 1)
        os.close(answer)


def _show(plan: "Split", source: str, target: str) -> None:
    unitless = plan.unitless
    paths = "1 path" if len(plan.parts) == 1 else f"{len(plan.parts)} paths"
    what = f"{format_size(plan.size, unitless)} from {source} to {target}"
    say(f"{what} takes {format_time(plan.time, unitless)} over {paths} ({plan.model}).")
    if plan.optimal:
        say("No plan in this model is quicker.")
    else:
        gap = format_time(plan.time - plan.lower_bound, unitless)
        say(f"The best possible plan is at most {gap} quicker.")
    if plan.deadline is not None:
        verdicts = {
            True: "is met",
            False: "cannot be met",
            None: "is missed by this plan; whether another could meet it is undecided",
        }
        deadline = format_time(plan.deadline, unitless)
        say(f"The deadline of {deadline} {verdicts[plan.meets_deadline]}.")
    say()
    rows = [
        (
            format_size(part.size, unitless),
            format_capacity(part.rate, unitless),
            format_time(part.delay, unitless),
            " > ".join(part.labels or map(str, part.nodes)),
            ", ".join(part.links),
        )
        for part in plan.parts
    ]
    say_table([("size", "rate", "delay", "path", "links"), *rows], ">>><<")
    if plan.version is not None:
        say(f"Network version: {plan.version}")
