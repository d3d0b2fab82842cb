"""The charts of a backtest, gathered as its results go by. Only the worst are kept."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np

from detectors.kernels import Floats
from detectors.scoring.scale import MAJOR
from exporter.engine.explain.closeup import counter_window
from exporter.engine.replay import Stretch
from exporter.engine.tasks.fleet import FleetResult, FleetTask, Partition
from exporter.engine.tasks.host import HostResult
from exporter.engine.tasks.signal import SignalResult, SignalTask
from exporter.outputs.findings import SUSPECT, Names, Subject
from exporter.outputs.trace import Trace
from exporter.sources.block import Grid, Labels

# A counter of a partition as member × time, over the window that ends at a time.
CounterReader: TypeAlias = Callable[[Partition, int, str], tuple[Grid, Floats]]

FOLLOWED = 100  # series, and as many hosts
MOST_SUSPECTS = 10
COUNTERS_SHOWN = 2  # for each suspect


@dataclass
class Exhibit:
    subject: Subject
    score: float = -1  # its highest
    unit: str = ""
    traces: dict[str, Trace] = field(default_factory=lambda: {"": Trace()})  # by caption

    @property
    def trace(self) -> Trace:
        return self.traces[""]


@dataclass
class Gallery:
    names: Names
    _shelves: dict[str, dict[tuple[str, Labels], Exhibit]] = field(default_factory=lambda: defaultdict(dict))
    _suspects: dict[Subject, Exhibit] = field(default_factory=dict)
    _began: int | None = None

    @property
    def exhibits(self) -> list[Exhibit]:
        """The system score of a lone series would only repeat that series' chart."""
        kinds = ("page", "host", "series") if len(self._shelves["series"]) > 1 else ("host", "series")
        followed = [one for kind in kinds for one in self._shelves[kind].values()]
        return [*followed, *self._suspects.values()]

    def add(self, stretch: Stretch) -> None:
        for result, task in zip(stretch.results, stretch.tasks, strict=True):
            self._began = result.grid.start if self._began is None else self._began
            if isinstance(result, SignalResult) and isinstance(task, SignalTask):
                self._add_series(result, task, self._began)
            elif isinstance(result, HostResult):
                subject = partial(self.names.host, result)
                for row, exhibit in self._follow(
                    "host", result.group.name, result.labels, result.score, subject
                ):
                    exhibit.trace.add(result.grid, score=result.score[row])
            elif isinstance(result, FleetResult) and isinstance(task, FleetTask):
                self.add_fleet(result, partial(counter_window, task))
        if stretch.system:
            grid, scores = stretch.system
            for _, exhibit in self._follow("page", "", [()], scores[None], lambda row: self.names.system()):
                exhibit.trace.add(grid, score=scores)

    def add_fleet(self, result: FleetResult, read: CounterReader) -> None:
        """Each suspect is drawn against its peers over the last window in which it was one."""
        for partition in result.partitions:
            latest = {
                member: (step, judgement.fingerprints[member])
                for step, judgement in enumerate(partition.judgements)
                if judgement
                for member in np.flatnonzero(judgement.suspect == 1).tolist()
            }
            for member, (step, fingerprint) in latest.items():
                subject, time = self.names.member(result, partition, member), int(result.grid.times[step])
                if subject in self._suspects or len(self._suspects) < MOST_SUSPECTS:
                    traces = {
                        f"{one.counter} {one.describe()}": Trace.among_peers(
                            *read(partition, time, str(one.counter)), member
                        )
                        for one in fingerprint[:COUNTERS_SHOWN]
                    }
                    self._suspects[subject] = Exhibit(subject, SUSPECT, traces=traces)

    def _add_series(self, result: SignalResult, task: SignalTask, began: int) -> None:
        scores, subject = result.scores, partial(self.names.series, result)
        for row, exhibit in self._follow("series", task.name, result.labels, result.urgency, subject):
            stop = task.timebase.at(result.grid.start)
            start = max(task.timebase.at(began - 1) + 1, stop - result.signal.history_steps)
            if (
                not len(exhibit.trace.times) and start < stop
            ):  # followed only from now, so it has no older band
                past = task.feeds[0].history.read(result.rows[[row]], start, stop)
                exhibit.trace.add(task.timebase.grid(start, stop), value=past[0])
            exhibit.unit = result.signal.unit
            exhibit.trace.add_scores(result.grid, scores, row)

    def _follow(
        self, kind: str, source: str, labels: list[Labels], scores: Floats, subject: Callable[[int], Subject]
    ) -> Iterator[tuple[int, Exhibit]]:
        """The rows to draw: the first to appear, until one that alerts takes the place of the quietest."""
        shelf, peaks = self._shelves[kind], np.fmax.reduce(scores, axis=1, initial=-1)
        rows = [row for row, one in enumerate(labels) if (source, one) in shelf]
        for row in rows:
            exhibit = shelf[source, labels[row]]
            exhibit.score = max(exhibit.score, float(peaks[row]))
        for row in np.argsort(-peaks, kind="stable")[:FOLLOWED].tolist():
            if (source, labels[row]) in shelf:
                continue
            if len(shelf) >= FOLLOWED:
                quietest = min(shelf, key=lambda key: shelf[key].score)
                if peaks[row] < MAJOR or peaks[row] <= shelf[quietest].score:
                    break
                del shelf[quietest]
            shelf[source, labels[row]] = Exhibit(subject(row), float(peaks[row]))
            rows.append(row)
        return (
            (row, shelf[source, labels[row]]) for row in dict.fromkeys(rows) if (source, labels[row]) in shelf
        )
