"""Ids of nodes or links, and their positions in the arrays."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from quickroute.model.arrays import Ints

NodeId = str | int
Id = TypeVar("Id", bound=NodeId)

_ID_TYPES = (str, int, np.integer)
_MOST_COMPARED = 5000


class Names(Sequence[Id], Generic[Id]):
    """An immutable sequence of ids that also finds the position of one in constant time."""

    def __init__(self, ids: Iterable[Id]) -> None:
        self._ids: NDArray[Any] = np.array(ids if isinstance(ids, np.ndarray) else [*ids], object)
        # Making integers afresh is quicker than fetching ones that lie all over memory.
        if len(self._ids) and type(self._ids[0]) is int and set(map(type, self._ids)) == {int}:
            with suppress(OverflowError):
                self._ids = self._ids.astype(np.int64)

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return dict(zip(self._ids.tolist(), range(len(self._ids)), strict=True))

    def position(self, name: object) -> int | None:
        """Where `name` stands, or None."""
        return self._positions.get(name) if isinstance(name, _ID_TYPES) else None

    def take(self, positions: Ints) -> list[Id]:
        """The ids at `positions`."""
        ids: list[Id] = self._ids[positions].tolist()  # `take` would hand over the GIL
        return ids

    def extended(self, more: Sequence[Id]) -> "Names[Id]":
        """These ids followed by `more`."""
        if not more:
            return self
        longer: Names[Id] = Names(np.concatenate([self._ids, np.array(more, dtype=object)]))
        added = {name: len(self) + offset for offset, name in enumerate(more)}
        longer._positions = self._positions | added
        return longer

    @overload
    def __getitem__(self, position: int) -> Id: ...
    @overload
    def __getitem__(self, position: slice) -> list[Id]: ...
    def __getitem__(self, position: int | slice) -> Any:
        if isinstance(position, slice):
            return self._ids[position].tolist()
        return self._ids.item(position)

    def __len__(self) -> int:
        return len(self._ids)

    def __iter__(self) -> Iterator[Id]:
        return iter(self[:])

    def __contains__(self, name: object) -> bool:
        return self.position(name) is not None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Names | list | tuple) and list(self) == list(other)

    def __repr__(self) -> str:
        shown = ", ".join(map(repr, self[:8]))
        return f"[{shown}, ...]" if len(self) > 8 else f"[{shown}]"


def suggestion(typed: object, known: Iterable[object]) -> str:
    """The sentence ' Did you mean "x"?' for the name nearest to `typed`, or "" if none is near."""
    wanted = str(typed).casefold()[:200]
    names = {str(name).casefold(): name for name in known}
    candidates = list(names)
    if len(candidates) > _MOST_COMPARED:  # keep those that share an end with what was typed
        half = len(wanted) // 2
        ends = wanted[:half], wanted[half:]
        candidates = [name for name in names if name.startswith(ends[0]) or name.endswith(ends[1])]
    near = difflib.get_close_matches(wanted, candidates[:_MOST_COMPARED], n=1, cutoff=0.7)
    if not near and len(wanted) > 2:
        near = [name for name in names if wanted in name]
    return f' Did you mean "{names[near[0]]}"?' if near else ""
