"""How kernels are compiled, and where the machine code is kept."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

signed = cast(Callable[[Any], int], np.int64)
"""For use in kernels, where `int` would leave an unsigned number unsigned."""

unsigned = cast(Callable[[Any], int], np.uint64)
"""For a position in a hot loop: numba checks every signed one for counting from the end."""

_IMPORT = re.compile(r"^(?:from|import) (quickroute[\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that makes no arrays, and so need not count references to any."""
    return _compiled(function, _nrt=False)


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
            compile_for = getattr(function, "compile", lambda kinds: function)
            entry = compile_for(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return cast(Function, call)


def on_first_compile(callback: Callable[[], None]) -> None:
    """Call back when numba next starts to compile. Loading from the cache does not count."""
    pending = [callback]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            while pending:
                pending.pop()()

        def on_end(self, _: object) -> None:
            """Nothing is said at the end."""

    event.register("numba:compile", Listener())


def _compiled(function: Function, **options: bool) -> Function:
    # numba picks the folder here and now, so the user's own setting can be put straight back.
    root, users_folder = _cache_root(), numba.config.CACHE_DIR
    if root:
        numba.config.CACHE_DIR = str(root / _digest(function.__module__))
    try:
        jit = numba.njit(cache=bool(root), nogil=True, error_model="numpy", **options)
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
    return tuple(
        numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)
        for kind in kinds
    )


@cache
def _cache_root() -> Path | None:
    """A writable folder outside the install; with none, each process compiles for itself."""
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
    sources, pending = {}, [module, __name__]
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
