"""Fits the parts of the baseline, and lays samples beside it: the history and new steps alike."""

from dataclasses import dataclass, replace

import numpy as np

from detectors.baseline.calendar import Clock, block_for, lookback_steps
from detectors.baseline.few_trials import FewTrials
from detectors.baseline.first_days import unseen_times
from detectors.baseline.forecast import Forecast
from detectors.baseline.holidays import Leeway, holiday_leeway, without_holidays
from detectors.baseline.jobs import LONGEST, JobState, fit_jobs, idle_level
from detectors.baseline.noise import NOISIEST, noise_by_hour
from detectors.baseline.resolution import Resolution
from detectors.baseline.units import LARGEST, Units
from detectors.baseline.usual import fit_usual
from detectors.baseline.weekly_jobs import weekly_peaks
from detectors.baseline.window import Summary, Window
from detectors.kernels import Floats, filled, has_sample, last, median, samples_in

BY_CHANCE = 0.02  # the share of steps at which two weeks of heavy-tailed noise can seem to agree


@dataclass(frozen=True)
class Baseline:
    """Steps are counted from the end of the history: -1 is its last, and 0 the first that can be judged."""

    summary: Summary
    few_trials: FewTrials
    forecast: Forecast
    clock: Clock
    first: int  # the step at which the forecast and the clock begin

    def since(self, first: int) -> "Baseline":
        """Forgets what is not needed for windows that start at `first` or later."""
        first = max(first - lookback_steps(self.clock.step), self.first)
        steps = slice(first - self.first, None)
        return replace(self, forecast=self.forecast.during(steps), clock=self.clock[steps], first=first)

    def window(
        self, values: Floats, stop: int, judged: int, context: int, more: Leeway | None = None
    ) -> Window:
        """`values` end just before step `stop`, and should start `lookback_steps` before the `context`.

        `more` is what else is usual at those steps, as distances from the recent level in the series' units.
        """
        samples, forecast, clock = self._beside(values, stop)
        if more:
            with np.errstate(over="ignore"):
                edges = last(np.stack([more.low, more.high]), samples.shape[1]) / self.summary.units.scale
            leeway = Leeway(*(forecast.usual[0] + edges.clip(-LARGEST, LARGEST).astype(np.float32)))
            forecast = replace(forecast, leeway=[*forecast.leeway, leeway])
        kept = slice(-judged - context, None)
        errors = forecast.errors(samples, clock.step)
        errors[self.summary.resolution.lone_events(samples) | self.few_trials.lone_failures(samples)] = 0
        parts = samples, errors, samples - forecast.usual[0], forecast.noise
        samples, errors, off_level, noise = (part[:, kept] for part in parts)
        return Window(clock[kept], self.summary, samples, errors, off_level, noise, stop, judged)

    def jobs(self, values: Floats, stop: int, judged: int) -> JobState:
        lookback = lookback_steps(self.clock.step)
        samples, forecast, _ = self._beside(values[:, -judged - lookback :], stop)
        return JobState.of(forecast.jobs, samples, forecast.idle, lookback, judged)

    def _beside(self, values: Floats, stop: int) -> tuple[Floats, Forecast, Clock]:
        start = max(stop - values.shape[1], self.first)
        steps = slice(start - self.first, stop - self.first)
        samples = self.summary.units.standard(values[:, start - stop :])
        return samples, self.forecast.during(steps), self.clock[steps]


def fit_baseline(history: Floats, clock: Clock) -> tuple[Baseline, Window]:
    """The baseline and the history beside it. `clock` covers the history, and every step to be judged."""
    history = without_holidays(history, clock)
    length, units = history.shape[1], Units.of(history)
    block, samples = block_for(length, clock.step), units.standard(history)
    resolution, age = (
        Resolution.of(samples, units, block),
        length - has_sample(samples).argmax(axis=1)[:, None],
    )
    # Smoothing reads a little ahead, and must not depend on where the clock ends.
    longer = clock.extended(min(clock.steps_in(LONGEST), length))
    usual = fit_usual(samples, longer, resolution.zero, age, block)

    idle = idle_level(usual.likeliest, longer)
    excess = samples - idle[:, :length]
    spread = filled(median(np.abs(np.diff(excess[:, -1024:])))) + resolution.least_spread()
    jobs = fit_jobs(excess, longer, spread, age)
    peaks, unseen = weekly_peaks(excess, longer, spread, jobs[0]), unseen_times(age, longer, usual.is_daily)
    leeway, noise = holiday_leeway(samples, usual.slope, longer), usual.scale.clip(1, NOISIEST)
    forecast = Forecast(usual.choices, usual.stalled, idle, peaks, jobs, unseen, noise, leeway)

    # The schedule says how often a job may fail, so an earlier miss must not raise the thresholds as well.
    past = replace(forecast, jobs=[job.forgiven() for job in jobs]).during(slice(length))
    errors = past.errors(samples, clock.step)
    noise = forecast.noise * noise_by_hour(errors / past.noise, longer, resolution.least_spread())
    forecast = replace(forecast, noise=noise).during(slice(len(clock)))

    flat = (np.abs(samples - errors - usual.base) <= resolution.rounding) & (noise[:, :length] == 1)
    has_job = np.any([job.ceiling > 0 for job in jobs], axis=0)
    patterned = has_job | (samples_in(np.where(flat, np.nan, samples)) > BY_CHANCE * samples_in(samples))
    summary = Summary(units, resolution, usual.median, usual.slope, age, usual.cycle, has_job, patterned)
    window = Window(
        clock[:length], summary, samples, errors, samples - past.usual[0], noise[:, :length], 0, length
    )
    return Baseline(summary, FewTrials.of(samples, units), forecast, clock, -length), window
