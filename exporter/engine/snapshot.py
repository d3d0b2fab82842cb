"""All that the running agent knows at one moment. Scrapes and the page read it, and never wait for a step."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from detectors.kernels import has_sample
from exporter.engine.plan import Result, Task
from exporter.engine.tasks.fleet import FleetResult
from exporter.engine.tasks.host import HostResult
from exporter.engine.tasks.signal import SignalResult


@dataclass(frozen=True)
class TaskState:
    task: Task
    result: Result | None = None
    error: str = ""  # of the last run
    last_success: float = 0  # Unix seconds
    expires: float = math.inf  # on the monotonic clock: then the result is withdrawn
    duration: float = 0
    runs: int = 0
    failures: int = 0  # of any kind
    query_failures: int = 0
    skipped: int = 0

    @cached_property
    def counts(self) -> dict[str, int]:
        """Of series, hosts or members."""
        if isinstance(self.result, SignalResult):
            scores = self.result.latest.score[has_sample(self.result.latest.observed)]
        elif isinstance(self.result, HostResult):
            scores = np.fmax.reduce(self.result.score, axis=1, initial=np.nan)
        elif isinstance(self.result, FleetResult):
            verdicts = [
                one.suspect[one.present]
                for partition in self.result.partitions
                if (one := partition.judgements[-1])
            ]
            scores = np.concatenate([np.zeros(0), *verdicts])
        else:
            scores = np.zeros(0)
        waiting = int(np.isnan(scores).sum())
        known = len(self.task.feeds[0].history.labels) if self.task.kind == "signal" else len(scores)
        return {"scored": len(scores) - waiting, "warming_up": waiting, "stale": max(known - len(scores), 0)}

    @property
    def phase(self) -> str:
        if self.error:
            return "failing"
        if self.result is None:
            return "stalled" if self.runs else "loading"
        return "ok" if self.counts["scored"] else "warming_up" if self.counts["warming_up"] else "empty"


@dataclass(frozen=True)
class Snapshot:
    states: Mapping[tuple[str, str], TaskState] = field(default_factory=dict)  # by kind and name
    system_score: float = math.nan

    @property
    def results(self) -> list[Result]:
        return [state.result for state in self.states.values() if state.result]

    @property
    def signals(self) -> list[SignalResult]:
        return [result for result in self.results if isinstance(result, SignalResult)]

    @property
    def ready(self) -> bool:
        """Every task has had a try and one has succeeded, so a broken query does not hide the others."""
        states = self.states.values()
        return all(state.runs for state in states) and (
            not states or any(state.last_success for state in states)
        )
