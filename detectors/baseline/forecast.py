"""All that is expected of the steps of a history and those that follow it."""

from dataclasses import dataclass

import numpy as np

from detectors.baseline.first_days import following
from detectors.baseline.holidays import Leeway
from detectors.baseline.jobs import Job
from detectors.kernels import Bools, Floats, nearer


@dataclass(frozen=True)
class Forecast:
    """Series × step. A sample is judged against the nearest usual value, so a recovery is no anomaly."""

    usual: list[Floats]  # the first is at the recent level
    stalled: Floats  # how much less to expect if the trend has stopped
    idle: Floats  # the level that jobs rise from
    weekly_peaks: Floats  # above it
    jobs: list[Job]
    unseen: Bools
    noise: Floats  # as a multiple of the usual
    leeway: list[Leeway]  # on holidays, and for what comes once a month

    def during(self, steps: slice) -> "Forecast":
        parts = (self.stalled, self.idle, self.weekly_peaks, self.noise)
        stalled, idle, peaks, noise = (part[:, steps].copy() for part in parts)
        usual, jobs = [one[:, steps].copy() for one in self.usual], [job.during(steps) for job in self.jobs]
        leeway = [one.during(steps) for one in self.leeway]
        return Forecast(usual, stalled, idle, peaks, jobs, self.unseen[:, steps].copy(), noise, leeway)

    def errors(self, samples: Floats, step: float) -> Floats:
        plain = samples - self.usual[0]
        errors: Floats = plain
        for other in self.usual[1:]:
            errors = nearer(errors, samples - other)
        if self.stalled.any():
            errors = errors - errors.clip(np.minimum(-self.stalled, 0), np.maximum(-self.stalled, 0))
        errors = following(errors, plain, self.unseen, step)
        for leeway in self.leeway:
            errors = nearer(errors, leeway.beyond(samples))
        excess = samples - self.idle
        rows = np.flatnonzero(self.weekly_peaks.any(axis=1))
        peaks = np.where(self.weekly_peaks[rows] > 0, self.weekly_peaks[rows], np.nan)
        errors[rows] = nearer(errors[rows], excess[rows] - excess[rows].clip(0, peaks))
        for job in self.jobs:
            if len(rows := np.flatnonzero(job.height)):
                errors[rows] = job.take(rows).residuals(errors[rows], excess[rows])
        return errors
