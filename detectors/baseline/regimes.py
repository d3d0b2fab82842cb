"""A history that is half at one level and half at another has no median day. This levels it first."""

import numpy as np

from detectors.kernels import Floats, Sorted, filled, in_blocks, mean, median, ratio, thinned

LEAST_DAYS = 3  # on each side of the change; a median shrugs off fewer, and a weekend has two
CLEAR = 0.3  # two levels must leave this share of the error of one, which weekends and drift do not


def levelled(values: Floats, day: int) -> Floats:
    """After one lasting change, the shorter part is given the level and the swing of the longer."""
    days = Sorted(thinned(in_blocks(values, day), 128))
    low, high = days.quantile(0.25), days.quantile(0.75)
    levels, swings = mean(days.values.clip(low, high))[..., 0], (high - low)[..., 0]
    count = levels.shape[1]
    if count < 2 * LEAST_DAYS:
        return values
    later = np.arange(count) >= np.arange(LEAST_DAYS, count - LEAST_DAYS + 1)[:, None]  # change × day
    before, after = (median(np.where(side, levels[:, None], np.nan)) for side in (~later, later))
    errors = filled(mean(np.abs(levels[:, None] - np.where(later, after, before)))[..., 0], np.inf)
    rows = np.flatnonzero(errors.min(axis=1) < CLEAR * mean(np.abs(levels - median(levels)))[:, 0])
    if not len(rows):
        return values
    newer = later[errors[rows].argmin(axis=1)]
    shorter = newer ^ (newer.sum(axis=1, keepdims=True) >= count / 2)
    level, own_level, swing, own_swing = (
        median(np.where(side, part[rows], np.nan))
        for part in (levels, swings)
        for side in (~shorter, shorter)
    )
    moved = level + (values[rows] - own_level) * filled(ratio(swing, own_swing), 1)
    values = values.copy()
    values[rows] = np.where(shorter.repeat(day, axis=1)[:, -values.shape[1] :], moved, values[rows])
    return values
