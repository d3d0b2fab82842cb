"""Counts of a window's samples by bin, and their relative entropy from a null distribution."""

from dataclasses import dataclass

import numpy as np

from detectors.baseline.window import Window
from detectors.kernels import (
    Floats,
    Ints,
    filled,
    has_sample,
    last,
    slide,
)

PRIOR = 6  # every null distribution leans on the entire past as much as on this many samples


@dataclass(frozen=True)
class Bins:
    """Equal bins, then one for each side beyond them, and one for a sample that repeats the one before."""

    low: Floats
    width: Floats
    inner: int

    def of(self, window: Window, steps: int) -> Ints:
        """The bins of the last `steps`. A gap is in one more, which is not counted."""
        values = window.adjusted[:, -steps:]
        bins = ((values - self.low) / self.width + 1.001).clip(0, self.inner + 1)
        np.copyto(bins, self.inner + 2, where=window.repeats[:, -steps:])
        return filled(last(bins, steps), self.inner + 3).astype(np.int8)

    def count_apart(self, window: Window, width: int) -> Floats:
        """Series × window × bin, for windows that cover the judged steps and do not overlap."""
        series, windows, size = len(self.low), -(-window.judged // width), self.inner + 4
        cells = np.arange(0, series * windows * size, size).repeat(width)
        cells += self.of(window, windows * width).ravel()
        counts = np.bincount(cells, minlength=series * windows * size)
        return counts.reshape(series, windows, size)[..., :-1].astype(np.float32)

    def count_sliding(self, window: Window, width: int) -> Floats:
        """Series × window × bin, for the window that ends at each judged step."""
        if window.judged == 1:
            return self.count_apart(window, width)
        bins = self.of(window, window.judged + width - 1)
        # Step × bin × series in memory, since numpy is slow along the few steps.
        inside = bins.T.copy()[:, None] == np.arange(self.inner + 3, dtype=np.int8)[:, None]
        counts = slide(np.add, inside.T.astype(np.min_scalar_type(width)), width)
        return np.ascontiguousarray(counts.transpose(0, 2, 1), np.float32)


def all_windows(counts: Floats) -> Floats:
    total: Floats = np.einsum("swb->sb", counts)  # over short axes it is three times as fast as `sum`
    return total[:, None]


def smoothed(counts: Floats, prior: Floats | np.float32, strength: float) -> Floats:
    """Frequencies with no empty bin, which would make the divergence infinite."""
    frequencies: Floats = (counts + strength * prior) / (np.einsum("swb->sw", counts)[..., None] + strength)
    return frequencies


def divergences(counts: Floats, log_nulls: Floats) -> Floats:
    """2·W·D(window ‖ null), as series × null × window. Most series have few nulls, and NaN for the rest."""
    rows, nulls = np.nonzero(has_sample(log_nulls[..., 0]))
    cross = np.full((*log_nulls.shape[:2], counts.shape[1]), np.nan, counts.dtype)
    cross[rows, nulls] = np.einsum("nwb,nb->nw", counts[rows], log_nulls[rows, nulls])
    return 2 * (negative_entropy(counts)[:, None] - cross)


def divergence(counts: Floats, log_nulls: Floats) -> Floats:
    """The same, where each window has a null distribution of its own."""
    cross: Floats = np.einsum("swb,swb->sw", counts, log_nulls)
    return 2 * (negative_entropy(counts) - cross)


def negative_entropy(counts: Floats) -> Floats:
    total = np.einsum("...b->...", counts)
    entropy: Floats = np.einsum("...b,...b->...", counts, np.log(counts.clip(1, np.inf)))
    result: Floats = entropy - total * np.log(np.maximum(total, 1))
    return result


def if_filled(statistics: Floats, counts: Floats, width: int) -> Floats:
    return np.where(np.einsum("swb->sw", counts) >= width / 2, np.maximum(statistics, 0), np.nan)
