"""Seasonal ESD (Hochenbaum et al.), for each new sample as it comes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from detectors.baseline.calendar import DAY
from detectors.baseline.window import Window
from detectors.kernels import MAD_TO_SIGMA, Floats, Sorted, block_maxima, filled, mean, samples_in
from detectors.series.detector import Direction, Evidence, Verdict, both_ways, require, require_test
from detectors.series.generalized_esd import critical_value, require_esd
from detectors.series.quantiles import Quantiles

DAILY_MAXIMA = {"med_max": 0.5, "p95": 0.95, "p99": 0.99}


@dataclass(frozen=True, kw_only=True)
class SeasonalEsd:
    hybrid: bool = True
    direction: Direction = "both"
    alpha: float = 0.05
    max_anomalies: float = 0.02
    threshold: float | Literal["med_max", "p95", "p99"] | None = None  # lower values are never anomalies
    residual_threshold: float = 0  # nor are smaller residuals
    weight: float = 1

    def __post_init__(self) -> None:
        require_esd(self.max_anomalies, self.alpha, self.direction)
        require_test(weight=self.weight)
        require(self.residual_threshold >= 0, "residual_threshold must not be negative")
        require(
            self.threshold in DAILY_MAXIMA
            if isinstance(self.threshold, str)
            else np.isfinite(self.threshold or 0),
            "threshold must be a number, med_max, p95 or p99",
        )

    @property
    def context(self) -> int:
        return 0

    def fit(self, history: Window) -> "EsdModel":
        """Takes the anomalies out of the history, all those beyond the critical value at once."""
        residuals, least = history.residuals, history.least_spread()
        centre = filled(history.sorted_residuals.quantile(0.5))
        distances = Sorted(np.abs(residuals - centre))
        kept = total = distances.count
        for _ in range(2):
            spread = np.fmax(
                MAD_TO_SIGMA * distances.at(kept // 2) + history.summary.resolution.quantum / 2, least
            )
            limit = (spread * critical_value(kept, self.alpha, self.direction)).astype(np.float32)
            within = (distances.values <= limit).sum(axis=1, keepdims=True)
            kept = np.maximum(within, total - (self.max_anomalies * total).astype(int))
        if not self.hybrid:
            normal = np.where(np.abs(residuals - centre) <= distances.at(kept - 1), residuals, np.nan)
            centre, kept = filled(mean(normal)), samples_in(normal)
            spread = np.fmax(np.sqrt(mean((normal - centre) ** 2) * kept / np.maximum(kept - 1, 1)), least)
        # Equation 6 with the new sample among the others, restated for a centre and spread without it.
        freedom, sides = np.maximum(kept - 1, 1), 2 if self.direction == "both" else 1
        spread = spread * np.sqrt(1 + 1 / (freedom + 1))
        critical = -special.stdtrit(freedom, self.alpha / sides / (kept + 1)) * spread
        limit = np.fmax(critical, self._last_candidate(history.sorted_residuals, distances, centre))
        sizes = np.abs(self.sided(residuals - centre))
        return EsdModel(
            self, centre, limit.astype(np.float32), Quantiles.of(sizes, least), self._lowest_anomaly(history)
        )

    def sided(self, deviations: Floats) -> Floats:
        if self.direction == "both":
            return deviations
        return np.maximum(deviations, 0) if self.direction == "up" else np.minimum(deviations, 0)

    def _last_candidate(self, residuals: Sorted, distances: Sorted, centre: Floats) -> Floats:
        """ESD stops after `max_anomalies` of the samples, so it never reaches a nearer one than this."""
        rounds = np.maximum(self.max_anomalies * residuals.count, 1).astype(int)
        if self.direction == "down":
            return centre - residuals.at(rounds - 1)
        rank = residuals.count - rounds
        return residuals.at(rank) - centre if self.direction == "up" else distances.at(rank)

    def _lowest_anomaly(self, history: Window) -> Floats:
        if isinstance(self.threshold, str):
            maxima = block_maxima(history.samples, history.clock.steps_in(DAY))
            return Sorted(maxima).quantile(DAILY_MAXIMA[self.threshold])
        return history.summary.units.standard(-np.inf if self.threshold is None else self.threshold)


@dataclass(frozen=True)
class EsdModel:
    settings: SeasonalEsd
    centre: Floats
    limit: Floats  # larger deviations are anomalies
    sizes: Quantiles
    lowest_anomaly: Floats

    def _deviations(self, window: Window) -> Floats:
        """From the centre, and 0 where the direction or a threshold rules an anomaly out."""
        test, deviations = self.settings, window.now(window.residuals) - self.centre
        if test.threshold is not None:
            deviations *= window.now(window.samples) >= self.lowest_anomaly
        if test.residual_threshold:
            size = np.abs(deviations) * window.now(window.noise) * window.summary.units.scale
            deviations *= size >= test.residual_threshold
        return test.sided(deviations)

    def test(self, window: Window) -> Verdict:
        size = np.abs(self._deviations(window))
        return Verdict.of(self.sizes.p_value(size), size > self.limit, self.settings.weight)

    def evidence(self, window: Window) -> Iterator[Evidence]:
        return both_ways("residual", 1, self.limit, self._deviations(window))
