"""Distances between nodes on the globe, for links whose source gives no better basis."""

import numpy as np

from quickroute.model.arrays import Floats, Ints

EARTH_RADIUS = 6371.0  # km
_ROUNDS = 200


def great_circle(start: Floats, end: Floats) -> Floats:
    """Kilometres between rows of longitude and latitude, by the haversine formula."""
    start, end = np.radians(start), np.radians(end)
    across, up = (np.sin((end - start) / 2) ** 2).T
    haversine = up + np.cos(start[:, 1]) * np.cos(end[:, 1]) * across
    distance: Floats = 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return distance


def unplaced(coordinates: Floats) -> Ints:
    """The nodes at 0,0, which is open sea, unless others lie on an axis too, as in a sketch."""
    at_zero = (coordinates == 0).all(axis=1)
    return np.flatnonzero(at_zero & ~(coordinates[~at_zero] == 0).any())


def place_among_neighbours(coordinates: Floats, source: Ints, target: Ints, rank: Ints) -> Floats:
    """The coordinates, with each unknown node moved to the middle of its neighbours.

    A node with no located node within reach stays NaN. Sums run in the order of `rank`, so that
    the order of a file's rows cannot change the last digit of a result.
    """
    unknown = np.isnan(coordinates[:, 0] + coordinates[:, 1])
    node, neighbour = np.concatenate([source, target]), np.concatenate([target, source])
    wanted = unknown[node] & (node != neighbour)
    order = np.argsort(rank[neighbour[wanted]], kind="stable")
    node, neighbour = node[wanted][order], neighbour[wanted][order]
    moving, slot = np.unique(node, return_inverse=True)

    # Points in space, unlike degrees, average rightly across the date line. Unknown ones are 0.
    longitude, latitude = np.radians(coordinates).T
    ring = np.cos(latitude)
    points = np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
    points[:, unknown] = 0
    for _ in range(_ROUNDS if len(moving) else 0):
        total = np.stack([np.bincount(slot, axis[neighbour]) for axis in points])
        # A node counts as its own neighbour; else two unknown ones could swap places for ever.
        total += points[:, moving]
        points[:, moving] = total / np.maximum(np.linalg.norm(total, axis=0), 1e-300)

    x, y, z = points
    found = np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=1))
    return np.where((unknown & points.any(axis=0))[:, None], found, coordinates)
