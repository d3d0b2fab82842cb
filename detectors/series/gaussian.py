"""Gaussian limits over the entire or the recent past (Wang et al., sections II and III-B)."""

from dataclasses import dataclass, field

import numpy as np

from detectors.baseline.window import Window
from detectors.kernels import Floats, filled, mean, ratio, samples_in
from detectors.series.contexts import Context
from detectors.series.detector import require
from detectors.series.limits import LEAST_SAMPLES, Box, LimitsModel, fit_limits, require_limits


@dataclass(frozen=True, kw_only=True)
class Gaussian:
    sigmas: float = 3
    smoothing: int = 1
    contexts: dict[Context, float] = field(default_factory=lambda: {"entire": 1, "recent": 1})
    recent: int = 240

    def __post_init__(self) -> None:
        require(self.sigmas > 0, "sigmas must be above 0")
        require_limits(self, ("entire", "recent"))  # by the hour, it is MASF

    @property
    def context(self) -> int:
        return self.smoothing

    @property
    def reach(self) -> float:
        return self.sigmas

    def fit(self, history: Window) -> LimitsModel:
        return fit_limits(self, history, sigmas_wide=1)

    def box(self, cells: Floats, history: Window) -> Box:
        """The mean and the standard deviation."""
        count, centre = samples_in(cells)[..., 0], mean(cells)
        squares = np.square(filled(cells - centre), dtype=float).sum(axis=2)
        spread = np.sqrt(filled(ratio(squares, count - 1.0)).clip(0)).astype(cells.dtype)
        middle = np.where(count >= LEAST_SAMPLES, centre[..., 0], np.nan)
        return Box(middle, np.maximum(spread, history.least_spread(self.smoothing)))
