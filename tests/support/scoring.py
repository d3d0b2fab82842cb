"""Fits a block of series once, and judges the steps that follow, without the engine."""

import numpy as np

from detectors.baseline.calendar import Clock
from detectors.baseline.model import fit_baseline
from detectors.scoring.controls import Method
from detectors.scoring.series import fit_series

MONDAY = 1_767_571_200  # 2026-01-05 00:00 UTC
STEP = 300
DAY = 288  # steps
HISTORY = 14 * DAY


def clock(length, step=STEP):
    return Clock(step, MONDAY + step * np.arange(length, dtype=float))


def score(values, history=HISTORY, *, step=STEP, **method):
    """The `Scores` of every step after the first `history`. Other keywords are those of `Method`."""
    values = np.atleast_2d(values)
    judged = values.shape[1] - history
    model, _ = fit_series(values[:, :history], clock(values.shape[1], step), Method(**method))
    return model.score(values, judged, judged)


def windows(values, history=HISTORY, *, step=STEP):
    """What a detector is fitted to, and what it then judges."""
    values = np.atleast_2d(values)
    judged = values.shape[1] - history
    baseline, past = fit_baseline(values[:, :history], clock(values.shape[1], step))
    return past, baseline.window(values, judged, judged, history)


def verdict(detector, values, history=HISTORY, *, step=STEP):
    """One detector's p-values and flags for every step after the first `history`."""
    past, new = windows(values, history, step=step)
    return detector.fit(past).test(new)


def autocorrelated(rng, shape, correlation):
    """Normal noise with variance 1, and this correlation between neighbouring steps."""
    noise = rng.normal(size=shape)
    for step in range(1, noise.shape[-1]):
        noise[..., step] = correlation * noise[..., step - 1] + (1 - correlation**2) ** 0.5 * noise[..., step]
    return noise


def daily_wave(length):
    """From -1 at midnight to 1 at noon."""
    return -np.cos(2 * np.pi * np.arange(length) / DAY)
