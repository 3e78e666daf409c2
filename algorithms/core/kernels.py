"""How kernels are compiled, and where the machine code is kept."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

signed = cast(Callable[[Any], int], np.int64)
"""For use in kernels, where `int` would leave an unsigned number unsigned."""

unsigned = cast(Callable[[Any], int], np.uint64)
"""For a position in a hot loop: numba checks every signed one for counting from the end."""

_IMPORT = re.compile(r"^(?:from|import) (quickroute[\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE)


_LOWERING = "quickroute.algorithms.core.simd_llvm"
_interpreting = False


def interpret() -> None:
    """Leave the kernels that are defined from now on as plain Python, and numba unloaded.

    That is a hundred times as slow, but for a few searches of a small network it ends first.
    """
    global _interpreting
    _interpreting = True
    np.seterr(all="ignore")  # as compiled code does


def kernel(function: Function) -> Function:
    """Compile a function that makes no arrays, and so need not count references to any."""
    return _compiled(function, _nrt=False)


def brief_kernel(function: Function) -> Function:
    """Compile a `kernel` that is over too soon to be worth handing the GIL to another thread."""
    return _compiled(function, _nrt=False, nogil=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes or returns arrays or lists."""
    return _compiled(function, _nrt=True)


def direct(function: Function) -> Function:
    """A kernel for a caller that always passes the same types, which are then checked just once.

    Working out the types of some forty arrays would take longer than a short query.
    """
    entry: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = function
            if compile_for := getattr(function, "compile", None):
                entry = compile_for(tuple(map(import_module("numba").typeof, arguments)))
        return entry(*arguments)

    return cast(Function, call)


def on_compile(callback: Callable[[], None]) -> None:
    """Call back whenever numba starts to compile a kernel, and not when it loads one."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func.__module__.startswith("quickroute."):
                callback()

        def on_end(self, _: object) -> None:
            """Nothing is said at the end."""

    event.register("numba:compile", Listener())


def _compiled(function: Function, **options: bool) -> Function:
    if _interpreting:
        return function
    import numba

    import_module(_LOWERING)
    # numba picks the folder here and now, so the user's own setting can be put straight back.
    root, users_folder = _cache_root(), numba.config.CACHE_DIR
    if root:
        numba.config.CACHE_DIR = str(root / _digest(function.__module__))
    try:
        jit = numba.njit(cache=bool(root), error_model="numpy", **{"nogil": True} | options)
        compiled = jit(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    if template_for := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda kinds, named: template_for(_plain(kinds), named)
    return cast(Function, compiled)


def _plain(kinds: tuple[Any, ...]) -> tuple[Any, ...]:
    """Calls between kernels pass every integer as int64, and no constant as a type of its own.

    Otherwise numba compiles the callee again for each width and each constant.
    """
    import numba

    return tuple(
        numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)
        for kind in kinds
    )


@cache
def _cache_root() -> Path | None:
    """A writable folder outside the install; with none, each process compiles for itself."""
    import numba

    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(numba.config.CACHE_DIR or home) / "quickroute" / "kernels"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root


@cache
def _digest(module: str) -> str:
    """Covers all that it imports: numba alone would keep a stale callee or constant in the code."""
    sources, pending = {}, [module, __name__, _LOWERING]
    while pending:
        if (name := pending.pop()) not in sources:
            sources[name], imported = _read(name)
            pending += imported
    return hashlib.sha256("".join(sorted(sources.values())).encode()).hexdigest()[:16]


@cache
def _read(module: str) -> tuple[str, list[str]]:
    """A module's source, and the modules of ours that its globals may come from."""
    spec = find_spec(module)
    if not (spec and spec.origin and os.path.isfile(spec.origin)):
        return "", []
    source, imported = Path(spec.origin).read_text(encoding="utf-8"), []
    for home, names in _IMPORT.findall(source):
        imported.append(home)
        if (found := find_spec(home)) and found.submodule_search_locations:
            imported += [f"{home}.{name}" for name in re.findall(r"\w+", names)]
    return source, imported
