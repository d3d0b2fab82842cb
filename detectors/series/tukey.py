"""Tukey's fences (Wang et al., section III-A)."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from detectors.baseline.window import Window
from detectors.kernels import Floats, Ints, Sorted, by_group, filled, median, samples_in
from detectors.series.contexts import CONTEXTS, Context, combine, grouped, groups, held_out, require_contexts
from detectors.series.detector import Evidence, Verdict, both_ways, require, require_test
from detectors.series.quantiles import Quantiles

QUARTILE = 0.6745  # of the standard normal distribution
LEAST_SAMPLES = 8  # a group with fewer gives no verdict


@dataclass(frozen=True, kw_only=True)
class Tukey:
    k: float = 3
    smoothing: int = 1
    contexts: dict[Context, float] = field(default_factory=lambda: {"entire": 1})
    recent: int = 240

    def __post_init__(self) -> None:
        require(self.k > 0, "k must be above 0")
        require(self.recent >= LEAST_SAMPLES, f"recent must be at least {LEAST_SAMPLES} steps")
        require_test(smoothing=self.smoothing)
        require_contexts({str(name): weight for name, weight in self.contexts.items()}, CONTEXTS)

    @property
    def context(self) -> int:
        return self.smoothing + 3

    def fit(self, history: Window) -> "TukeyModel":
        values, fences = history.mean(history.detrended, self.smoothing), []
        for context in self.contexts:
            box = past = self._box(grouped(values, context, history.clock, self.recent), history)
            own, other = held_out(context, history.clock, self.recent)
            if context != "entire":
                past = self._box(by_group(values, own, max(own.max(), other.max()) + 1), history)
            width = filled(median(box.width), history.least_spread())
            distances = np.abs(past.distances(values, other))
            # Until the past can tell, the series is taken to be normal.
            least = np.where(
                samples_in(distances), history.least_spread(self.smoothing) / width, 0.5 / QUARTILE
            )
            fences.append(Fences(box, width, Quantiles.of(distances, least)))
        return TukeyModel(self, fences)

    def _box(self, cells: Floats, history: Window) -> "Box":
        ordered, quantum = Sorted(cells), history.summary.resolution.quantum / self.smoothing
        first, third = (ordered.quantile(share)[..., 0] for share in (0.25, 0.75))
        middle = np.where(ordered.count[..., 0] >= LEAST_SAMPLES, (first + third) / 2, np.nan)
        # A series that mostly idles has a tiny box, and would be outside its fences all day.
        outer = (ordered.quantile(0.99) - ordered.quantile(0.01))[..., 0] / 7
        least = np.maximum(outer, 2 * QUARTILE * history.least_spread(self.smoothing))
        return Box(middle, np.maximum(third - first + quantum / 2, least))


@dataclass(frozen=True)
class Box:
    """For each series and group, the middle of the quartiles and the range between them."""

    middle: Floats
    width: Floats

    def distances(self, values: Floats, group: Ints) -> Floats:
        """From the middle, in interquartile ranges. A fence is k + 1/2 away."""
        if self.middle.shape[1] == 1:
            return (values - self.middle) / self.width
        return (values - self.middle.take(group, axis=1)) / self.width.take(group, axis=1)


@dataclass(frozen=True)
class Fences:
    box: Box
    usual_width: Floats
    distances: Quantiles


@dataclass(frozen=True)
class TukeyModel:
    settings: Tukey
    fences: list[Fences]

    def _distances(self, window: Window, values: Floats) -> Iterator[Floats]:
        for context, fences in zip(self.settings.contexts, self.fences, strict=True):
            yield fences.box.distances(values, groups(context, window.clock[-window.judged :]))

    def test(self, window: Window) -> Verdict:
        test = self.settings
        sizes = map(np.abs, self._distances(window, window.mean(window.detrended, test.smoothing)))
        return combine(
            [
                Verdict.of(fences.distances.p_value(size), size > test.k + 0.5, weight)
                for fences, size, weight in zip(self.fences, sizes, test.contexts.values(), strict=True)
            ]
        )

    def evidence(self, window: Window) -> Iterator[Evidence]:
        """How far out the value lies in the first context, as far as the baseline does not explain that."""
        test, unit = self.settings, self.fences[0].usual_width
        for kind, longer in (("extreme", 1), ("extreme_mean", 4)):
            width = test.smoothing + longer - 1
            means = window.summary.median + window.pooled(window.departures, width)
            outlying = unit * next(self._distances(window, means))
            critical = unit * ((test.k + 0.5) / longer**0.5)
            yield from both_ways(kind, width, critical, outlying, window.lasting(window.errors, width))
