"""Ids of nodes or links, and their positions in the arrays."""

import ctypes
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from quickroute.model.arrays import Ints
from quickroute.model.errors import InputError

NodeId = str | int
Id = TypeVar("Id", bound=NodeId)

_ID_TYPES = (str, int, np.integer)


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

    @cached_property
    def _addresses(self) -> Ints | None:
        """Where each id lies in memory, as a hint for the processor. None if they are integers."""
        if self._ids.dtype != object:
            return None
        memory = (ctypes.c_char * self._ids.nbytes).from_address(self._ids.ctypes.data)
        return np.frombuffer(memoryview(memory), np.intp)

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


def as_list(names: object) -> list[Any]:
    """One name, or any collection of them, as a list."""
    if names is None:
        return []
    if isinstance(names, Iterable) and not isinstance(names, str):
        return list(names)
    return [names]


def refuse_dots(name: str, what: str) -> None:
    """Browsers take "." and ".." out of a URL's path, which then names something else."""
    if name in (".", ".."):
        raise InputError(f'A {what} cannot be called "{name}". Put a letter or a digit in it.')
