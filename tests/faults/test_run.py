"""The short fault run. `python -m tests.faults.run` is the long one."""

from contextlib import closing

from tests.faults.run import Run

pytest_plugins = ["tests.service.harness"]

# Two rounds. Damage comes last, so that no flush does the service's mending for it.
FAULTS = [
    "kill_worker_mid_task",
    "kill_relay",
    "kill_beat",
    "kill_api",
    "flush_redis",
    "restart_redis",
    "kill_neo4j",
    "restart_redis",
    "repeat_and_reorder_tasks",
    "lose_tasks",
    "evict_block",
    "damage_block",
]


def test_nothing_is_lost_and_no_answer_is_wrong(deployment):
    with closing(Run(deployment, seed=1)) as run:
        run.strike(FAULTS)
        assert run.check() == []
    history = run.history
    assert min(map(len, (history.writes, history.edits, history.answers, history.jobs))) > 5
    assert {503, "unreachable"} <= {call.status for call in history.calls}
    counts = run.calendar.counts()
    assert min(counts["bookings"], counts["events of the calendar"], len(run.ending.posts)) > 5
