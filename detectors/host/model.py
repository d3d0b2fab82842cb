"""Fits and scores a batch of like hosts: those that have as many series of each signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from detectors.baseline.calendar import DAY, WEEK, Clock, block_for, lookback_steps
from detectors.baseline.model import Baseline, fit_baseline
from detectors.host.calibration import Calibration
from detectors.host.features import CONTEXT, SHORT, Features, fit_features
from detectors.host.forest import Forest, fit_forest
from detectors.host.parameters import HostParameters
from detectors.host.readings import Readings
from detectors.kernels import Floats, Ints, ratio
from detectors.scoring.controls import Method
from detectors.scoring.scale import to_score

CONTRIBUTORS = 5  # as many as an alert has room to name
GROWN_UP, GROWN_UP_STEPS = 12 * DAY, 256  # a host with fewer samples has not shown all that is normal for it
MOST_CAUTION = 3.5  # that of a host with one day of history


@dataclass(frozen=True)
class SignalHistory:
    values: Floats  # host × series × step
    clock: Clock  # covers the history, and then every step that is to be judged
    method: Method


@dataclass(frozen=True)
class HostScores:
    score: Floats  # host × step, NaN where the host has no sample
    raw_score: Floats  # the paper's s
    # Host × contributor × step, strongest first.
    series: Ints  # counted through the signals in order
    shares: Floats  # of the evidence, negative for a move down


@dataclass(frozen=True)
class SignalBaseline:
    baseline: Baseline
    method: Method

    def readings(self, values: Floats, stop: int, judged: int) -> Readings:
        """From host × series × step."""
        window = self.baseline.window(values.reshape(-1, values.shape[2]), stop, judged + CONTEXT, 0)
        return Readings.of(window, self.method, len(values))


@dataclass(frozen=True)
class HostModel:
    signals: list[SignalBaseline]
    forest: Forest
    features: Features
    calibration: Calibration

    def score(self, values: Sequence[Floats], stop: int, judged: int) -> HostScores:
        """For the last `judged` steps of each signal's host × series × step.

        These hold `steps_read` more steps, and end `stop` steps past the history.
        """
        now = Readings.join(
            [signal.readings(part, stop, judged) for signal, part in zip(self.signals, values, strict=True)]
        )
        recent = slice(1 - judged - SHORT, None)
        gaps = np.where(now.present[:, recent], 0, np.nan)
        raw = wanted = self.forest.score(now.points()[..., recent]) + gaps
        if now.muted.any():
            wanted = np.minimum(raw, self.forest.score(now.wanted_points()[..., recent]))
        features = self.features.wanted(now)[..., recent] * now.sensitivity[..., None]
        strength, each = self.calibration.strengths(features, wanted)
        score = to_score(strength) + gaps
        return HostScores(score[:, -judged:], raw[:, -judged:], *_contributors(each[..., -judged:]))


def steps_read(step: float) -> int:
    """How many steps before a judged one are read."""
    return CONTEXT + lookback_steps(step)


def fit_hosts(histories: Sequence[SignalHistory], parameters: HostParameters) -> HostModel:
    """The histories are of the same hosts and steps."""
    length, clock = histories[0].values.shape[2], histories[0].clock
    signals, readings = [], []
    for history in histories:
        baseline, window = fit_baseline(history.values.reshape(-1, length), history.clock)
        readings.append(Readings.of(window, history.method, len(history.values)))
        signals.append(SignalBaseline(baseline.since(-CONTEXT), history.method))
    past = Readings.join(readings)

    # The last week's worth of steps with a sample, which reaches back past an outage.
    week = max(clock.steps_in(WEEK), parameters.subsample)
    present = past.present
    trained = present & (present[:, ::-1].cumsum(axis=1)[:, ::-1] <= week)
    points = past.points()
    forest = fit_forest(points, trained, parameters)
    raw = np.where(present, forest.score(points), np.nan)

    features, values, floors = fit_features(past, clock.steps_in(DAY))
    grown_up = max(clock.steps_in(GROWN_UP), GROWN_UP_STEPS)
    caution = np.sqrt(grown_up / np.maximum(present.sum(axis=1, keepdims=True), 1)).clip(1, MOST_CAUTION)
    calibration = Calibration.fit(values, floors, raw, block_for(length, clock.step), caution)
    return HostModel(signals, forest, features, calibration)


def _contributors(strengths: Floats) -> tuple[Ints, Floats]:
    # Squares keep the noise of many quiet series from taking most of the whole.
    evidence = strengths.astype(float) ** 2
    series = np.argsort(-evidence, axis=1, kind="stable")[:, :CONTRIBUTORS]
    shares = np.copysign(ratio(evidence, evidence.sum(axis=1, keepdims=True)), strengths)
    return series, np.take_along_axis(shares, series, axis=1)
