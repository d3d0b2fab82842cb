"""Fits every detector to a block of series, and turns their evidence into scores and bands."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from detectors.baseline.calendar import Clock
from detectors.baseline.holidays import Leeway
from detectors.baseline.model import Baseline, fit_baseline
from detectors.baseline.window import Window
from detectors.features.capacity import Filling
from detectors.features.drift import Drift
from detectors.features.seen_before import SeenBefore
from detectors.kernels import Bools, Floats, Ints, gaps_of, has_sample, last, run_lengths
from detectors.kernels.batches import stack, take
from detectors.scoring.band import band
from detectors.scoring.controls import LEAST_CONTEXT, Controls, Method
from detectors.scoring.harm import Harm, Limits
from detectors.scoring.scale import WARNING_STRENGTH, joined, to_score
from detectors.scoring.thresholds import Network
from detectors.scoring.totals import WeakEvidence, totals_of
from detectors.series.detector import Evidence, Model, Verdict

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
    "drift",
)
LEAK = CAUSES.index("drift")
# These alert on ordinary values, which stay inside the band.
AT_REST = ("stuck", "distribution", "calm", "drift")
CYCLES = ("none", "daily", "weekly", "holiday", "monthly")

# Fetches what some rows did in earlier months at the latest steps, as distances from the recent level.
# That takes a query, so it is asked only about series that have reached a warning.
Excuses: TypeAlias = Callable[[Ints], Leeway]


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
    cycle: Floats  # its place in CYCLES
    job_due: Floats  # how many steps ago a job was due that has not started or not ended; otherwise NaN
    drift: Floats  # the rate a step of a leak, in the series' units; NaN if there is none
    drift_steps: Floats  # since it began
    steps_to_capacity: Floats  # NaN unless it is heading there
    usual: Floats  # these three are a symptom's `Limits`, and otherwise NaN
    acute: Floats
    sustained: Floats
    p_values: Floats  # series × detector × step

    def where(self, chosen: Bools, other: "Scores") -> "Scores":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Scores(
            *(np.where(chosen if own.ndim == 2 else chosen[:, None], own, rest) for own, rest in pairs)
        )


@dataclass(frozen=True)
class SeriesModel:
    method: Method
    baseline: Baseline
    models: list[Model]
    thresholds: Floats  # series × kind of evidence × 1
    weak: WeakEvidence
    drift: Drift
    filling: Filling | None
    harm: Harm | None

    @staticmethod
    def joined(models: Sequence["SeriesModel"]) -> "SeriesModel":
        return stack(models, shared=(Clock, Method))

    def only(self, rows: Ints) -> "SeriesModel":
        return take(self, rows, shared=(Clock, Method))

    def score(
        self,
        values: Floats,
        stop: int,
        judged: int,
        excuses: Excuses | None = None,
        firsts: Sequence[int] = (0,),
        *,
        tested: bool = True,
    ) -> tuple[Scores, Floats]:
        """The scores and totals of the last `judged` of `values`, which end `stop` steps past the history.

        There are totals for each group of series that begins at one of `firsts`. The score does not need
        the detectors' own tests, and unless it is `tested` their p-values and the status are gaps.
        """
        scores, strengths = self._judge(values, stop, judged, None, tested)
        suspect = strengths[0] >= WARNING_STRENGTH
        if excuses and len(rows := np.flatnonzero(suspect.any(axis=1))):
            found = excuses(rows)
            if has_sample(found.high).any():
                more = Leeway(*np.full((2, *values.shape), np.nan))
                for edge, own in ((more.low, found.low), (more.high, found.high)):
                    edge[rows] = last(own, values.shape[1])
                excused, lower = self._judge(values, stop, judged, more, tested)
                # Months that did less than half as much excuse nothing.
                suspect &= np.abs(scores.observed - scores.expected) < 2 * last(more.high - more.low, judged)
                scores, strengths = excused.where(suspect, scores), np.where(suspect, lower, strengths)
        return scores, totals_of(strengths, firsts)

    def _judge(
        self, values: Floats, stop: int, judged: int, more: Leeway | None, tested: bool
    ) -> tuple[Scores, Floats]:
        """The scores, and the three strengths that count towards an incident. A leak is none."""
        window = self.baseline.window(values, stop, judged, self.method.context, more)
        controls, evidence = Controls(self.method, window), evidence_of(self.models, window)
        observed = last(values, judged)
        strengths = np.stack(list(map(controls.strength, evidence, self.thresholds.swapaxes(0, 1))))
        gaps, drift = gaps_of(observed), controls.drift(self.drift)
        sudden = controls.cap(joined(strengths)) + gaps
        strength = np.maximum(sudden, drift)
        verdicts = [
            model.test(window) if tested else Verdict(gaps + np.nan, gaps + np.nan) for model in self.models
        ]
        flags = np.sum([verdict.flags for verdict in verdicts], axis=0) * controls.worth_a_flag
        repeats = np.minimum(run_lengths(window.repeats)[:, -judged:] + 1, LEAST_CONTEXT)
        kinds = np.array([CAUSES.index(one.kind) if one.kind in CAUSES else 0 for one in evidence])
        # Until a leak is the usual growth, the baseline lags behind it. That is no second cause.
        leaking = drift >= np.minimum(sudden, np.maximum(sudden / 2, 1))
        causes = np.where(leaking & (drift > 0), LEAK, kinds[strengths.argmax(axis=0)])
        rate = self.drift.rise / self.drift.steps * window.summary.units.scale
        at_rest = np.isin(causes, [CAUSES.index(kind) for kind in AT_REST])
        jobs = self.baseline.jobs(values, stop, judged)
        lower, upper = band(
            controls, observed, jobs, evidence, self.thresholds, np.where(at_rest, 0, strength)
        )
        limits = Limits(*[gaps + np.nan] * 3)
        if self.harm:
            limits = self.harm.limits(values, controls.expected, self.method.sensitivity, controls.smallest)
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
            cycle=_cycle(window, more) + gaps,
            job_due=jobs.due + gaps,
            drift=np.where(drift > 0, rate, np.nan) + gaps,
            drift_steps=self.drift.steps + np.arange(stop - judged, stop) + gaps,
            steps_to_capacity=self.filling.steps_left(values, stop, judged)
            if self.filling
            else gaps + np.nan,
            **limits._asdict(),
            p_values=np.stack([verdict.p_value + gaps for verdict in verdicts], axis=1),
        )
        for_incidents = self.weak.strengths(controls, evidence, strengths)
        return scores, for_incidents * ~(leaking & (drift >= 1))


def _cycle(window: Window, monthly: Leeway | None) -> Ints:
    cycle, holidays = window.summary.cycle, window.clock.holidays
    if holidays is not None:
        cycle = np.where(holidays[-window.judged :], CYCLES.index("holiday"), cycle)
    if monthly:
        cycle = np.where(has_sample(window.now(monthly.high)), CYCLES.index("monthly"), cycle)
    return cycle


def evidence_of(models: Iterable[Model], window: Window) -> list[Evidence]:
    return [one for model in models for one in model.evidence(window)]


def fit_series(
    history: Floats, clock: Clock, method: Method, firsts: Sequence[int] = (0,)
) -> tuple[SeriesModel, Floats]:
    """The model, and the history's totals. `clock` covers the history and the steps to be judged after it."""
    baseline, window = fit_baseline(history, clock)
    models = [detector.fit(window) for detector in method.detectors.values()]
    evidence, controls = evidence_of(models, window), Controls(method, window)
    thresholds = Network.shipped().thresholds([one.name for one in evidence], SeenBefore.of(evidence, window))
    weak, each = (
        WeakEvidence.fit(window, evidence),
        map(controls.strength, evidence, thresholds.swapaxes(0, 1)),
    )
    totals = totals_of(weak.strengths(controls, evidence, each), firsts)
    filling = None if method.capacity is None else Filling.of(history, clock, method.capacity)
    harm = Harm.fit(window, method.symptom) if method.symptom else None
    baseline = baseline.since(-method.context)
    return SeriesModel(method, baseline, models, thresholds, weak, Drift.of(window), filling, harm), totals
