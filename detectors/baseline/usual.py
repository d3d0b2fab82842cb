"""Puts trend, cycles, level and phase together, into the values that are usual at each step."""

from dataclasses import dataclass

import numpy as np

from detectors.baseline.calendar import DAY, Clock
from detectors.baseline.cycles import fit_cycles
from detectors.baseline.level import LEVEL_BLOCKS, fit_level
from detectors.baseline.phase import like_another_day, phase_correction
from detectors.baseline.regimes import levelled
from detectors.baseline.sawtooth import free_swing
from detectors.baseline.trend import fit_trend
from detectors.kernels import Bools, Floats, Ints, filled, has_sample, median, ratio, thinned


@dataclass(frozen=True)
class Usual:
    # Series × step:
    choices: list[Floats]  # low and high at the recent level, and then at the old one
    likeliest: Floats
    scale: Floats  # of the recent level, as a multiple of the old
    stalled: Floats  # how much less to expect if the trend has stopped
    # Series × 1:
    slope: Floats
    median: Floats  # without the trend
    base: Floats  # without the cycles too
    cycle: Ints  # 0 for none, 1 for daily, 2 for weekly
    is_daily: Bools


def fit_usual(samples: Floats, clock: Clock, zero: Floats, age: Ints, block: int) -> Usual:
    """At every step of `clock`, which runs on past the samples."""
    length, day = samples.shape[1], clock.steps_in(DAY)
    steps, slope = np.arange(-length, len(clock) - length, dtype=np.float32), fit_trend(samples, clock)
    trend = slope * steps
    detrended = samples - trend[:, :length]
    centre = filled(median(thinned(detrended, 1024)))

    halfway = centre - slope * (age / 2).astype(np.float32) - zero
    growth = filled(ratio(centre + trend - zero, halfway), 1).clip(0.5, 2)
    swing, steady = free_swing(samples, clock, block), levelled(detrended, day)
    cycles = fit_cycles(steady, clock, (age >= 2 * day) & (swing == 0), np.where(slope != 0, growth, 1))
    typical = cycles.daily + cycles.weekly
    base = filled(median(thinned(steady - typical[:, :length], 1024)))

    level = fit_level(samples, trend + base + typical, zero, block, swing)
    old = trend + base + cycles.daily
    recent = old + level.shift + (level.scale - 1) * (old - zero)
    if cycles.is_daily.any():
        errors = samples - (recent + level.scale * cycles.weekly)[:, :length]
        recent += phase_correction(errors, level.scale * cycles.daily, clock, block)
    choices: list[Floats] = [recent + level.scale * part for part in (cycles.low, cycles.high)]
    if cycles.is_weekly.any():
        holiday = trend[:, length:] + like_another_day(detrended, typical + base, clock, max(block // 4, 2))
        for choice in choices:
            np.copyto(choice[:, length:], holiday, where=cycles.is_weekly & has_sample(holiday))

    # The recent level is that of a time about this long ago.
    stale = LEVEL_BLOCKS * block / 2 + np.where(steps < 0, steps % block, steps)
    return Usual(
        choices=[*choices, old + cycles.low, old + cycles.high],
        likeliest=recent + level.scale * cycles.weekly,
        scale=level.scale,
        stalled=slope * stale,
        slope=slope,
        median=centre,
        base=base,
        cycle=np.maximum(cycles.is_daily, 2 * cycles.is_weekly),
        is_daily=cycles.is_daily,
    )
