"""Order statistics of series with gaps."""

import numpy as np

from detectors.kernels.gaps import samples_in
from detectors.kernels.types import Floats, Ints

MAD_TO_SIGMA = 1.4826  # for normal data
MEAN_DEVIATION_TO_SIGMA = 1.2533  # likewise, from the mean absolute deviation


class Sorted:
    """Rows sorted once, so that any number of quantiles cost only an index each.

    Every result keeps the last axis, with length 1, and is NaN for a row without samples.
    """

    def __init__(self, values: Floats) -> None:
        self.values = values.copy()
        self.values.sort()  # gaps go last
        self._whole = not np.isnan(self.values[..., -1]).any()  # as is usual, so a rank is a column
        *rows, length = values.shape
        self.count = np.full((*rows, 1), length, np.int32) if self._whole else samples_in(self.values)

    def at(self, rank: Ints | int) -> Floats:
        """The values of these ranks, from 0. A rank past either end gives that end."""
        highest = self.values.shape[-1] - 1 if self._whole else self.count - 1
        return self._take(np.maximum(np.minimum(rank, highest), 0))

    def quantile(self, share: float) -> Floats:
        if self._whole:
            highest = self.values.shape[-1] - 1
            rank, part = divmod(share * highest, 1)
            low, high = (self.values[..., min(int(rank) + up, highest), None] for up in (0, 1))
            return low + (high - low) * self.values.dtype.type(part)
        highests = np.maximum(self.count - 1, 0)
        positions = share * highests
        ranks = positions.astype(np.intp)
        low, high = self._take(ranks), self._take(np.minimum(ranks + 1, highests))
        return low + (high - low) * (positions - ranks).astype(self.values.dtype)

    def _take(self, ranks: Ints) -> Floats:
        *rows, length = self.values.shape
        found: Floats = self.values.take(np.arange(0, self.values.size, length).reshape(*rows, 1) + ranks)
        return found


def median(values: Floats) -> Floats:
    """Like `np.nanmedian` with `keepdims`, but several times as fast and silent on empty rows."""
    return Sorted(values).quantile(0.5)


def nearer(first: Floats, second: Floats) -> Floats:
    """Whichever is closer to 0. A gap in the second leaves the first."""
    return np.where(np.abs(second) < np.abs(first), second, first)
