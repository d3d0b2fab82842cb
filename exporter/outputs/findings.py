"""The alerts that replayed results would have raised under the bundled rules."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from detectors.kernels import Floats
from detectors.scoring.scale import CRITICAL, MAJOR
from exporter.engine.explain.reasons import absence, explain_incident, host_reason, reason, running_out
from exporter.engine.replay import Stretch
from exporter.engine.tasks.fleet import FleetResult, Partition
from exporter.engine.tasks.host import HostResult
from exporter.engine.tasks.signal import CAPACITY_AHEAD, CAPACITY_FAR, SignalResult
from exporter.labels import promql
from exporter.outputs.absences import absent_by_target
from exporter.outputs.terminal import WIDEST, shortened
from exporter.sources.block import Grid, Labels

HOLD = 3_600_000  # milliseconds: high scores this close together are one alert
MOST_ALERTS = 2000  # the others are only counted
KINDS = ("page", "fleet", "host", "series", "absent", "capacity")
SUSPECT = 100  # a verdict has no score, and ranks as the highest


class Subject(NamedTuple):
    kind: str
    source: str  # the file, signal, host group or fleet
    name: str = ""  # the series, host or member


@dataclass(frozen=True)
class Names:
    """What things are called. In the results of an input `file`, series go by their columns."""

    file: str = ""

    def of(self, labels: Labels) -> str:
        return labels[0][1] if self.file else promql(labels)

    def system(self) -> Subject:
        return Subject("page", self.file or "all signals")

    def series(self, result: SignalResult, row: int) -> Subject:
        return Subject("series", self.file or result.signal.name, self.of(result.labels[row]))

    def host(self, result: HostResult, row: int) -> Subject:
        return Subject(
            "host", self.file or result.group.name, "" if self.file else promql(result.labels[row])
        )

    def member(self, result: FleetResult, partition: Partition, member: int) -> Subject:
        where = f" in {promql(partition.labels)}" if partition.labels else ""
        return Subject("fleet", self.file or result.fleet.name, partition.members[member] + where)


@dataclass
class Alert:
    subject: Subject
    start: int  # Unix milliseconds
    end: int
    score: float = 0  # the highest
    reason: str = ""  # at that score
    deviation: float = 0  # the largest, for a series
    series: Subject | None = None  # whose chart shows it, if it is of another kind


class _Scored(Protocol):
    subject: Subject
    score: float


Scored = TypeVar("Scored", bound=_Scored)


def worst(items: Iterable[Scored], most: int) -> list[Scored]:
    """Pages first, then by score. The kinds take turns for the places, so that none crowds out another."""
    turns = {kind: count() for kind in KINDS}
    ranked = sorted(items, key=lambda item: (-item.score, KINDS.index(item.subject.kind)))
    chosen = sorted(ranked, key=lambda item: next(turns[item.subject.kind]))[:most]
    return sorted(chosen, key=lambda item: (item.subject.kind != "page", -item.score))


@dataclass
class Findings:
    names: Names = Names()
    counts: Counter[str] = field(default_factory=Counter)  # of alerts, by kind
    judged: Counter[str] = field(default_factory=Counter)  # samples with a score, and verdicts
    _ended: list[Alert] = field(default_factory=list)
    _latest: dict[Subject, Alert] = field(default_factory=dict)
    _hold: int = HOLD

    @property
    def alerts(self) -> list[Alert]:
        return worst([*self._ended, *self._latest.values()], MOST_ALERTS)

    def add(self, stretch: Stretch) -> None:
        for result in stretch.results:
            self._hold = max(self._hold, result.grid.step)
            if isinstance(result, SignalResult):
                self.judged += Counter(sample=int(np.isfinite(result.scores.score).sum()))
                self._add_series(result)
            elif isinstance(result, HostResult):
                for row in _high(result.score):
                    why = partial(
                        host_reason, result, row, name_of=self.names.of if self.names.file else None
                    )
                    self._note(self.names.host(result, row), result.grid, result.score[row], why)
            else:
                self._add_fleet(result)
        self._add_absences([result for result in stretch.results if isinstance(result, SignalResult)])
        if stretch.system:
            grid, scores = stretch.system
            self._note(self.names.system(), grid, scores, partial(self._page_reason, stretch, grid), CRITICAL)
        if len(self._ended) + len(self._latest) > 2 * MOST_ALERTS:
            over = [key for key, alert in self._latest.items() if stretch.end - alert.end > self._hold]
            self._ended = worst([*self._ended, *map(self._latest.pop, over)], MOST_ALERTS)

    def _add_series(self, result: SignalResult) -> None:
        scores, grid = result.scores, result.grid
        for row in _high(scores.score):
            alerts = self._note(
                self.names.series(result, row), grid, scores.score[row], partial(reason, result, row)
            )
            moves = np.fmax(
                np.abs(scores.observed[row] - scores.expected[row]),
                np.abs(scores.drift[row] * scores.drift_steps[row]),
            )
            for column, alert in alerts.items():
                alert.deviation = max(alert.deviation, float(moves[column]))
        for row, column in np.argwhere(result.time_to_capacity < CAPACITY_FAR).tolist():
            series, time = self.names.series(result, row), int(grid.times[column])
            subject = series._replace(kind="capacity")
            goes_on = subject in self._latest and time - self._latest[subject].end <= max(HOLD, grid.step)
            if goes_on or result.time_to_capacity[row, column] < CAPACITY_AHEAD:
                alert = self._alert(subject, time, grid.step)
                alert.score, alert.series = MAJOR, series
                alert.reason = alert.reason or running_out(result, row, column)

    def _add_absences(self, results: list[SignalResult]) -> None:
        times = {time for one in results for time in one.grid.times[one.absent.any(axis=0)].tolist()}
        for time in sorted(times):
            columns = {
                one: (time - one.grid.start) // one.grid.step for one in results if one.grid.start <= time
            }
            for target, rows in absent_by_target(list(columns.items())).items():
                result, row = rows[0]
                series, subject = (
                    self.names.series(result, row),
                    Subject("absent", self.names.file, promql(target) if target else ""),
                )
                alert = self._alert(subject, time, result.grid.step)
                if not alert.reason:
                    others = f"; {len(rows):,} series are absent" if len(rows) > 1 else ""
                    name = series.name if self.names.file else series.source + series.name
                    alert.reason = f"{name} {absence(result, row, columns[result])}{others}"
                    alert.score, alert.series = MAJOR, series

    def _add_fleet(self, result: FleetResult) -> None:
        for partition in result.partitions:
            for step, judgement in enumerate(partition.judgements):
                if judgement is None:
                    continue
                self.judged += Counter(verdict=int(np.isfinite(judgement.suspect).sum()))
                for member in np.flatnonzero(judgement.suspect == 1).tolist():
                    subject, first = (
                        self.names.member(result, partition, member),
                        judgement.fingerprints[member][0],
                    )
                    alert = self._alert(
                        subject, result.grid.start + step * result.grid.step, result.grid.step
                    )
                    alert.score, alert.reason = SUSPECT, f"{first.counter} {first.describe()}"

    def _note(
        self, subject: Subject, grid: Grid, scores: Floats, why: Callable[[int], str], least: float = MAJOR
    ) -> dict[int, Alert]:
        """Gives the alert at each high column."""
        alerts = {}
        for column in np.flatnonzero(scores >= least).tolist():
            alert = alerts[column] = self._alert(subject, grid.start + column * grid.step, grid.step)
            if scores[column] > alert.score:
                alert.score, alert.reason = float(scores[column]), why(column)
        return alerts

    def _alert(self, subject: Subject, time: int, step: int) -> Alert:
        """The one that is firing at this time: the subject's last, or a new one."""
        alert = self._latest.get(subject)
        if alert is None or time - alert.end > max(HOLD, step):
            self._ended += [alert] if alert else []
            alert = self._latest[subject] = Alert(subject, time, time)
            self.counts[subject.kind] += 1
        alert.end = time
        return alert

    def _page_reason(self, stretch: Stretch, grid: Grid, column: int) -> str:
        time = grid.start + column * grid.step
        incident = explain_incident(
            (result, result.scores.strength[:, max((time - result.grid.start) // result.grid.step, 0)])
            for result in stretch.results
            if isinstance(result, SignalResult)
        )
        if not (self.names.file and incident.series):
            return incident.words
        names = [self.names.of(labels) for _, labels in incident.series[:3]]
        names = names if sum(map(len, names)) <= WIDEST else [shortened(names[0])]
        link = ", led by" if len(incident.series) > len(names) else ":"
        return f"{len(incident.series):,} series{link} {', '.join(names)}"


def _high(scores: Floats) -> list[int]:
    return np.flatnonzero((scores >= MAJOR).any(axis=1)).tolist()
