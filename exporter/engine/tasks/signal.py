"""Judges the series of one signal against their own past."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from detectors.kernels import Bools, Floats, Ints
from detectors.scoring.series import Scores
from detectors.scoring.totals import ROWS
from exporter.config.schema import Signal
from exporter.engine.feed import Feed, Need
from exporter.engine.samples.history import NO_ROWS, History
from exporter.engine.tasks.generation import Cohort, Generation, Past
from exporter.engine.tasks.incidents import IncidentScorer, Totals
from exporter.engine.tasks.refits import Cadence, cadences
from exporter.engine.workers import Workers
from exporter.sources.block import Grid, Labels

MODEL_BYTES = 15_000  # for one series: two models during a refit, its labels, scores and exposition


@dataclass(frozen=True, eq=False)
class SignalResult:
    """For every series with a sample on the grid. One that is still warming up has only `observed`."""

    signal: Signal
    grid: Grid
    rows: Ints
    labels: list[Labels]
    scores: Scores
    totals: list[Totals]  # for consecutive parts of the grid
    incident: Floats

    @cached_property
    def newest(self) -> Ints:
        """For each series, the column of its last sample."""
        column: Ints = self.grid.length - 1 - (~np.isnan(self.scores.observed[:, ::-1])).argmax(axis=1)
        return column

    @cached_property
    def latest(self) -> Scores:
        """Without the step axis: each series' last result."""
        rows = np.arange(len(self.rows))
        return Scores(*(getattr(self.scores, field.name)[rows, ..., self.newest] for field in fields(Scores)))


def signal_cadences(signal: Signal) -> list[Cadence]:
    return cadences(signal.step.seconds, signal.history_steps, signal.min_history_steps)


def signal_need(signal: Signal) -> Need:
    horizon = signal_cadences(signal)[0].horizon
    return Need(
        signal.history_steps + horizon, horizon + signal.method.steps_read(signal.step.seconds), MODEL_BYTES
    )


class SignalTask:
    kind = "signal"

    def __init__(self, signal: Signal, feed: Feed, workers: Workers) -> None:
        self.name = signal.name
        self.signal = signal
        self.feeds = [feed]
        self.timebase = feed.timebase
        self.cadences = signal_cadences(signal)
        self._workers = workers
        self._context = signal.method.steps_read(signal.step.seconds)
        self._generations: dict[tuple[Cadence, int], Generation] = {}
        self._incidents = IncidentScorer()

    def prepare(self, now: int) -> None:
        """Fits the next models before they are due, so that no step waits for them."""
        cadence = self.cadences[0]
        boundary = cadence.boundary(now + cadence.delay)
        if now - boundary >= self.feeds[0].overlap:  # no late sample can change them any more
            self._generation(cadence, boundary).found(self.feeds[0].history)

    def judge(self, start: int, stop: int) -> SignalResult:
        history = self.feeds[0].history
        for cadence, boundary in list(self._generations):
            if not cadence.boundary(start) <= boundary <= stop:
                del self._generations[cadence, boundary]
        rows = history.present(start, stop)
        scores = _empty_scores(history.read(rows, start, stop), len(self.signal.method.detectors))
        sums, pasts = np.zeros((ROWS, stop - start), np.float32), list[Past | None]([None] * (stop - start))
        for generation, cohorts, steps in self._assign(history, rows, range(start, stop), self.cadences):
            columns = slice(steps.start - start, steps.stop - start)
            pasts[columns] = [past or generation.past for past in pasts[columns]]
            for cohort, chosen in cohorts:
                values = history.read(cohort.rows, steps.start - self._context, steps.stop)
                values[~chosen] = np.nan
                part, own_sums = cohort.model.score(values, steps.stop - generation.boundary, len(steps))
                places = rows.searchsorted(cohort.rows[chosen])
                for field in fields(Scores):
                    getattr(scores, field.name)[places, ..., columns] = getattr(part, field.name)[chosen]
                sums[:, columns] += own_sums
        grid, totals, first = self.timebase.grid(start, stop), [], 0
        for past, run in groupby(pasts):
            length = len(list(run))
            totals.append(Totals(grid.part(first, length), sums[:, first : first + length], past))
            first += length
        incident = np.concatenate([self._incidents.score([one], one.grid) for one in totals])
        labels = [history.labels[row] for row in rows.tolist()]
        return SignalResult(self.signal, grid, rows, labels, scores, totals, incident)

    def _assign(
        self, history: History, rows: Ints, steps: range, cadences: list[Cadence], has_past: bool = False
    ) -> Iterator[tuple[Generation, list[tuple[Cohort, Bools]], range]]:
        """The models in use, the series that each judges, and when. The rest go on to the next cadence."""
        cadence, closer = cadences[0], cadences[1:]
        while steps:
            boundary = cadence.boundary(steps.start)
            own = range(steps.start, min(steps.stop, boundary + cadence.horizon))
            steps, generation = steps[len(own) :], self._generation(cadence, boundary)
            founded = has_past or bool(generation.found(history))
            waiting = np.intersect1d(rows, history.present(own.start, own.stop), assume_unique=True)
            cohorts = generation.cover(history, waiting)
            judged = [(cohort, np.isin(cohort.rows, waiting)) for cohort in cohorts]
            yield generation, [(cohort, chosen) for cohort, chosen in judged if chosen.any()], own
            waiting = waiting[~np.isin(waiting, np.concatenate([NO_ROWS, *(one.rows for one in cohorts)]))]
            if closer and len(waiting):  # most that are left are too young for any model
                since = own.start - self.signal.history_steps - closer[0].horizon
                waiting = waiting[
                    history.count(waiting, since, own.stop - 1) >= self.signal.min_history_steps
                ]
            if closer and len(waiting):
                yield from self._assign(history, waiting, own, closer, founded)

    def _generation(self, cadence: Cadence, boundary: int) -> Generation:
        # Young series are soon fitted again, so their models are not worth a file.
        workers = self._workers if cadence == self.cadences[0] else replace(self._workers, models=None)
        fresh = Generation(self.signal, self.timebase, cadence, boundary, workers)
        return self._generations.setdefault((cadence, boundary), fresh)


def _empty_scores(observed: Floats, detectors: int) -> Scores:
    series, steps = observed.shape
    parts = {field.name: np.full(observed.shape, np.nan) for field in fields(Scores)}
    return Scores(**parts | {"observed": observed, "p_values": np.full((series, detectors, steps), np.nan)})
