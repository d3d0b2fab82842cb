"""Sums over series for each step. Totals add, so batches, signals and the whole system are scored alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from detectors.baseline.calendar import block_for
from detectors.baseline.window import Window
from detectors.features.seen_before import Extremes
from detectors.kernels import Floats, block_maxima, filled, gaps_of, has_sample, last, slide
from detectors.scoring.controls import Controls
from detectors.series.detector import Evidence

# Strengths, and the q-value of each: about the share of healthy steps that reach it.
LEVELS = {0.4: 0.05, 0.85: 2e-4, 1: 5e-5, 1.4: 1e-5, 2: 3e-6, 4: 1e-6, 8: 3e-7}
PERSISTENT_LEVELS = {0.625: 2e-4, 0.75: 3e-5}
PERSISTENT_STEPS = 3  # the longest that a page should wait
WEAK_MARGIN = 1.8  # over a bad day, which puts normal noise at the q-values above

# The rows of the totals: how many series reach each level, then these.
COUNTS = len(LEVELS) + len(PERSISTENT_LEVELS)
JOINT, ENTROPY, SERIES, ENTROPY_SERIES = range(COUNTS, COUNTS + 4)
ROWS = ENTROPY_SERIES + 1


@dataclass(frozen=True)
class WeakEvidence:
    """Scales for two statistics that show moves too small to alert, and count only over many series."""

    persistence: Floats  # series × 1
    entropy: Floats

    @staticmethod
    def fit(history: Window, evidence: Sequence[Evidence]) -> "WeakEvidence":
        block, scales = block_for(history.judged, history.clock.step), []
        for one in _weak(history, evidence):
            past = Extremes.of(block_maxima(one.values, block))
            scales.append(filled(WEAK_MARGIN * np.sqrt(past.high * past.second) + one.critical, np.inf))
        return WeakEvidence(*scales)

    def strengths(self, controls: Controls, evidence: Sequence[Evidence]) -> list[Floats]:
        return [
            controls.cap(controls.strength(one, scale)) + gaps_of(one.values)
            for one, scale in zip(
                _weak(controls.window, evidence), (self.persistence, self.entropy), strict=True
            )
        ]


def _weak(window: Window, evidence: Sequence[Evidence]) -> tuple[Evidence, Evidence]:
    """The least of the last few residuals, which a heavy tail does not hide, and the entropy statistic."""
    residuals = last(window.residuals, window.judged + PERSISTENT_STEPS - 1)
    low, high = (slide(join, residuals, PERSISTENT_STEPS) for join in (np.minimum, np.maximum))
    least = window.least_spread()
    persistence = Evidence("persistence", 0, np.maximum(low, -high).clip(0), 3 * least, PERSISTENT_STEPS)
    unused = replace(persistence, values=np.full_like(low, np.nan))
    entropy = next((one for one in evidence if one.kind == "distribution"), unused)
    return persistence, replace(entropy, critical=np.ones_like(least))


def totals_of(strength: Floats, persistence: Floats, entropy: Floats) -> Floats:
    """From series × step: the whole strength, that of persistence, and the entropy test's."""
    sums = np.zeros((ROWS, strength.shape[1]), np.float32)
    for first, values, levels in ((0, strength, LEVELS), (len(LEVELS), persistence, PERSISTENT_LEVELS)):
        for row, level in enumerate(levels, first):
            sums[row] = (values >= level).sum(axis=0, dtype=np.int32)
            if not sums[row].any():
                break
    sums[SERIES] = has_sample(strength).sum(axis=0, dtype=np.int32)
    # -log q grows about linearly with strength. It is capped, so that one series cannot speak for many.
    sums[JOINT] = _exact_sum(np.fmin(np.fmax(12 * (strength - 0.425), 0), 3))
    sums[ENTROPY_SERIES] = has_sample(entropy).sum(axis=0, dtype=np.int32)
    sums[ENTROPY] = _exact_sum(16 * np.fmin(np.fmax(entropy, 0), 0.5) ** 2)
    return sums


def _exact_sum(terms: Floats) -> Floats:
    """Sixteenths add without rounding, so the order of the series does not matter."""
    total: Floats = np.rint(terms * 16).sum(axis=0) / 16
    return total
