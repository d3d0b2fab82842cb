"""Until a day has been seen twice, or a weekend, a smooth move is no news. A sudden one still is."""

import numpy as np

from detectors.baseline.calendar import DAY, HOUR, Clock, lookback_steps
from detectors.kernels import Bools, Floats, Ints, last, nearer


def unseen_times(age: Ints, clock: Clock, is_daily: Bools) -> Bools:
    """Series × step: the times of which a history of `age` steps has shown too few."""
    days = age * (clock.step / DAY)
    resting = clock.weekend if clock.holidays is None else clock.weekend | clock.holidays
    unseen: Bools = (days < 2) | ((days < 13) & is_daily & resting)
    return unseen


def following(residuals: Floats, errors: Floats, unseen: Bools, step: float) -> Floats:
    """At unseen times, whatever `errors` the series had half an hour to an hour ago may go on."""
    rows = np.flatnonzero(unseen.any(axis=1))
    if not len(rows):
        return residuals
    longest, errors = int(np.clip(HOUR / step, 3, lookback_steps(step))), errors[rows]
    lags = (longest // 2, 3 * longest // 4, longest)
    earlier = [last(errors[:, :-lag], errors.shape[1]) for lag in lags]
    earlier.append(earlier[0] + 2 * (earlier[0] - earlier[-1]))  # where it was heading, if it speeds up
    beyond = errors - errors.clip(np.fmin.reduce(earlier), np.fmax.reduce(earlier))
    residuals = residuals.copy()
    residuals[rows] = nearer(residuals[rows], np.where(unseen[rows], beyond, np.nan))
    return residuals
