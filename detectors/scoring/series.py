"""Fits every detector to a block of series, and turns their evidence into scores and bands."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from detectors.baseline.calendar import Clock
from detectors.baseline.model import Baseline, fit_baseline
from detectors.baseline.window import Window
from detectors.features.seen_before import SeenBefore
from detectors.kernels import Floats, gaps_of, last, run_lengths
from detectors.scoring.band import band
from detectors.scoring.controls import LEAST_CONTEXT, Controls, Method
from detectors.scoring.scale import joined, to_score
from detectors.scoring.thresholds import Network
from detectors.scoring.totals import WeakEvidence
from detectors.series.detector import Evidence, Model

# The kinds of evidence that a reason tells apart.
CAUSES = (
    "residual",
    "whole_bucket",
    "short_mean",
    "long_mean",
    "extreme_mean",
    "between_modes",
    "distribution",
    "stuck",
    "jump",
    "shift",
    "jumpy",
    "scatter",
    "calm",
)
AT_REST = ("stuck", "distribution", "calm")  # these alert on ordinary values, which stay inside the band


@dataclass(frozen=True)
class Scores:
    """Series × step, NaN where there is no sample."""

    observed: Floats
    expected: Floats
    lower: Floats
    upper: Floats
    score: Floats
    strength: Floats
    status: Floats
    cause: Floats  # the strongest kind of evidence, as its place in CAUSES
    repeats: Floats  # for how many steps the value has not changed, as far as the context shows
    cycle: Floats  # 0 for none, 1 for daily, 2 for weekly
    job_due: Floats  # how many steps ago a job was due that has not started or not ended; otherwise NaN
    p_values: Floats  # series × detector × step


@dataclass(frozen=True)
class SeriesModel:
    method: Method
    baseline: Baseline
    models: list[Model]
    thresholds: Floats  # series × kind of evidence × 1
    weak: WeakEvidence

    def score(self, values: Floats, stop: int, judged: int) -> tuple[Scores, Floats]:
        """The scores and totals of the last `judged` of `values`, which end `stop` steps past the history."""
        window = self.baseline.window(values, stop, judged, self.method.context)
        controls, evidence = Controls(self.method, window), evidence_of(self.models, window)
        observed = last(values, judged)
        strengths = np.stack(list(map(controls.strength, evidence, self.thresholds.swapaxes(0, 1))))
        strength, gaps = controls.cap(joined(strengths)) + gaps_of(observed), gaps_of(observed)
        verdicts = [model.test(window) for model in self.models]
        flags = np.sum([verdict.flags for verdict in verdicts], axis=0) * controls.worth_a_flag
        repeats = np.minimum(run_lengths(window.repeats)[:, -judged:] + 1, LEAST_CONTEXT)
        kinds = np.array([CAUSES.index(one.kind) if one.kind in CAUSES else 0 for one in evidence])
        causes = kinds[strengths.argmax(axis=0)]
        at_rest = np.isin(causes, [CAUSES.index(kind) for kind in AT_REST])
        jobs = self.baseline.jobs(values, stop, judged)
        lower, upper = band(
            controls, observed, jobs, evidence, self.thresholds, np.where(at_rest, 0, strength)
        )
        scores = Scores(
            observed=observed,
            expected=controls.expected,
            lower=lower,
            upper=upper,
            score=to_score(strength),
            strength=strength,
            status=np.floor(np.minimum(flags + 1e-6, 3)) + gaps,
            cause=causes + gaps,
            repeats=repeats + gaps,
            cycle=window.summary.cycle + gaps,
            job_due=jobs.due + gaps,
            p_values=np.stack([verdict.p_value + gaps for verdict in verdicts], axis=1),
        )
        return scores, self.weak.totals(controls, evidence, strength)


def evidence_of(models: Iterable[Model], window: Window) -> list[Evidence]:
    return [one for model in models for one in model.evidence(window)]


def fit_series(history: Floats, clock: Clock, method: Method) -> tuple[SeriesModel, Floats]:
    """The model, and the history's totals. `clock` covers the history and the steps to be judged after it."""
    baseline, window = fit_baseline(history, clock)
    models = [detector.fit(window) for detector in method.detectors.values()]
    evidence, controls = evidence_of(models, window), Controls(method, window)
    thresholds = Network.shipped().thresholds([one.name for one in evidence], SeenBefore.of(evidence, window))
    strength = controls.cap(joined(map(controls.strength, evidence, thresholds.swapaxes(0, 1))))
    weak = WeakEvidence.fit(window, evidence)
    totals = weak.totals(controls, evidence, strength + gaps_of(window.samples))
    return SeriesModel(method, baseline.since(-method.context), models, thresholds, weak), totals
