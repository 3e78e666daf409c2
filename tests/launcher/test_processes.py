import os
import signal
import socket
import subprocess
import sys

import pytest

from quickroute.launcher import processes
from quickroute.launcher.processes import Process, any_port, free_port, wait_for_all
from quickroute.launcher.redis_server import RedisServer, connect
from quickroute.launcher.supervisor import Watch
from quickroute.model.errors import ServiceUnavailable
from tests.launcher.waiting import eventually, is_alive

# A parent whose child ignores SIGTERM. The child's id is the log's first line.
FAMILY = ["sh", "-c", "(trap '' TERM; exec sleep 600) & echo $!; wait"]


def child_in(log):
    return int(eventually(lambda: log.exists() and log.read_text()))


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_ending_a_process_ends_its_children(tmp_path, ending):
    process = Process("family", FAMILY, tmp_path / "log")
    process.start()
    child = child_in(process.log)
    assert is_alive(child)
    getattr(process, ending)()
    assert not process.running
    eventually(lambda: not is_alive(child))


def test_nothing_outlives_a_parent_that_is_killed(tmp_path):
    script = (
        "import pathlib, sys, time; from quickroute.launcher.processes import Process\n"
        f"p = Process('family', {FAMILY!r}, pathlib.Path(sys.argv[1])); p.start(); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path / "log"]) as parent:
        try:
            grandchild = child_in(tmp_path / "log")
            assert is_alive(grandchild)
        finally:
            parent.kill()
    eventually(lambda: not is_alive(grandchild))


def test_a_process_that_ignores_sigterm_is_killed_after_its_grace(tmp_path):
    command = ["sh", "-c", "trap '' TERM; echo $$; exec sleep 600"]
    process = Process("stubborn", command, tmp_path / "log", grace=0.2)
    process.start()
    child_in(process.log)
    process.stop()
    assert process.exit_code == -signal.SIGKILL


def test_a_death_while_starting_is_reported_with_its_log(tmp_path):
    slow = Process("slow", ["sleep", "600"], tmp_path / "slow.log", probe=lambda: False)
    broken = Process("broken", ["sh", "-c", "echo disk full; exit 7"], tmp_path / "broken.log")
    try:
        slow.launch()
        broken.launch()
        with pytest.raises(ServiceUnavailable, match=r"(?s)broken .* code 7.*\.log.*disk full"):
            wait_for_all([slow, broken])
    finally:
        slow.kill()
        broken.kill()


def test_restarts_slow_down_while_a_part_keeps_dying_and_recover_after_a_steady_run(tmp_path):
    process = Process("flaky", ["true"], tmp_path / "log")
    watch, pauses, now = Watch(process, started=0), [], 0
    for lifetime in [1] * 8 + [1000]:
        now += lifetime
        watch.tend(now)
        pauses.append(watch.due - now)
        before = process.pid
        watch.tend(watch.due - 0.01)
        assert process.pid == before
        now = watch.due
        watch.tend(now)
        assert process.pid != before
        eventually(lambda: not process.running)
    process.kill()
    assert pauses == [0.5, 1, 2, 4, 8, 16, 30, 30, 0.5]


def test_a_long_log_is_moved_aside_while_the_program_writes(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "_LOG_LIMIT", 5)
    script = "trap 'echo new' USR1; echo 0123456789; while :; do sleep 0.02; done"
    process = Process("talker", ["sh", "-c", script], tmp_path / "log")
    process.start()
    try:
        eventually(process.log.read_text)
        process.trim_log()
        os.kill(process.pid, signal.SIGUSR1)
        assert eventually(process.log.read_text) == "new\n"
        assert (tmp_path / "log.1").read_text() == "0123456789\n"
    finally:
        process.kill()


def test_a_taken_port_is_passed_over():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        taken = listener.getsockname()[1]
        assert free_port(taken) is None
        assert any_port(taken) != taken
    assert any_port(taken) == taken


@pytest.mark.slow
@pytest.mark.parametrize("on_path", [True, False])
def test_redis_keeps_its_keys_over_a_restart_and_survives_a_damaged_snapshot(
    tmp_path, monkeypatch, on_path
):
    home = tmp_path / 'a "déjà vu" folder'
    with monkeypatch.context() as patch:
        if not on_path:
            patch.setenv("PATH", str(tmp_path))
        server = RedisServer(home, tmp_path / "log", port=any_port(), password="secret")
    try:
        server.start()
        connect(server.url()).set("key", "value")
        server.stop()
        server.start()
        assert connect(server.url()).get("key") == b"value"
        server.kill()
        (home / "dump.rdb").write_bytes(b"REDIS9999 nonsense")
        server.start()
        assert connect(server.url()).dbsize() == 0
    finally:
        server.kill()


def test_a_program_that_does_not_exist_is_reported(tmp_path):
    with pytest.raises(ServiceUnavailable, match="Cannot start ghost"):
        Process("ghost", [str(tmp_path / "absent")], tmp_path / "log").start()
