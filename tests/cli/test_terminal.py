"""Help, completion, and what differs between a terminal and a pipe."""

import io
import os
import re
import shlex
import subprocess
import sys
import time

import pytest

from quickroute.cli.catalogue import COMMANDS, EXAMPLES
from quickroute.drawing import terminal
from tests.commands import run, run_on_terminal
from tests.compatibility.surface import commands
from tests.oracle import ROOT

WAN = ROOT / "examples/wan.csv"


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_every_command_has_a_group_and_an_example_and_plain_help():
    overview = run("-h").out
    for heading, names in COMMANDS.items():
        section = overview.partition(f"\n{heading}:\n")[2].partition("\n\n")[0]
        assert re.findall(r"(?m)^  (\S+)", section) == list(names)
    for name, _ in commands():
        shown = run(*name.split()[1:], "-h")
        assert (shown.code, f"\nExamples:\n  {name}" in shown.out) == (0, True), name
        assert not re.search(r"<(bool|str|int)>|\{[A-Z]|\bNone\b|\[\[", shown.out), name


def test_every_example_is_a_command_with_the_right_arguments():
    known = dict(commands())
    for line in EXAMPLES:
        words = shlex.split(line)
        depth = 2 if hasattr(known[f"quickroute {words[0]}"], "list_commands") else 1
        known[" ".join(["quickroute", *words[:depth]])].make_context("example", words[depth:])
        assert all((ROOT / it).exists() for it in words if it.startswith("examples/")), line


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("fa", ["failures"]),
        ("link re", ["remove", "restore"]),
        ("route --avoid-r", ["--avoid-risk-group"]),
        ("nonsense x", []),
    ],
)
def test_the_shell_completes_commands_and_flags(typed, offered, monkeypatch):
    monkeypatch.setenv("_QUICKROUTE_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"quickroute {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    answer = run()
    assert (answer.out.split(), answer.err) == (offered, "")


def test_a_name_that_is_no_file_may_be_a_stored_network():
    assert "write @wan." in run("route", "wan", "London", "Tokyo", "1GB").err
    assert "@" not in run("route", "wan.csv", "London", "Tokyo", "1GB").err


def test_a_split_fits_the_terminal_and_loses_nothing():
    asked = "split", WAN, "London", "Tokyo", "500TB"
    piped, shown = run(*asked).out, run_on_terminal(*asked, columns=80, TERM="dumb").out
    piped, shown = (text[text.index(" size ") :] for text in (piped, shown))
    assert max(map(len, shown.splitlines())) <= 80 < max(map(len, piped.splitlines()))
    assert [it for it in shown.split() if it != "links:"] == [
        it for it in piped.split() if it != "links"
    ]


@pytest.mark.parametrize(
    ("stream", "no_color", "state"),
    [
        (Terminal, "", "\x1b[33mat risk\x1b[0m"),
        (Terminal, "1", "at risk"),
        (io.StringIO, "", "at risk"),
    ],
)
def test_only_states_are_coloured_and_only_on_a_terminal(stream, no_color, state, monkeypatch):
    monkeypatch.setattr(sys, "stdout", shown := stream())
    for name, value in {"NO_COLOR": no_color, "TERM": "xterm", "COLUMNS": "80"}.items():
        monkeypatch.setenv(name, value)
    terminal.say_table([["plan", "state", "why"], ["ok", "at risk", "\x1b[2J"]], "<<<")
    assert shown.getvalue() == f"plan  state    why\nok    {state}  \\x1b[2J\n"


def test_slow_work_shows_its_stage(monkeypatch):
    monkeypatch.setattr(sys, "stderr", shown := Terminal())
    monkeypatch.setattr(terminal, "_PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")
    with terminal.working("Importing", lambda: "storing, 40%"):
        give_up = time.monotonic() + 30
        while "40%" not in shown.getvalue() and time.monotonic() < give_up:
            time.sleep(0.01)
    assert re.search(r"Importing\.\.\. \d+ s \(storing, 40%\)", shown.getvalue())


@pytest.mark.parametrize("arguments", [["-h"], ["export", WAN]], ids=["help", "export"])
def test_a_closed_pipe_is_not_taken_for_no_route(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "quickroute", *arguments]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")
