"""Tukey's fences (Wang et al., section III-A)."""

from dataclasses import dataclass, field

import numpy as np

from detectors.baseline.window import Window
from detectors.kernels import Floats, Sorted
from detectors.series.contexts import Context
from detectors.series.detector import require
from detectors.series.limits import LEAST_SAMPLES, Box, LimitsModel, fit_limits, require_limits

QUARTILE = 0.6745  # of the standard normal distribution


@dataclass(frozen=True, kw_only=True)
class Tukey:
    k: float = 3
    smoothing: int = 1
    contexts: dict[Context, float] = field(default_factory=lambda: {"entire": 1})
    recent: int = 240

    def __post_init__(self) -> None:
        require(self.k > 0, "k must be above 0")
        require_limits(self)

    @property
    def context(self) -> int:
        return self.smoothing

    @property
    def reach(self) -> float:
        """A fence is k widths beyond the box."""
        return self.k + 0.5

    def fit(self, history: Window) -> LimitsModel:
        return fit_limits(self, history, sigmas_wide=2 * QUARTILE)

    def box(self, cells: Floats, history: Window) -> Box:
        """The middle of the quartiles, and the range between them."""
        ordered, quantum = Sorted(cells), history.summary.resolution.quantum / self.smoothing
        first, third = (ordered.quantile(share)[..., 0] for share in (0.25, 0.75))
        middle = np.where(ordered.count[..., 0] >= LEAST_SAMPLES, (first + third) / 2, np.nan)
        # A series that mostly idles has a tiny box, and would be outside its fences all day.
        outer = (ordered.quantile(0.99) - ordered.quantile(0.01))[..., 0] / 7
        least = np.maximum(outer, 2 * QUARTILE * history.least_spread(self.smoothing))
        return Box(middle, np.maximum(third - first + quantum / 2, least))
