"""What two series never do at once, such as both being high, though each often does it alone.

No straight line describes that, so the regression misses it, and among many series so does the forest.
"""

from dataclasses import dataclass

import numpy as np

from detectors.kernels import Bools, Floats, Ints, has_sample

FAR, NEAR = 0.4, 0.2  # on the way from the middle of a range to its end
SPELL = 12  # steps that count as one occasion
LEAST_CHANCES = 10  # on how many occasions two independent series would have met
MEETING_COST = 10  # in such chances; it lets a past incident pass


@dataclass(frozen=True)
class Exclusions:
    """Host × series × 1. Each series has one partner: that which it avoids most clearly."""

    side: Floats  # 1 for its high end, -1 for its low end, and 0 if it avoids none
    partner: Ints
    partner_side: Floats

    def depths(self, positions: Floats) -> Floats:
        """How far both series are towards the ends that exclude each other, with the sign of `side`."""
        theirs = positions[np.arange(len(positions))[:, None], self.partner[..., 0]]
        depth = np.minimum(self.side * positions, self.partner_side * theirs)
        return self.side * np.maximum(depth, 0)


def fit_exclusions(positions: Floats) -> Exclusions:
    """From host × series × step, where each series runs from -1 to 1."""
    hosts, series, _ = positions.shape
    ends = np.concatenate([positions, -positions], axis=1)
    present, far = has_sample(ends), ends > FAR
    share = far.sum(axis=2) / np.maximum(present.sum(axis=2), 1)
    chances = _occasions(far, present) * share[:, None]
    near = ends > NEAR
    merit = np.minimum(chances, chances.swapaxes(1, 2)) - MEETING_COST * _occasions(near, near)
    # Host × series × (its side, its partner's side, its partner).
    merit = merit.reshape(hosts, 2, series, 2, series).swapaxes(1, 2)
    merit = np.where(np.eye(series, dtype=bool)[:, None, None], 0, merit).reshape(hosts, series, -1)
    side, partner_side, partner = np.unravel_index(merit.argmax(axis=2, keepdims=True), (2, 2, series))
    signs = np.array([1, -1], np.float32)
    clear = merit.max(axis=2, keepdims=True) >= LEAST_CHANCES
    return Exclusions(signs[side] * clear, partner, signs[partner_side])


def _occasions(first: Bools, second: Bools) -> Floats:
    """For each pair of rows, how many spells' worth of steps both hold."""
    return first.astype(np.float32) @ second.astype(np.float32).swapaxes(1, 2) / SPELL
