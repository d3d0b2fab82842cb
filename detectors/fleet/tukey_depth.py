"""The Tukey test (Gabel, Algorithm 3.2): does a member keep lying at the edge of the fleet?"""

from functools import lru_cache

import numpy as np

from detectors.fleet.geometry import TIE, below_and_above
from detectors.kernels import Floats, Ints

EXACT_MEMBERS = 200
_FEWEST_LINES = 96
_FAN_BUDGET = 100_000  # lines × members: in a smaller fleet each miscounted member weighs more
# Angles are whole numbers, so that every row can be searched at once without losing digits.
_HALF_TURN = 1 << 40
_SAME_ANGLE = 1 << 12


@lru_cache(maxsize=32)
def random_projections(count: int, counters: int, seed: int) -> Floats:
    return np.random.default_rng(seed).normal(size=(count, counters, 2))


def depth_scores(points: Floats, projections: Floats) -> Floats:
    """Step × member, from step × member × counter."""
    steps, members, _ = points.shape
    planes = (points[:, None] @ projections).reshape(-1, members, 2)
    exact = members <= EXACT_MEMBERS
    depths = exact_depths(planes) if exact else np.array([fan_depths(plane) for plane in planes])
    scores: Floats = 2 * depths.reshape(steps, -1, members).mean(axis=1) / (members - 1)
    return scores


def exact_depths(planes: Floats) -> Ints:
    """The fewest points in a closed half-plane through each point of a plane × point × 2 array.

    That is all but the most that fit in an open half-plane, which can be taken to begin at a point.
    """
    count = planes.shape[1]
    x, y = (
        (axis[:, None, :] - axis[:, :, None]).reshape(-1, count) for axis in (planes[..., 0], planes[..., 1])
    )
    apart = np.abs(x) + np.abs(y) > TIE
    angles = (np.arctan2(y, x) * (_HALF_TURN / np.pi)).astype(np.int64)
    rows = np.arange(len(angles))[:, None]
    # Equal points lie in no open half-plane: they go beyond the reach of any search.
    angles = np.sort(np.where(apart, angles, 4 * _HALF_TURN), axis=1) + rows * (16 * _HALF_TURN)
    others = apart.sum(axis=1, keepdims=True)
    ends = angles + (_HALF_TURN - _SAME_ANGLE)
    ahead, wrapped = np.searchsorted(angles.ravel(), [ends, ends - 2 * _HALF_TURN]) - rows * count
    first = np.arange(count)
    inside = np.where(first < others, ahead - first + wrapped, 0)
    depths: Ints = count - inside.max(axis=1).reshape(-1, count)
    return depths


def fan_depths(plane: Floats) -> Ints:
    """The least depth over a fan of lines, for a point × 2 array: never below the exact one."""
    angles = _fan(plane, max(_FEWEST_LINES, _FAN_BUDGET // len(plane)))
    below, above = below_and_above(
        np.outer(np.cos(angles), plane[:, 1]) - np.outer(np.sin(angles), plane[:, 0])
    )
    depths: Ints = len(plane) - np.maximum(below, above).max(axis=0)
    return depths


def _fan(plane: Floats, lines: int) -> Floats:
    """Counts change at the slopes between points, so the fan is dense where those are."""
    x, y = np.concatenate([plane - np.roll(plane, shift, axis=0) for shift in range(1, 17)]).T
    slopes = np.unique(np.round(np.arctan2(y, x) % np.pi, 7))
    between: Floats = slopes + np.diff(slopes, append=slopes[0] + np.pi) / 2
    return between[:: -(-len(between) // lines)]


def bound(scores: Floats, steps: Floats) -> Floats:
    """The p-values for each member's score, averaged over its `steps`."""
    members = len(scores)
    shortfall = np.maximum(0, scores.mean() - scores)
    p: Floats = (members + 1) * np.exp(-2 * steps * members * shortfall**2 / (members**0.5 + 3) ** 2)
    return p
