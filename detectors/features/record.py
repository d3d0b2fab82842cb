"""A move far beyond anything in the healthy history. It needs no trained threshold."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from detectors.baseline.days import block_maxima_of
from detectors.baseline.first_days import YOUNG
from detectors.baseline.window import Window
from detectors.kernels import Floats, Sorted, filled, held, ratio
from detectors.series.detector import Evidence

WAYS: tuple[Literal[1, -1], ...] = (1, -1)
# A move that holds for the first number of steps must outdo all that held for the second.
HOLDS = {"record": (1, 1), "record_held": (8, 6)}
# The margin over a record is the ratio of two quantiles of the blocks' maxima, so it grows with the weight of
# the tail. Bursts on an idle series make any ratio, and are no tail.
MARGINS = 1.4, 1.75
LEVEL_SHARE = 0.33  # of the median
RANGE_SHARE = 0.15  # of the furthest sample that way, so that the tail of a spike is no record
SIGMAS = 3.3  # of the least spread on top of that, so that one more of a few events is no record
UNEXPLAINED = 0.5  # the share of the move that must be news to the baseline


@dataclass(frozen=True)
class Records:
    """Series × (hold, way), as distances from the median."""

    furthest: Floats
    limits: Floats

    @staticmethod
    def of(healthy: Window) -> "Records":
        summary, step, spread = healthy.summary, healthy.clock.step, healthy.least_spread()
        each = [held(way * healthy.departures, steps) for (_, steps), way in product(HOLDS.values(), WAYS)]
        maxima = Sorted(np.stack([block_maxima_of(moves, step) for moves in each], axis=1))
        furthest, high, usual = (filled(maxima.quantile(share)[..., 0]).clip(0) for share in (1, 0.9, 0.5))
        margin = ((high + spread) / (usual + spread)).clip(*MARGINS)
        margin[:, len(WAYS) :] = max(MARGINS)  # what holds is rarer, so its record is less sure
        spreads = np.hstack([healthy.least_spread(steps) for _, steps in HOLDS.values() for _ in WAYS])
        level = np.abs(summary.median - summary.resolution.zero)
        least = np.maximum(LEVEL_SHARE * level, RANGE_SHARE * np.tile(furthest[:, : len(WAYS)], len(HOLDS)))
        limits = np.maximum(margin * furthest + SIGMAS * spreads, least)
        # A young series breaks its records all day.
        return Records(furthest, np.where(summary.age * step >= YOUNG, limits, np.inf))

    def evidence(self, window: Window) -> Iterator[Evidence]:
        """It counts for nothing up to the record, and in full from the limit on."""
        departures = window.departures
        news = departures * (window.errors * departures >= UNEXPLAINED * departures**2)
        for place, (kind, way) in enumerate(product(HOLDS, WAYS)):
            furthest, limit = self.furthest[:, [place]], self.limits[:, [place]]
            move = held(way * news, HOLDS[kind][0], window.judged)
            yield Evidence(
                kind, way, move * filled(ratio(move - furthest, limit - furthest), 1).clip(0, 1), limit, 0
            )
