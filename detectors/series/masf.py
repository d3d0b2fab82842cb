"""MASF: Gaussian limits for each hour of the day and day of the week (Wang et al., section II)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from detectors.baseline.calendar import DAY, HOUR, WEEK
from detectors.baseline.window import Window
from detectors.kernels import (
    MAD_TO_SIGMA,
    Floats,
    by_group,
    filled,
    mean,
    median,
    ratio,
    samples_in,
    thinned,
)
from detectors.series.contexts import GROUPS, groups, held_out
from detectors.series.detector import Evidence, Verdict, both_ways, require, require_test
from detectors.series.quantiles import Quantiles

LEAST_SAMPLES = 12  # an hour with fewer uses the same hour of every day, or else the whole history


@dataclass(frozen=True, kw_only=True)
class Masf:
    sigmas: float = 3
    smoothing: int = 1
    by: Literal["time_of_day", "time_of_week"] = "time_of_week"
    weight: float = 1

    def __post_init__(self) -> None:
        require(self.sigmas > 0, "sigmas must be above 0")
        require(self.by in GROUPS, "by must be time_of_day or time_of_week")
        require_test(weight=self.weight, smoothing=self.smoothing)

    @property
    def context(self) -> int:
        return self.smoothing

    def fit(self, history: Window) -> "MasfModel":
        values, clock = history.mean(history.levelled, self.smoothing), history.clock
        own, other = held_out(self.by, clock, 0)
        cells = by_group(values, own, 2 * GROUPS[self.by])
        count, centre = samples_in(cells)[..., 0].astype(np.float32), filled(mean(cells))
        halves = np.stack([count, centre[..., 0], filled((cells - centre) ** 2).sum(axis=2)])
        whole = _merge(halves.reshape(3, len(values), -1, 2))
        enough = max(LEAST_SAMPLES, 1.5 * clock.steps_in(HOUR))  # more than one visit to the hour
        centre, spread = _limits(whole, 1, enough)
        least = filled(self._next_visit_spread(history, values, centre))
        # Each half of the days is judged by the other, which is how a new day is judged by both.
        centres, spreads = (part.take(other, axis=1) for part in _limits(halves, 2, enough / 2))
        past = history.kept[repr(self)] = (values - centres) / self.floored(spreads, least, history)
        usual = np.fmax(median(spread), np.maximum(least, history.least_spread(self.smoothing)))
        floor = np.where(samples_in(past), history.least_spread(self.smoothing) / usual, 1)
        ahead = np.unique(groups(self.by, history.ahead))  # the whole week would be a sixth of all models
        return MasfModel(
            self, centre[:, ahead], spread[:, ahead], least, usual, Quantiles.of(np.abs(past), floor)
        )

    def floored(self, spread: Floats, least: Floats, window: Window) -> Floats:
        return np.fmax(
            spread, np.maximum(least * window.now(window.noise), window.least_spread(self.smoothing))
        )

    def _next_visit_spread(self, history: Window, values: Floats, centre: Floats) -> Floats:
        """How far new samples will lie from their hour's mean.

        An hour's samples are correlated, so they lie closer to their own mean than the series' variance
        says, and new ones lie further from it by as much.
        """
        clock = history.clock
        weekly = self.by == "time_of_week" and len(clock) >= clock.steps_in(WEEK + DAY)
        lag = min(clock.steps_in(WEEK if weekly else DAY), len(clock) // 2)
        between = median(np.abs(thinned(values[:, lag:] - values[:, : len(clock) - lag], 512)))
        own = centre.take(groups(self.by, clock), axis=1)
        within = median(np.abs(thinned(values - own, 512)))
        spread: Floats = MAD_TO_SIGMA * np.sqrt(np.maximum(between**2 - within**2, 0))
        return spread


def _merge(moments: Floats) -> Floats:
    """Joins counts, means and sums of squares along the last axis."""
    count, centre, squares = np.ascontiguousarray(moments)
    total = count.sum(axis=-1)
    pooled = filled(ratio((count * centre).sum(axis=-1), total))
    return np.stack([total, pooled, (squares + count * (centre - pooled[..., None]) ** 2).sum(axis=-1)])


def _limits(moments: Floats, halves: int, enough: float) -> tuple[Floats, Floats]:
    """Each hour's mean and standard deviation. One with too few samples takes those of a wider group."""
    own = coarse = moments
    for size in (24 * halves, halves):
        coarse = _merge(coarse.reshape(3, coarse.shape[1], -1, size).swapaxes(2, 3))
        own = np.where(own[0] >= enough, own, np.tile(coarse, own.shape[2] // size))
    count, centre, squares = own
    return np.where(count > 0, centre, np.nan), np.sqrt(ratio(squares, count - 1).clip(0))


@dataclass(frozen=True)
class MasfModel:
    settings: Masf
    centre: Floats  # series × hour, for the hours ahead
    spread: Floats
    least_spread: Floats  # series × 1, at an hour of usual noise
    usual_spread: Floats
    distances: Quantiles

    def _sigmas(self, window: Window) -> Floats:
        test = self.settings
        if window.is_history:
            return window.kept[repr(test)]
        ahead = np.unique(groups(test.by, window.ahead))
        group = ahead.searchsorted(groups(test.by, window.clock[-window.judged :]))
        spread = test.floored(self.spread.take(group, axis=1), self.least_spread, window)
        return (window.mean(window.levelled, test.smoothing) - self.centre.take(group, axis=1)) / spread

    def test(self, window: Window) -> Verdict:
        sigmas = np.abs(self._sigmas(window))
        return Verdict.of(self.distances.p_value(sigmas), sigmas > self.settings.sigmas, self.settings.weight)

    def evidence(self, window: Window) -> Iterator[Evidence]:
        """How far the value lies from its hour's mean, as far as the baseline does not explain that."""
        test, unit = self.settings, self.usual_spread
        residuals = window.mean(window.residuals, test.smoothing)
        return both_ways(
            "for_the_hour", test.smoothing, test.sigmas * unit, unit * self._sigmas(window), residuals
        )
