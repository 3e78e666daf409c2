"""Cached machine code is used only while all that went into it is unchanged."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numba
import numpy as np
import pytest
from packaging.requirements import Requirement

from tests.oracle import ROOT

PROBE = """
from quickroute.algorithms.core.kernels import kernel
{importing}

@kernel
def probe():
    return {expression}
"""


def installed_copy(site):
    shutil.copytree(ROOT / "sdk", site / "quickroute")
    for folder in ("model", "algorithms"):
        shutil.copytree(ROOT / folder, site / "quickroute" / folder)
    return site / "quickroute"


def run_probe(site):
    """What the kernel returns in a new process, and whether its code came from the cache."""
    code = "from quickroute.probe import probe; print(probe(), bool(probe.stats.cache_hits))"
    libraries = os.pathsep.join([str(site), str(Path(np.__file__).parents[1])])
    env = os.environ | {"PYTHONPATH": libraries, "NUMBA_CACHE_DIR": str(site / "cache")}
    command = [sys.executable, "-SBc", code]  # -S leaves out the editable install
    return subprocess.check_output(command, cwd=site, env=env, text=True).strip()


@pytest.mark.parametrize(
    ("importing", "expression"),
    [
        ("from quickroute.algorithms.core.engine import TIE", "TIE"),
        ("from quickroute.model import (\n    errors,\n    profile,\n)", "profile.TIE"),
    ],
)
def test_an_edit_to_a_constant_in_another_folder_compiles_again(tmp_path, importing, expression):
    package = installed_copy(tmp_path)
    (package / "probe.py").write_text(PROBE.format(importing=importing, expression=expression))
    assert run_probe(tmp_path) == "1e-13 False"

    (package / "model/split.py").write_text("# No kernel depends on this module.")
    assert run_probe(tmp_path) == "1e-13 True"

    home = package / "model/profile.py"
    home.write_text(home.read_text().replace("TIE = 1e-13", "TIE = 0.25"))
    assert run_probe(tmp_path) == "0.25 False"


def test_numba_is_held_to_the_release_that_is_tested():
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = (it.specifier for it in map(Requirement, needs) if it.name == "numba")
    major, minor = numba.version_info.short
    assert numba.__version__ in allowed
    assert f"{major}.{minor + 1}.0" not in allowed
