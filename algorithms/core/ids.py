"""Fetching the ids along a path. On a large network each is an object far from all the others."""

from quickroute.algorithms.core.kernels import brief_kernel, direct, signed
from quickroute.algorithms.core.simd import prefetch
from quickroute.model.arrays import Ints
from quickroute.model.names import Id, Names

_IN_CACHE = 20_000


def take(names: Names[Id], positions: Ints) -> list[Id]:
    """As `names.take`, with the waits for memory side by side and not one after another."""
    if len(names) > _IN_CACHE and (addresses := names._addresses) is not None:
        _prefetch_objects(addresses, positions.astype("i8", copy=False))
    return names.take(positions)


@direct
@brief_kernel
def _prefetch_objects(addresses: Ints, positions: Ints) -> None:
    for position in positions:
        prefetch(addresses, position)
    start = signed(addresses.ctypes.data)
    for position in positions:
        prefetch(addresses, (addresses[position] - start) >> 3)  # far outside the array
