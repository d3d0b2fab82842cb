"""A closer look at one series or counter, from the history that a task holds. It asks no server."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from detectors.kernels import Floats, Ints
from exporter.config.schema import Config
from exporter.engine.plan import Planner
from exporter.engine.replay import Stretch, replay
from exporter.engine.samples.history import History
from exporter.engine.tasks.fleet import FleetTask, Partition
from exporter.engine.tasks.host import HostTask
from exporter.engine.tasks.signal import SignalTask
from exporter.sources.block import Block, Grid
from exporter.sources.source import Recorded


def rescore(task: SignalTask, history: History, row: int, start: int, stop: int) -> Iterator[Stretch]:
    """Scores a series again over these steps. It scores alone as it does in a batch."""
    signal, timebase = replace(task.signal, query="one", shard_by="", absence=False), task.timebase
    oldest = start - task.feeds[0].need.steps
    values = history.read(np.array([row]), oldest, stop)
    source = Recorded({"one": Block([history.labels[row]], timebase.grid(oldest, stop), values)})
    tasks = Planner(phase=timebase.phase).plan(Config(signals=(signal,)), source)
    assert isinstance(tasks[0], SignalTask)
    tasks[0].months = task.months.offline()
    return replay(tasks, timebase.time(start), timebase.time(stop - 1))


def missing_samples(task: SignalTask | HostTask, history: History, rows: Ints, stop: int) -> Ints:
    """How many more samples each series needs, after those before `stop`, to get a model."""
    held = history.count(rows, stop - task.feeds[0].need.steps, stop)
    return np.maximum(task.cadences[-1].least_samples - held, 0)


def unchanged_steps(task: SignalTask, history: History, row: int, stop: int) -> int:
    """For how many steps a series has had the value of its sample at the step before `stop`."""
    values = history.read(np.array([row]), stop - task.signal.history_steps, stop)[0, ::-1]
    same = np.isclose(values, values[0], rtol=1e-6, atol=0)
    return len(same) if same.all() else int(same.argmin())


def counter_window(task: FleetTask, partition: Partition, end: int, counter: str) -> tuple[Grid, Floats]:
    """One counter as member × time, over the fleet's window that ends at the time `end`."""
    layout = partition.layout
    assert layout, "a task lays out each of its partitions"
    members, counters = np.divmod(layout.cells, len(layout.counters))
    own = counters == layout.counters.index(counter)
    alone = replace(
        layout,
        counters=[counter],
        feeds=layout.feeds[own],
        rows=layout.rows[own],
        cells=members[own],
        monotonic=layout.monotonic[own],
    )
    stop = task.timebase.at(end) + 1
    start = stop - task.fleet.window // task.timebase.step
    values = alone.read([feed.history for feed in task.feeds], task.timebase.step / 1000, start, stop)
    return task.timebase.grid(start, stop), values[:, 0]
