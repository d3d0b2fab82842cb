"""Array primitives, with no statistics of their own. Time is always the last axis, and NaN is a gap."""

from detectors.kernels.batches import stack
from detectors.kernels.gaps import count_true, filled, gaps_of, has_sample, mean, ratio, rows_with, samples_in
from detectors.kernels.order import (
    MAD_TO_SIGMA,
    MEAN_DEVIATION_TO_SIGMA,
    Sorted,
    median,
    nearer,
)
from detectors.kernels.types import Bools, Floats, Ints
from detectors.kernels.windows import (
    block_maxima,
    by_group,
    held,
    in_blocks,
    last,
    pad,
    power_of_two_below,
    previous,
    run_lengths,
    slide,
    thinned,
    trailing_mean,
    trailing_sums,
)

__all__ = [
    "MAD_TO_SIGMA",
    "MEAN_DEVIATION_TO_SIGMA",
    "Bools",
    "Floats",
    "Ints",
    "Sorted",
    "block_maxima",
    "by_group",
    "count_true",
    "filled",
    "gaps_of",
    "has_sample",
    "held",
    "in_blocks",
    "last",
    "mean",
    "median",
    "nearer",
    "pad",
    "power_of_two_below",
    "previous",
    "ratio",
    "rows_with",
    "run_lengths",
    "samples_in",
    "slide",
    "stack",
    "thinned",
    "trailing_mean",
    "trailing_sums",
]
