"""Order statistics of series with gaps."""

import numpy as np

from detectors.kernels.gaps import samples_in
from detectors.kernels.types import Floats, Ints

MAD_TO_SIGMA = 1.4826  # for normal data


class Sorted:
    """Rows sorted once, so that any number of quantiles cost only an index each.

    Every result keeps the last axis, with length 1, and is NaN for a row without samples.
    """

    def __init__(self, values: Floats) -> None:
        self.values = np.sort(values, axis=-1)  # gaps go last
        self.count = samples_in(values)
        self._starts = np.arange(0, values.size, values.shape[-1]).reshape(self.count.shape)

    def at(self, rank: Ints | int) -> Floats:
        """The values of these ranks, from 0. A rank past either end gives that end."""
        within = np.maximum(np.minimum(rank, self.count - 1), 0)
        found: Floats = self.values.reshape(-1).take(self._starts + within)
        return found

    def quantile(self, share: float) -> Floats:
        position = share * (self.count - 1)
        below = position.astype(np.intp)
        low = self.at(below)
        return low + (self.at(below + 1) - low) * (position - below).astype(self.values.dtype)


def median(values: Floats) -> Floats:
    """Like `np.nanmedian` with `keepdims`, but several times as fast and silent on empty rows."""
    return Sorted(values).quantile(0.5)


def middles_of_others(cycles: Floats) -> tuple[Floats, Floats]:
    """For series × cycle × slot, the two middle values that the other cycles have in each slot."""
    ordered = Sorted(np.ascontiguousarray(cycles.transpose(0, 2, 1)))
    count = ordered.count

    def at(rank: Ints) -> Floats:
        return ordered.at(rank).transpose(0, 2, 1)

    middles, gaps = [], np.isnan(cycles)
    for without_own, with_all in (((count - 2) // 2, (count - 1) // 2), ((count - 1) // 2, count // 2)):
        below, above = at(without_own), at(without_own + 1)
        # Taking out a value at or below a rank moves the next one up into it.
        middle = below + (above - below) * (cycles <= below)
        np.copyto(middle, np.nan, where=(count < 2).transpose(0, 2, 1))
        np.copyto(middle, at(with_all), where=gaps)
        middles.append(middle)
    return middles[0], middles[1]


def nearer(first: Floats, second: Floats) -> Floats:
    """Whichever is closer to 0. A gap in the second leaves the first."""
    return np.where(np.abs(second) < np.abs(first), second, first)
