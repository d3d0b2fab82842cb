"""Judges each host of a group, over all its signals, against its own past."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import is_
from typing import NamedTuple

import numpy as np

from detectors.baseline.calendar import DAY
from detectors.host.forest import forest_bytes
from detectors.host.model import CONTRIBUTORS, HostScores, steps_read
from detectors.kernels import Bools, Floats, Ints
from exporter.config.schema import HostGroup, Signal
from exporter.engine.feed import GRACE_STEPS, Feed, Need
from exporter.engine.samples.history import History
from exporter.engine.samples.maintenance import Maintenance
from exporter.engine.tasks.host_generation import HostGeneration
from exporter.engine.tasks.host_roster import Roster
from exporter.engine.tasks.refits import Cadence, cadences
from exporter.engine.workers import Workers
from exporter.sources.block import Grid, Labels

log = logging.getLogger(__name__)

DAILY_AFTER = 4  # days of samples; a younger host is refitted as often as a series of its age
LEAST_SHARE = 0.05  # of the evidence, for a series to be named
SERIES_BYTES = 600  # in a model, beside its baseline
BASELINE_BYTES = 41  # for each step that a model covers


class Contributor(NamedTuple):
    signal: str
    labels: Labels
    share: float
    direction: str


@dataclass(frozen=True, eq=False)
class HostResult:
    """For every host with a sample on the grid. One that is still warming up has only gaps."""

    group: HostGroup
    grid: Grid
    labels: list[Labels]
    score: Floats  # host × step
    raw_score: Floats
    series: Ints  # host × contributor × step, as places in `names`
    shares: Floats
    names: list[tuple[str, Labels]]

    @property
    def newest(self) -> Ints:
        """For each host, the column of its last score."""
        column: Ints = self.grid.length - 1 - (~np.isnan(self.score[:, ::-1])).argmax(axis=1)
        return column

    def contributors(self, host: int, column: int) -> list[Contributor]:
        """Strongest first."""
        names = (self.names[series] for series in self.series[host, :, column].tolist())
        return [
            Contributor(signal, labels, abs(share), "up" if share > 0 else "down")
            for (signal, labels), share in zip(names, self.shares[host, :, column].tolist(), strict=True)
            if abs(share) >= LEAST_SHARE
        ]


def host_cadences(signals: Sequence[Signal]) -> list[Cadence]:
    """Daily, as in the paper, and then closer ones for young hosts."""
    step, history = signals[0].step.seconds, min(signal.history_steps for signal in signals)
    least = min(max(signal.min_history_steps for signal in signals), history)
    closer, day = cadences(step, history, least), int(DAY // step)
    daily = Cadence(day, max(least, DAILY_AFTER * day))
    return [daily, *closer] if closer[0].interval < day and daily.least_samples < history else closer


def host_need(group: HostGroup, signal: Signal) -> Need:
    """As if each series had a host to itself in its signal. Two models are held while one is refitted."""
    horizon, context = host_cadences([signal])[0].horizon, steps_read(signal.step.seconds)
    model = SERIES_BYTES + BASELINE_BYTES * (horizon + context) + forest_bytes(group) // len(group.signals)
    return Need(signal.history_steps + horizon, horizon + context, 2 * model)


class HostTask:
    kind = "host_group"

    def __init__(self, group: HostGroup, signals: list[Signal], feeds: list[Feed], workers: Workers) -> None:
        self.name = group.name
        self.group = group
        self.feeds = feeds
        self.timebase = feeds[0].timebase
        self.cadences = host_cadences(signals)
        self._signals = signals
        self._context = steps_read(signals[0].step.seconds)
        self._workers = workers
        self._generations: dict[tuple[Cadence, int], HostGeneration] = {}
        self._known: tuple[list[Mapping[int, Labels]], Roster] | None = None
        self._warned = False

    def prepare(self, now: int) -> None:
        """Fits the next models before they are due, so that no step waits for them."""
        cadence = self.cadences[0]
        boundary = cadence.boundary(now + cadence.delay)
        if now - boundary >= self.feeds[0].overlap:  # no late sample can change them any more
            histories, roster = self._look()
            alive = np.asarray(roster.present(histories, now + 1 - GRACE_STEPS, now + 1).any(axis=1))
            self._generation(cadence, boundary).cover(histories, roster, alive)

    def judge(self, start: int, stop: int) -> HostResult:
        """At each step a host takes the first cadence whose model of it has a series with a sample."""
        for cadence, boundary in list(self._generations):
            if not cadence.boundary(start) <= boundary <= stop:
                del self._generations[cadence, boundary]
        histories, roster = self._look()
        waiting = roster.present(histories, start, stop)
        active = np.flatnonzero(waiting.any(axis=1))
        score, raw = np.full((2, len(active), stop - start), np.nan)
        shares = np.zeros((len(active), CONTRIBUTORS, stop - start))
        series = np.zeros(shares.shape, np.intp)
        for first, places, part in self._scores(histories, roster, waiting, start):
            hosts = roster.host[places[:, 0]]
            own, step = np.nonzero(waiting[hosts, first:][:, : part.score.shape[1]] & ~np.isnan(part.score))
            host, column, ranks = active.searchsorted(hosts[own]), first + step, slice(part.series.shape[1])
            score[host, column], raw[host, column] = part.score[own, step], part.raw_score[own, step]
            series[host, ranks, column] = places[own[:, None], part.series[own, :, step]]
            shares[host, ranks, column] = part.shares[own, :, step]
            waiting[hosts[own], column] = False
        grid, labels = self.timebase.grid(start, stop), [roster.hosts[host] for host in active.tolist()]
        return HostResult(self.group, grid, labels, score, raw, series, shares, roster.names)

    def _scores(
        self, histories: list[History], roster: Roster, waiting: Bools, start: int
    ) -> Iterator[tuple[int, Ints, HostScores]]:
        """For each cohort with a host still `waiting`: its first column, its series' places, its scores."""
        for cadence in self.cadences:
            step, stop = start, start + waiting.shape[1]
            while step < stop and waiting.any():
                boundary = cadence.boundary(step)
                end = min(stop, boundary + cadence.horizon)
                hosts = np.asarray(waiting[:, step - start : end - start].any(axis=1))
                for cohort in self._generation(cadence, boundary).cover(histories, roster, hosts):
                    places = roster.keys.searchsorted(cohort.keys)
                    if hosts[roster.host[places[:, 0]]].any():
                        self._warn(cohort.left_out)
                        values = list(roster.read(histories, places, step - self._context, end).values())
                        yield step - start, places, cohort.model.score(values, end - boundary, end - step)
                step = end

    def _look(self) -> tuple[list[History], Roster]:
        """A history keeps its mapping of labels until a series comes or goes. The roster lasts as long."""
        feeds, known = zip(self._signals, self.feeds, strict=True), self._known
        histories = [Maintenance(one.maintenance, self.timebase).hide(feed.history) for one, feed in feeds]
        labels = [history.labels for history in histories]
        if known is None or not all(map(is_, labels, known[0])):
            known = self._known = labels, Roster.of(histories, self.group.signals, self.group.by)
        return histories, known[1]

    def _generation(self, cadence: Cadence, boundary: int) -> HostGeneration:
        kept = self._workers.models if cadence == self.cadences[0] else None  # the others soon expire
        workers = replace(self._workers, models=kept)
        fresh = HostGeneration(self.group, self._signals, self.timebase, cadence, boundary, workers)
        return self._generations.setdefault((cadence, boundary), fresh)

    def _warn(self, left_out: int) -> None:
        if left_out and not self._warned:
            self._warned, most = True, self.group.max_series_per_host
            log.warning(
                "host_group %s: a host has %d series and is judged on %d of them; "
                "aggregate its signals, or raise max_series_per_host",
                self.name,
                most + left_out,
                most,
            )
