"""Cached machine code is used only while all that went into it is unchanged."""

import os
import pickle
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numba
import numpy as np
import pytest
from packaging.requirements import Requirement

import quickroute as qr
from quickroute.algorithms.core import ids
from quickroute.model.names import Names
from tests.commands import run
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


@pytest.mark.slow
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


INTERPRETED = """
import pickle, sys
from quickroute.algorithms.core import kernels
kernels.interpret()
from quickroute.algorithms.router import Router
cases = pickle.load(sys.stdin.buffer)
found = [Router(network, "search").routes(asked) for network, asked in cases]
assert "numba" not in sys.modules
pickle.dump(found, sys.stdout.buffer)
"""


def test_searches_in_plain_python_give_the_routes_of_compiled_ones():
    draw, cases = np.random.default_rng(7), []
    for _ in range(40):
        ends = draw.integers(0, 12, (2, 40))
        capacity = draw.choice([0, 1e-300, 1, 2, 3, 7.5, 1e300, np.inf], 40)
        delay = draw.choice([0, 1e-300, 1, 2, 3, 0.1, 1e300, np.inf], 40)
        network = qr.Network.from_arrays(*ends, capacity, delay)
        sizes = draw.choice([0, 1, 10, 1e300], 10).tolist()
        cases.append((network, [*zip(*draw.choice(ends[0], (2, 10)).tolist(), sizes, strict=True)]))
    command = [sys.executable, "-Werror::RuntimeWarning", "-c", INTERPRETED]
    found = pickle.loads(subprocess.check_output(command, input=pickle.dumps(cases)))
    assert found == [qr.Router(network, "search").routes(asked) for network, asked in cases]
    assert sum(bool(route and route.links) for routes in found for route in routes) > 150


def test_the_command_prints_the_same_in_plain_python():
    words = ["route", ROOT / "examples/wan.csv", "London", "Tokyo", "500GB"]
    command = [sys.executable, "-m", "quickroute", *words]
    assert subprocess.check_output(command, text=True) == run(*words).out


def test_ids_that_are_fetched_ahead_are_the_same():
    names = Names(f"link {number}" for number in range(30_000))
    positions = np.array([29_999, 0, 7], np.uint32)
    assert ids.take(names, positions) == ["link 29999", "link 0", "link 7"]


def test_numba_is_held_to_the_release_that_is_tested():
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = (it.specifier for it in map(Requirement, needs) if it.name == "numba")
    major, minor = numba.version_info.short
    assert numba.__version__ in allowed
    assert f"{major}.{minor + 1}.0" not in allowed
