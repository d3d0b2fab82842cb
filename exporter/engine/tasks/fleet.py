"""Judges the members of a fleet against each other, within each partition."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from detectors.fleet import FleetWindow, Judgement
from detectors.kernels import Ints, filled, has_sample
from exporter.config.maintenance import Window
from exporter.config.schema import Fleet
from exporter.config.values import Duration
from exporter.engine.feed import LATE_STEPS, Feed, Need
from exporter.engine.samples.history import History
from exporter.engine.samples.maintenance import Maintenance
from exporter.engine.tasks.fleet_layout import Layout, lay_out
from exporter.engine.workers import Workers
from exporter.errors import LimitError, SourceError
from exporter.sources.block import Grid, Labels

SERIES_BYTES = 1_000  # its labels, and its share of the window's sums


@dataclass(frozen=True)
class Partition:
    labels: Labels
    members: list[str]
    judgements: list[Judgement | None]  # for each step
    layout: Layout | None = None


@dataclass(frozen=True, eq=False)
class FleetResult:
    fleet: Fleet
    grid: Grid
    partitions: list[Partition]


def fleet_window(fleet: Fleet, step: Duration) -> FleetWindow:
    return FleetWindow(fleet, fleet.window // step, step.seconds)


def fleet_need(fleet: Fleet, step: Duration) -> Need:
    """No sample is rounded: that would break ties between members, and a restart would change the scores."""
    steps = fleet_window(fleet, step).reach + 1
    return Need(steps, steps, SERIES_BYTES)


class FleetTask:
    kind = "fleet"

    def __init__(
        self, fleet: Fleet, windows: list[tuple[Window, ...]], feeds: list[Feed], workers: Workers
    ) -> None:
        """`windows` are the maintenance of each feed."""
        self.name = fleet.name
        self.fleet = fleet
        self.feeds = feeds
        self.timebase = feeds[0].timebase
        self._new_window = partial(fleet_window, fleet, Duration(self.timebase.step))
        self._reach = self._new_window().reach
        self._workers = workers
        self._maintenance = [Maintenance(own, self.timebase) for own in windows]
        self._windows: dict[Labels, FleetWindow] = {}
        self._layouts: dict[Labels, Layout] = {}
        self._laid_out: list[bytes] = []
        self._checksums: dict[int, int] = {}  # of the last steps that were judged

    def prepare(self, now: int) -> None:
        """A fleet has no model to fit."""

    def judge(self, start: int, stop: int) -> FleetResult:
        histories = [one.hide(feed.history) for one, feed in zip(self._maintenance, self.feeds, strict=True)]
        rows = [history.present(start - self._reach, stop) for history in histories]
        if (series := [part.tobytes() for part in rows]) != self._laid_out:
            self._lay_out(histories, rows)
            self._laid_out = series
        self._forget_changes(histories, rows, stop)
        partitions = []
        for labels, layout in sorted(self._layouts.items()):
            window = self._windows[labels] = self._windows.get(labels) or self._new_window()
            read = partial(layout.read, histories, self.timebase.step / 1000)
            judgements: list[Judgement | None] = [
                window.judge(read, step, layout.members, layout.counters, self._workers.map)
                for step in range(start, stop)
            ]
            partitions.append(Partition(labels, layout.members, judgements, layout))
        return FleetResult(self.fleet, self.timebase.grid(start, stop), partitions)

    def _lay_out(self, histories: list[History], rows: list[Ints]) -> None:
        types = self.feeds[0].source.metadata() if self.fleet.selector else {}
        layouts = lay_out(self.fleet, histories, rows, types)
        if not layouts and any(len(part) for part in rows):
            raise SourceError(
                f"no series has the label `{self.fleet.member}`; set `member` to one that names each machine"
            )
        if (most := max((len(one.members) for one in layouts.values()), default=0)) > self.fleet.max_members:
            raise LimitError(
                f"{most:,} members are more than max_members, {self.fleet.max_members:,}; "
                "split the fleet with `partition_by`, or raise the limit"
            )
        self._windows = {
            labels: window
            for labels, window in self._windows.items()
            if labels in layouts and layouts[labels].continues(self._layouts[labels])
        }
        self._layouts = layouts

    def _forget_changes(self, histories: list[History], rows: list[Ints], stop: int) -> None:
        """A window does each step's work once, so it must hear of samples that came late."""
        if stop <= max(self._checksums, default=0):  # the clock has gone back
            self._windows = {}
        now = _checksums(histories, rows, max(self._checksums, default=stop) + 1)
        if changed := [step for step, checksum in self._checksums.items() if now[step] != checksum]:
            for window in self._windows.values():
                window.forget(min(changed))
        self._checksums = _checksums(histories, rows, stop)


def _checksums(histories: list[History], rows: list[Ints], stop: int) -> dict[int, int]:
    """By step, for those that a feed may fetch again."""
    sums = np.zeros(LATE_STEPS, np.int64)
    for history, own in zip(histories, rows, strict=True):
        samples = history.read(own, stop - LATE_STEPS, stop)
        sums += (filled(samples).view(np.int64) + has_sample(samples)).sum(axis=0)
    return dict(enumerate(sums.tolist(), stop - LATE_STEPS))
