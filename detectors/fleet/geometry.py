"""Distances and ranks, with ties that survive rounding."""

from collections.abc import Iterator

import numpy as np

from detectors.kernels import Floats, Ints

TIE = 1e-9
_ROWS = 128  # of distances at a time: they stay in the processor's cache


def distance_rows(points: Floats) -> Iterator[tuple[slice, Floats]]:
    """Each step's matrix of distances, a few rows at a time, from the Gram matrix of step × point × axis."""
    squares = np.einsum("...ij,...ij->...i", points, points)
    for start in range(0, points.shape[1], _ROWS):
        rows = slice(start, start + _ROWS)
        squared = (-2 * points[:, rows]) @ points.mT
        squared += squares[:, None]
        squared += squares[:, rows, None]
        squared[squared < 1e-13 * squares[:, rows, None]] = 0  # what cancellation leaves of equal points
        yield rows, np.sqrt(squared, out=squared)


def below_and_above(values: Floats) -> tuple[Ints, Ints]:
    """For each value, how many of its row are smaller and how many larger."""
    count = values.shape[-1]
    order = np.argsort(values, axis=-1)
    rises = np.diff(np.take_along_axis(values, order, axis=-1), axis=-1) > TIE
    positions = np.arange(1, count, dtype=np.int32)
    ranks = np.zeros((2, *values.shape), np.int32)
    ranks[0, ..., 1:] = np.maximum.accumulate(rises * positions, axis=-1)
    ranks[1, ..., -2::-1] = np.maximum.accumulate(rises[..., ::-1] * positions, axis=-1)
    unsorted = np.empty_like(ranks)
    np.put_along_axis(unsorted, order[None], ranks, axis=-1)
    return unsorted[0], unsorted[1]
