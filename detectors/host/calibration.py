"""Turns a host's features and its forest's score into strengths, by their own past extremes.

There are two ways to alert. The host's strongest series are far from their baselines, which counts for more
the easier the forest finds the host to isolate. Or its series are in a combination never seen.
"""

from dataclasses import dataclass

import numpy as np

from detectors.features.seen_before import Extremes
from detectors.host.features import COMBINATIONS, DEVIATIONS, JUMP, MEAN, RESIDUAL, recent_mean
from detectors.kernels import Floats, block_maxima, filled, gaps_of, median

# These were set by hand, on servers 1 to 3 of ASD and on the hosts of benchmarks/host_simulation.py.
DEVIATION_MARGIN = 2.5
REPEAT_MARGIN = 1.3
COMBINATION_MARGIN = 2.0
STRONGEST = 4  # series, whose deviations are joined
TAIL = 4  # a spiky series is scaled down until what it does on five days is this many usual extremes
LONE_JUMP = 1.5  # usual extremes
FOREST_WEIGHT = 0.6
MOST_ISOLATION = 1.5  # in usual extremes; the forest cannot tell far outside from just outside
LOUDEST = 4.4  # limits that one series counts for at most, so that alone it cannot alert on a young host


@dataclass(frozen=True)
class Yardstick:
    """What is usual for a host."""

    up: Floats  # host × series × feature × 1
    down: Floats
    typical_raw: Floats  # host × 1
    raw_reach: Floats  # from there to the raw score's usual extreme

    def measure(self, features: Floats, raw: Floats) -> Floats:
        """The features as signed multiples of their past extremes. The forest amplifies the deviations."""
        multiples = filled(features / np.where(features > 0, self.up, self.down))
        isolation = filled(recent_mean(raw - self.typical_raw) / self.raw_reach)
        amplification = np.exp(FOREST_WEIGHT * (np.minimum(isolation, MOST_ISOLATION) - 1))
        multiples[:, :, DEVIATIONS] *= amplification[:, None, None]
        return multiples


@dataclass(frozen=True)
class Calibration:
    yardstick: Yardstick
    deviation_limit: Floats  # host × 1
    caution: Floats  # host × 1: how many times the evidence a young host needs

    @staticmethod
    def fit(features: Floats, floors: Floats, raw: Floats, block: int, caution: Floats) -> "Calibration":
        """`features` is host × series × feature × step. `raw` is host × step, and may have gaps."""
        up, down = (_sizes(side, block, floors) for side in (features, -features))
        typical = filled(median(raw), 0.5)
        reach = Extremes.of(block_maxima(recent_mean(raw - typical), block)).usual
        yardstick = Yardstick(up, down, typical, np.fmax(reach, 0) + 0.01)
        past = _joined(_deviations(yardstick.measure(features, raw))) + gaps_of(raw)
        return Calibration(yardstick, _limit(past, block), caution)

    def strengths(self, features: Floats, raw: Floats) -> tuple[Floats, Floats]:
        """The host's strength at each step, and that of each series, signed as its move is."""
        multiples = self.yardstick.measure(features, raw)
        deviations = _deviations(multiples) / self.deviation_limit[:, None]
        combinations = _largest(multiples[:, :, COMBINATIONS]) / COMBINATION_MARGIN
        combinations *= np.minimum(combinations**2, 1)  # a relation that only bends says little
        deviation = _joined(deviations.clip(-LOUDEST, LOUDEST))
        combination = np.minimum(np.abs(combinations).max(axis=1), LOUDEST)
        each = np.where((deviation >= combination)[:, None], deviations, combinations)
        return np.maximum(deviation, combination) / self.caution, each


def _deviations(multiples: Floats) -> Floats:
    """A series deviates most when it is far from its baseline and has only just got there."""
    distance = _largest(multiples[:, :, [RESIDUAL, MEAN]])
    # The return from an anomaly is a jump too, so a jump counts for little more than the distance does.
    jump = np.minimum(np.abs(multiples[:, :, JUMP]), np.abs(distance) + LONE_JUMP)
    deviations: Floats = np.copysign((np.abs(distance) + jump) / 2, distance)
    return deviations


def _largest(multiples: Floats) -> Floats:
    """Of each series' features, the one furthest from 0."""
    high, low = multiples.max(axis=2), multiples.min(axis=2)
    largest: Floats = np.where(high >= -low, high, low)
    return largest


def _joined(deviations: Floats) -> Floats:
    """The root mean square of the strongest series."""
    top = np.sort(deviations**2, axis=1)[:, -STRONGEST:]
    joined: Floats = np.sqrt(sum(top.swapaxes(0, 1)) / top.shape[1])
    return joined


def _sizes(features: Floats, block: int, floors: Floats) -> Floats:
    """Deviations go by their usual extreme, since they are judged again once they are joined."""
    past = Extremes.of(block_maxima(features, block))
    sizes = np.concatenate(
        [np.maximum(past.usual, past.fifth / TAIL)[:, :, DEVIATIONS], past.third[:, :, COMBINATIONS]], axis=2
    )
    return filled(np.maximum(sizes, 0) + floors, np.inf)


def _limit(joined: Floats, block: int) -> Floats:
    """Well above the usual extreme and the third worst day. Without a past, nothing reaches it."""
    past = Extremes.of(block_maxima(joined, block))
    usual, third = past.usual + 0.1, past.third + 0.1
    return filled(np.maximum(DEVIATION_MARGIN * np.sqrt(usual * third), REPEAT_MARGIN * third), np.inf)
