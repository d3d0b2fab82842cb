"""Judges a signal: picks each series' model, and adds absences, maintenance and totals to its scores."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from detectors.kernels import Bools, Floats, Ints, has_sample
from detectors.scoring.breadth import totals_of
from exporter.config.schema import Config, Signal
from exporter.history.feed import Feed, Need
from exporter.history.maintenance import Maintenance
from exporter.history.samples import NO_ROWS, History
from exporter.monitors.monitor import Monitor, Order, Outlook, Probe, Query
from exporter.monitors.refits import Cadence, cadences
from exporter.monitors.series.absence import AbsenceWatch
from exporter.monitors.series.advice import RAW_COUNTER_FIX, is_raw_counter, signal_advice
from exporter.monitors.series.details import Details
from exporter.monitors.series.models import Batch, ModelSet
from exporter.monitors.series.monthly import EarlierMonths
from exporter.monitors.series.paging import Paging
from exporter.monitors.series.result import DETAILS, SeriesResult
from exporter.monitors.series.scoring import Assignment, Scoring
from exporter.monitors.series.totals import IncidentScorer, Past, Totals
from exporter.monitors.workers import Workers
from exporter.sources.sharding import Shard

MODEL_BYTES = 15_000  # for one series: two models during a refit, its labels, scores and exposition
STEP_BYTES = 24  # more for each step that the two forecast: 10 for a plain series, and at most 34
# A series that has just gone absent counts towards an incident as one that alerts, but cannot page alone.
ABSENT_STRENGTH, NEWS_STEPS = 1.4, 6


def signal_cadences(signal: Signal) -> list[Cadence]:
    return cadences(signal.step.seconds, signal.history_steps, signal.min_history_steps)


def signal_need(signal: Signal) -> Need:
    horizon = signal_cadences(signal)[0].horizon
    return Need(
        signal.history_steps + horizon,
        horizon - signal.method.first_read(0, signal.step.seconds),
        MODEL_BYTES + STEP_BYTES * horizon,
    )


class SeriesMonitor(Monitor):
    kind = "signal"
    pages = True

    def __init__(self, paging: Paging, feeds: list[Feed], workers: Workers) -> None:
        [feed] = self.feeds = feeds
        self.signal = signal = paging.signal
        self.name = signal.name
        self._paging = paging
        self.timebase = feed.timebase
        self.cadences = signal_cadences(signal)
        self.months = EarlierMonths(signal, feed)
        self._maintenance = Maintenance(signal.maintenance, feed.timebase)
        self._absence = AbsenceWatch(signal, feed)
        self._workers = workers
        self._model_sets: dict[tuple[Cadence, int], ModelSet] = {}
        self._incidents = IncidentScorer()
        self._details = Details(signal)

    @staticmethod
    def orders(config: Config, shard: Shard) -> Iterator[Order]:
        for signal in config.signals:
            split = bool(signal.shard_by) and shard.count > 1
            query = Query.of(signal, split=split)
            if split or shard.owns(f"signal/{signal.name}"):
                needs, paging = (
                    [(query, signal_need(signal), signal.max_series)],
                    Paging(signal, config.page_by),
                )
                yield Order(signal, needs, partial(SeriesMonitor, paging), config.page_by)

    def outlook(self, probes: Sequence[Probe]) -> Outlook:
        [probe], signal = probes, self.signal
        series = len(probe.labels)
        more = len(DETAILS) + len(signal.method.detectors) if self._details.for_all(series) else 0
        history = min(probe.history, signal.history_steps * signal.step)
        return Outlook(series * (1 + more) + bool(series), history, signal_advice(signal, probe))

    def known_subjects(self) -> int:
        return len(self.feeds[0].history.labels)

    def warnings(self, now: int) -> list[str]:
        [feed] = self.feeds
        return [RAW_COUNTER_FIX] if is_raw_counter(feed.history, now, feed.query) else []

    def prepare(self, now: int) -> None:
        cadence = self.cadences[0]
        boundary = cadence.boundary(now + cadence.delay)
        if now - boundary >= self.feeds[0].overlap:  # no late sample can change them any more
            self._model_set(cadence, boundary).fit_living(self._maintenance.hide(self.feeds[0].history))

    def judge(self, start: int, stop: int) -> SeriesResult:
        for cadence, boundary in list(self._model_sets):
            if not cadence.boundary(start) <= boundary <= stop:
                del self._model_sets[cadence, boundary]
        history = self.feeds[0].history
        absences = self._absence.find(history, start, stop)
        rows = np.union1d(history.present(start, stop), absences.rows)
        labels = [history.labels[row] for row in rows.tolist()]
        scoring, pasts = self._scoring(self._maintenance.hide(history), rows, range(start, stop))
        # A backtest writes the p-values of every series, and an agent only those that it exports.
        tested = self.is_thorough or self._details.for_all(len(rows))
        scores, sums = scoring.scores(rows, history.read(rows, start, stop), tested=tested)

        grid = self.timebase.grid(start, stop)
        in_maintenance = self._maintenance.covers(labels, start, stop) & has_sample(scores.observed)
        scores.score[in_maintenance] = scores.strength[in_maintenance] = 0
        detailed = self._details.chosen(labels, grid, scores.score)
        if not tested:
            again = scoring.tested(rows[detailed])
            scores.p_values[detailed], scores.status[detailed] = again.p_values, again.status
        scores.status[in_maintenance] = 0
        absent, places = np.zeros(in_maintenance.shape, int), rows.searchsorted(absences.rows)
        absent[places] = absences.silent
        strength = np.where((absences.lasted > 0) & (absences.lasted <= NEWS_STEPS), ABSENT_STRENGTH, np.nan)
        scores.strength[places] = np.fmax(scores.strength[places], strength)
        for place in np.flatnonzero(has_sample(strength).any(axis=1)).tolist():
            sums[self._paging.page(labels[places[place]])] += totals_of(
                strength[[place]], np.zeros((1, stop - start))
            )[0]

        totals, first = [], 0
        for past, run in groupby(pasts):
            length = len(list(run))
            part_sums = {page: own[:, first : first + length] for page, own in sums.items()}
            totals.append(Totals(grid.part(first, length), part_sums, past))
            first += length
        incident = np.concatenate(list(map(self._incident_score, totals)))
        return SeriesResult(
            self._paging,
            grid,
            rows,
            labels,
            scores,
            totals,
            incident,
            absent,
            in_maintenance,
            detailed,
            history,
            None if tested else scoring,
        )

    def recall(self, start: int, stop: int) -> SeriesResult:
        result = self.judge(start, stop)
        return replace(result, scores=result.scores.lean())

    def _incident_score(self, totals: Totals) -> Floats:
        scores = self._incidents.score([totals.pooled()], totals.grid)
        return scores.get((), np.full(totals.grid.length, np.nan))

    def _scoring(self, history: History, rows: Ints, judged: range) -> tuple[Scoring, list[Past | None]]:
        """Also gives the past that each step's totals are judged against."""
        assignments, pasts = [], list[Past | None]([None] * len(judged))
        for models, batches, steps in self._assign(history, rows, judged, self.cadences):
            columns = slice(steps.start - judged.start, steps.stop - judged.start)
            pasts[columns] = [past or models.past for past in pasts[columns]]
            assignments += [Assignment(batch, chosen, models.boundary, steps) for batch, chosen in batches]
        return Scoring(self.signal, history, self.months, assignments, judged), pasts

    def _assign(
        self, history: History, rows: Ints, steps: range, cadences: Sequence[Cadence], has_past: bool = False
    ) -> Iterator[tuple[ModelSet, list[tuple[Batch, Bools]], range]]:
        """The models in use, the series that each judges, and when. The rest go on to the next cadence."""
        cadence, closer = cadences[0], cadences[1:]
        while steps:
            boundary = cadence.boundary(steps.start)
            own = range(steps.start, min(steps.stop, boundary + cadence.horizon))
            steps, models = steps[len(own) :], self._model_set(cadence, boundary)
            with_past = has_past or bool(models.fit_living(history))
            waiting = np.intersect1d(rows, history.present(own.start, own.stop), assume_unique=True)
            batches = models.cover(history, waiting)
            judged = [(batch, np.isin(batch.rows, waiting)) for batch in batches]
            yield models, [(batch, chosen) for batch, chosen in judged if chosen.any()], own
            waiting = waiting[~np.isin(waiting, np.concatenate([NO_ROWS, *(one.rows for one in batches)]))]
            if closer and len(waiting):  # most that are left are too young for any model
                since = own.start - self.signal.history_steps - closer[0].horizon
                waiting = waiting[
                    history.count(waiting, since, own.stop - 1) >= self.signal.min_history_steps
                ]
            if closer and len(waiting):
                yield from self._assign(history, waiting, own, closer, with_past)

    def _model_set(self, cadence: Cadence, boundary: int) -> ModelSet:
        # Young series are soon fitted again, so their models are not worth a file.
        workers = self._workers if cadence == self.cadences[0] else replace(self._workers, models=None)
        fresh = ModelSet(self._paging, self.timebase, cadence, boundary, workers)
        return self._model_sets.setdefault((cadence, boundary), fresh)
