"""Daily and weekly cycles, as medians by slot.

A step is always predicted from the other days or weeks, never its own. So the errors on the history
are as large as those to come, and a step without a sample gets a forecast by the same rule.
"""

from dataclasses import dataclass

import numpy as np

from detectors.baseline.calendar import DAY, HOUR, Clock
from detectors.kernels import (
    Bools,
    Floats,
    Sorted,
    filled,
    gaps_of,
    in_blocks,
    mean,
    median,
    middles_of_others,
    pad,
    samples_in,
    thinned,
    trailing_mean,
)

DAILY_ERROR = 0.98  # a cycle is kept if it cuts the mean error to this share, which noise alone does not
WEEKLY_ERROR = 0.9  # stricter, since there are fewer weeks than days
SHARP = 4  # standard errors from which a detail of a cycle is real, and is not smoothed away
MEAN_TO_SIGMA = 1.25  # √(π/2): σ over the mean error of normal noise, and a median's error over a mean's


@dataclass(frozen=True)
class Cycles:
    """Series × step, around 0. Where past weeks disagree, both their `low` and their `high` are usual."""

    daily: Floats
    weekly: Floats  # the typical departure from the daily cycle
    low: Floats
    high: Floats
    is_daily: Bools  # series × 1
    is_weekly: Bools


def fit_cycles(values: Floats, clock: Clock, allowed: Bools, growth: Floats) -> Cycles:
    """The cycles of detrended `values`, at every step of `clock`, which runs on past them.

    Only the `allowed` series get any. `growth` is the trend as a factor, for a swing that grows with it.
    """
    slots, length = clock.steps_in(DAY), values.shape[1]
    if length < 2 * slots:
        flat, no = np.zeros((len(values), len(clock)), values.dtype), np.zeros((len(values), 1), bool)
        return Cycles(flat, flat, flat, flat, no, no)
    # Whole wall-clock days, one of which ends where the history does.
    position = (
        np.rint((clock.local - clock.local[length - 1]) / max(DAY / slots, clock.step)).astype(np.intp) - 1
    )
    position -= position.min() // slots * slots
    smoothing = clock.steps_in(HOUR) // 2 * 2 + 1

    def on_the_wall(steps: Floats) -> Floats:
        days = (position.max() + smoothing) // slots + 1
        wall = np.full((len(values), days * slots), np.nan, values.dtype)
        wall[:, position[:length]] = steps
        return wall

    daily, is_daily = _daily(on_the_wall(values), slots, smoothing)
    is_daily &= allowed
    daily = _grown(daily.take(position, axis=1) * is_daily, values, growth)
    rest = values - daily[:, :length]
    rest -= filled(median(thinned(rest, 512)))
    if length < 8 * slots:
        flat = np.zeros_like(daily)
        return Cycles(daily, flat, flat, flat, is_daily, np.zeros_like(is_daily))
    *weekly, is_weekly = _weekly(on_the_wall(rest), slots, smoothing)
    typical, low, high = ((part * allowed).take(position, axis=1) for part in weekly)
    return Cycles(daily, typical, low, high, is_daily, is_weekly & allowed)


def _daily(wall: Floats, slots: int, smoothing: int) -> tuple[Floats, Bools]:
    days = wall.reshape(len(wall), -1, slots)
    shapes = days - _day_levels(days)
    low, high = middles_of_others(shapes)
    shapes, raw = shapes.reshape(wall.shape), ((low + high) / 2).reshape(wall.shape)
    others = np.maximum(samples_in(wall) / slots - 1, 1).astype(wall.dtype)
    standard_error = MEAN_TO_SIGMA**2 * mean(np.abs(shapes - raw)) / np.sqrt(others)
    profile = filled(_smooth(raw, smoothing, SHARP * standard_error))
    flat = median(thinned(shapes, 1024))
    return profile, mean(np.abs(shapes - profile)) < DAILY_ERROR * mean(np.abs(shapes - flat))


