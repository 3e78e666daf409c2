"""The benchmarks at a tiny size. Each compares its answers, and fails if they differ."""

import importlib
import sys

import pytest

from benchmarks.__main__ import IN_PROCESS


@pytest.mark.slow
@pytest.mark.parametrize("name", IN_PROCESS)
def test_answers_agree(name, monkeypatch, capsys):
    for library in ("igraph", "routingkit_cch", "topohub"):
        pytest.importorskip(library, reason="the benchmarks need `scripts/venv dev,bench`")
    monkeypatch.setattr(sys, "argv", [name, "--tiny"])
    importlib.import_module(f"benchmarks.{name}").main()
    assert "--:|" in capsys.readouterr().out
