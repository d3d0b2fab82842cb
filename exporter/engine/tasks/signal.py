"""Judges the series of one signal against their own past."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from itertools import groupby

import numpy as np

from detectors.baseline.calendar import DAY
from detectors.baseline.holidays import Leeway
from detectors.kernels import Bools, Floats, Ints, has_sample
from detectors.scoring.scale import MAJOR
from detectors.scoring.series import Scores
from detectors.scoring.totals import ROWS, totals_of
from exporter.config.schema import Signal
from exporter.engine.feed import Feed, Need
from exporter.engine.samples.history import NO_ROWS, History
from exporter.engine.samples.maintenance import Maintenance
from exporter.engine.tasks.absence import AbsenceWatch
from exporter.engine.tasks.generation import Cohort, Generation, Past
from exporter.engine.tasks.incidents import IncidentScorer, Totals
from exporter.engine.tasks.monthly import EarlierMonths
from exporter.engine.tasks.refits import Cadence, cadences
from exporter.engine.workers import Workers
from exporter.sources.block import Grid, Labels

MODEL_BYTES = 25_000  # for one series: two models during a refit, its labels, scores and exposition
# A series that has just gone absent counts towards an incident as one that alerts, but cannot page alone.
ABSENT_STRENGTH, NEWS_STEPS = 1.4, 6
CAPACITY_AHEAD, CAPACITY_FAR = 3 * DAY, 5 * DAY  # where AnomalyCapacityAhead begins, and where it ends


@dataclass(frozen=True, eq=False)
class SignalResult:
    """For every series with a sample on the grid, or absent. One that is warming up has only `observed`."""

    signal: Signal
    grid: Grid
    rows: Ints
    labels: list[Labels]
    scores: Scores
    totals: list[Totals]  # for consecutive parts of the grid
    incident: Floats
    absent: Ints  # series × step: the steps since the last sample of an absent series, and otherwise 0
    in_maintenance: Bools

    @cached_property
    def newest(self) -> Ints:
        """For each series, the column of its last sample, or the last column if it has none."""
        column: Ints = self.grid.length - 1 - (~np.isnan(self.scores.observed[:, ::-1])).argmax(axis=1)
        return column

    @property
    def is_absent(self) -> Bools:
        """For each series, at the last step."""
        return self.absent[:, -1] > 0

    @cached_property
    def time_to_capacity(self) -> Floats:
        """Series × step, in seconds."""
        return self.scores.steps_to_capacity * (self.grid.step / 1000)

    @cached_property
    def urgency(self) -> Floats:
        """The scores, but those of an alert where a series is absent or will soon be full."""
        alerts = (self.absent > 0) | (self.time_to_capacity < CAPACITY_AHEAD)
        return np.fmax(self.scores.score, np.where(alerts, MAJOR, np.nan))

    def at_newest(self, values: Floats) -> Floats:
        return values[np.arange(len(self.rows)), ..., self.newest]

    @cached_property
    def latest(self) -> Scores:
        """Without the step axis: each series' last result."""
        return Scores(*map(self.at_newest, vars(self.scores).values()))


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
        self.months = EarlierMonths(signal, feed)
        self._maintenance = Maintenance(signal.maintenance, feed.timebase)
        self._absence = AbsenceWatch(signal, feed)
        self._workers = workers
        self._context = signal.method.steps_read(signal.step.seconds)
        self._generations: dict[tuple[Cadence, int], Generation] = {}
        self._incidents = IncidentScorer()

    def prepare(self, now: int) -> None:
        """Fits the next models before they are due, so that no step waits for them."""
        cadence = self.cadences[0]
        boundary = cadence.boundary(now + cadence.delay)
        if now - boundary >= self.feeds[0].overlap:  # no late sample can change them any more
            self._generation(cadence, boundary).found(self._maintenance.hide(self.feeds[0].history))

    def judge(self, start: int, stop: int) -> SignalResult:
        for cadence, boundary in list(self._generations):
            if not cadence.boundary(start) <= boundary <= stop:
                del self._generations[cadence, boundary]
        history = self.feeds[0].history
        absences = self._absence.find(history, start, stop)
        rows = np.union1d(history.present(start, stop), absences.rows)
        labels = [history.labels[row] for row in rows.tolist()]
        scores = _empty_scores(history.read(rows, start, stop), len(self.signal.method.detectors))
        sums, pasts = self._score(self._maintenance.hide(history), rows, scores, range(start, stop))

        in_maintenance = self._maintenance.covers(labels, start, stop) & has_sample(scores.observed)
        for part in (scores.score, scores.status, scores.strength):
            part[in_maintenance] = 0
        absent, places = np.zeros(in_maintenance.shape, int), rows.searchsorted(absences.rows)
        absent[places] = absences.silent
        strength = np.where((absences.lasted > 0) & (absences.lasted <= NEWS_STEPS), ABSENT_STRENGTH, np.nan)
        scores.strength[places] = np.fmax(scores.strength[places], strength)
        sums += totals_of(strength, *np.full((2, *strength.shape), np.nan))

        grid, totals, first = self.timebase.grid(start, stop), [], 0
        for past, run in groupby(pasts):
            length = len(list(run))
            totals.append(Totals(grid.part(first, length), sums[:, first : first + length], past))
            first += length
        incident = np.concatenate([self._incidents.score([one], one.grid) for one in totals])
        return SignalResult(self.signal, grid, rows, labels, scores, totals, incident, absent, in_maintenance)

    def _score(
        self, history: History, rows: Ints, scores: Scores, judged: range
    ) -> tuple[Floats, list[Past | None]]:
        """Fills in the scores. Gives their totals, and the past that each step is judged against."""
        sums, pasts = np.zeros((ROWS, len(judged)), np.float32), list[Past | None]([None] * len(judged))
        for generation, cohorts, steps in self._assign(history, rows, judged, self.cadences):
            columns = slice(steps.start - judged.start, steps.stop - judged.start)
            pasts[columns] = [past or generation.past for past in pasts[columns]]
            for cohort, chosen in cohorts:
                values = history.read(cohort.rows, steps.start - self._context, steps.stop)
                values[~chosen] = np.nan
                excuses = partial(self._monthly, history, cohort.rows, steps)
                part, own_sums = cohort.model.score(
                    values, steps.stop - generation.boundary, len(steps), excuses
                )
                places = rows.searchsorted(cohort.rows[chosen])
                for name in (field.name for field in fields(Scores) if field.name != "observed"):
                    getattr(scores, name)[places, ..., columns] = getattr(part, name)[chosen]
                sums[:, columns] += own_sums
        return sums, pasts

    def _monthly(self, history: History, rows: Ints, steps: range, suspects: Ints) -> Leeway:
        labels = [history.labels[row] for row in rows[suspects].tolist()]
        return self.months.leeway(labels, steps.start - self.signal.method.context, steps.stop)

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