def _day_levels(days: Floats) -> Floats:
    """Each day's mean within its quartiles; unlike the median it is steady on a square wave."""
    ordered = Sorted(thinned(days, 128))
    levels = mean(ordered.values.clip(ordered.quantile(0.25), ordered.quantile(0.75)))
    # Part of a day tells its time, not its level.
    whole: Floats = np.where(ordered.count >= 0.75 * ordered.count.max(axis=1, keepdims=True), levels, np.nan)
    return filled(whole, median(whole[..., 0])[..., None])


def _smooth(raw: Floats, width: int, sharp: Floats) -> Floats:
    """Averages noise away, but keeps edges and short jobs that stand out by more than `sharp`."""
    smooth = trailing_mean(pad(raw, after=width // 2), width, raw.shape[1], least=0)
    detail = filled(raw - smooth)
    return smooth + detail * (np.abs(detail) > sharp)


def _grown(daily: Floats, values: Floats, growth: Floats) -> Floats:
    """The swing grows with the trend if that fits better, as it does for traffic."""
    if (growth == 1).all():
        return daily
    grown = daily * growth
    errors = [spread_of(values - cycle[:, : values.shape[1]]) for cycle in (grown, daily)]
    return np.where(errors[0] < errors[1], grown, daily)


def spread_of(values: Floats) -> Floats:
    """The mean distance from the median."""
    sample = thinned(values, 1024)
    return mean(np.abs(sample - median(sample)))


def _weekly(rest: Floats, slots: int, smoothing: int) -> tuple[Floats, Floats, Floats, Bools]:
    """The typical departure from the daily cycle, and the lower and the higher usual one."""
    week, length = 7 * slots, rest.shape[1]
    is_weekly = _repeats_weekly(rest, slots, smoothing)
    noise = MEAN_TO_SIGMA * mean(np.abs(np.diff(rest))) / 2**0.5
    departures = _smooth(rest, smoothing, SHARP * noise) + gaps_of(rest)
    weeks = middles_of_others(in_blocks(departures, week))
    low, high = (filled(middle.reshape(len(rest), -1)[:, -length:]) for middle in weeks)
    # What only one other week showed may have been an incident, so no departure is usual as well.
    alone = low == high
    typical, agreed = (low + high) / 2, np.minimum(np.maximum(low, 0), high)
    low, high = np.where(alone, np.minimum(low, 0), low), np.where(alone, np.maximum(high, 0), high)
    close = high - low < 2 * noise
    low, high = np.where(close, typical, low), np.where(close, typical, high)
    # A series with no weekly cycle, or none yet, may still do as all other weeks did.
    agreed *= np.abs(agreed) > SHARP * np.maximum(noise / 2, median(np.abs(thinned(departures, 512))))
    low, high = (
        np.where(is_weekly, low, np.minimum(agreed, 0)),
        np.where(is_weekly, high, np.maximum(agreed, 0)),
    )
    return typical * is_weekly, low, high, is_weekly


def _repeats_weekly(rest: Floats, slots: int, smoothing: int) -> Bools:
    """Whether a week ago predicts a day better than nothing does, and better than any nearer day."""
    days = trailing_mean(rest, smoothing, rest.shape[1]).reshape(len(rest), -1, slots)[
        ..., :: smoothing // 2 + 1
    ]
    hourly, day = days.reshape(len(rest), -1), days.shape[2]
    hourly = hourly - median(hourly)
    changes = [hourly[:, lag * day :] - hourly[:, : -lag * day] for lag in range(1, 8)]
    *nearer, weekly = (mean(np.abs(change - mean(change))) for change in changes)
    seen = samples_in(changes[-1]) >= day
    size = mean(np.abs(hourly[:, 7 * day :]) + np.abs(hourly[:, : -7 * day])) / 2
    repeats: Bools = seen & (weekly < WEEKLY_ERROR * np.fmin(size, np.fmin.reduce(nearer)))
    return repeats
