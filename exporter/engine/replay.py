"""Runs tasks over the past, exactly as they run live, but many steps at a time."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from detectors.kernels import Floats
from exporter.engine.plan import Result, Task
from exporter.engine.tasks.incidents import IncidentScorer, Totals
from exporter.engine.tasks.signal import SignalResult, SignalTask
from exporter.errors import SourceError
from exporter.sources.block import Grid

OTHER_STEPS = 64  # at a time, where no signal sets the pace


@dataclass(frozen=True)
class Stretch:
    end: int  # Unix milliseconds
    results: list[Result]
    tasks: list[Task]  # that of each result; until the next stretch, their feeds hold the samples behind it
    system: tuple[Grid, Floats] | None
    failures: dict[Task, SourceError]  # these tasks take no further part


def replay(tasks: Sequence[Task], start: int, end: int, shards: int = 1) -> Iterator[Stretch]:
    """Every step from `start` to `end` inclusive, in Unix milliseconds."""
    signals = [task for task in tasks if isinstance(task, SignalTask)]
    finest = min(signals or tasks, key=lambda task: task.timebase.step)
    scorer, last_totals = IncidentScorer(shards), dict[str, list[Totals]]()
    for signal in signals:  # a longer step that began before the start still counts in the system score
        held = signal.timebase.time(signal.timebase.at(start))
        with suppress(SourceError):  # the first stretch meets it again
            if signal.timebase.step > finest.timebase.step and (result := _judge(signal, held, start)):
                assert isinstance(result, SignalResult)
                last_totals[signal.name] = result.totals
    while start <= end and tasks:
        step = finest.timebase.at(start - 1) + 1
        # Each stretch ends as the models do, so each model is used in one call.
        cadence = finest.cadences[0] if isinstance(finest, SignalTask) else None
        following = cadence.boundary(step) + cadence.horizon if cadence else step + OTHER_STEPS
        stop = min(finest.timebase.time(following), end + 1)
        results, failures = {}, {}
        for task in tasks:
            try:
                if result := _judge(task, start, stop):
                    results[task] = result
            except SourceError as error:
                failures[task] = error
                if isinstance(task, SignalTask):
                    last_totals.pop(task.name, None)
        tasks = [task for task in tasks if task not in failures]
        for result in results.values():
            if isinstance(result, SignalResult):
                last_totals[result.signal.name] = last_totals.get(result.signal.name, [])[-1:] + result.totals
        grid = finest.timebase.grid(step, finest.timebase.at(stop - 1) + 1)
        system = None
        if len(signals) == shards == 1 and isinstance(only := results.get(finest), SignalResult):
            system = grid, only.incident  # the same score, without a second fit
        elif signals:
            system = grid, _system_scores(scorer, list(last_totals.values()), grid)
        yield Stretch(stop - 1, list(results.values()), list(results), system, failures)
        start = stop


def _judge(task: Task, start: int, stop: int) -> Result | None:
    first, end = task.timebase.at(start - 1) + 1, task.timebase.at(stop - 1) + 1
    if first >= end:
        return None
    for feed in task.feeds:
        feed.update(first, end)
    return task.judge(first, end)


def _system_scores(scorer: IncidentScorer, signals: list[list[Totals]], grid: Grid) -> Floats:
    """Scores each run of steps in which every signal keeps to one of its totals."""
    starts = sorted({grid.start} | {one.grid.start for totals in signals for one in totals})
    edges = np.unique(np.append(grid.times.searchsorted(starts), grid.length)).tolist()
    scores = np.full(grid.length, np.nan)
    for first, stop in pairwise(edges):
        part = grid.part(first, stop - first)
        begun = ([one for one in totals if one.grid.start <= part.start] for totals in signals)
        scores[first:stop] = scorer.score([totals[-1] for totals in begun if totals], part)
    return scores
