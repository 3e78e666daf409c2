"""What a command may do to the process that it runs in."""

import sys


class Process:
    is_ours = False
    """Whether it ends with the command, as it does unless a program has called `main`."""


def _load_without(module: str, *unused: str) -> None:
    hidden = [name for name in unused if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        __import__(module)
    finally:
        for name in hidden:
            del sys.modules[name]


def load_numba() -> None:
    """numba loads SciPy's BLAS just to see that it is there: a tenth of a run. We use none."""
    _load_without("numba.np.arraymath", "scipy.linalg.cython_blas")


def load_neo4j() -> None:
    """The driver loads pandas in case it is given a table: a third of a role's memory."""
    if Process.is_ours:
        _load_without("neo4j", "pandas", "pyarrow")
