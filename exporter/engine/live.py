"""Scores the latest step of each task, and publishes the results."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from exporter.engine.allocator import release_memory
from exporter.engine.explain.advice import RAW_COUNTER_FIX, is_raw_counter
from exporter.engine.explain.progress import progress
from exporter.engine.feed import GRACE_STEPS
from exporter.engine.plan import Result, Task
from exporter.engine.snapshot import Snapshot, TaskState
from exporter.engine.tasks.incidents import IncidentScorer
from exporter.engine.tasks.signal import SignalResult
from exporter.errors import SourceError
from exporter.sources.prometheus import ClosedError

log = logging.getLogger(__name__)

SHORTEST_LIFE = 30  # seconds for which a result is served, however short its step
RELEASE_SECONDS = 60


class Engine:
    """`render` is called with each result before it is published, so that a scrape has nothing left to do."""

    def __init__(
        self,
        render: Callable[[Result], object] = lambda result: None,
        shards: int = 1,
        now: Callable[[], float] = time.time,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        self.snapshot = Snapshot()
        self.lag = 0  # milliseconds
        self.now = now
        self._monotonic = monotonic
        self._render = render
        self._system = IncidentScorer(shards)
        self._released = -math.inf
        self._lock = threading.Lock()

    def set_tasks(self, tasks: Sequence[Task], lag: int) -> None:
        with self._lock:
            self.lag, states = lag, {}
            for task in tasks:
                known = self.snapshot.states.get((task.kind, task.name))
                states[task.kind, task.name] = known if known and known.task is task else TaskState(task)
            self._publish(states)

    def current_step(self, task: Task) -> int:
        return task.timebase.at(self.now() * 1000 - self.lag)

    def step(self, task: Task) -> Exception | None:
        """Whatever goes wrong stays with this task, and is returned."""
        began, stop = self._monotonic(), self.current_step(task) + 1
        # A series that has missed a sample or two keeps its last score.
        start = stop - (1 if task.kind == "fleet" else GRACE_STEPS)
        try:
            for feed in task.feeds:
                feed.update(start, stop)
            result = task.judge(start, stop)
            self._render(result)
        except ClosedError as error:  # the agent is stopping, or a reload has replaced the connection
            return error
        except Exception as error:
            self._fail(task, error, began)
            return error
        self._succeed(task, result, began)
        return None

    def prepare(self, task: Task) -> None:
        """The work between steps: writing the cache, fitting the next models, and tidying up."""
        try:
            for feed in task.feeds:
                feed.save()
            task.prepare(self.current_step(task))
        except Exception as error:  # the step that needs the models will try again, and report it
            log.debug("%s %s: an early refit failed: %s", task.kind, task.name, error)
        if abs(self.now() - self._released) >= RELEASE_SECONDS:
            self._released = self.now()
            release_memory()

    def skip(self, task: Task) -> None:
        self._change(task, lambda state: {"skipped": state.skipped + bool(state.runs)})

    def expire(self) -> None:
        """Withdraws results that have not been renewed for a few steps: an old score is a lie."""
        with self._lock:
            states, now = self.snapshot.states, self._monotonic()
            stale = {
                key: replace(state, result=None)
                for key, state in states.items()
                if state.result and state.expires < now
            }
            if stale:
                self._publish({**states, **stale})

    def _succeed(self, task: Task, result: Result, began: float) -> None:
        life = max(GRACE_STEPS * task.timebase.step / 1000, SHORTEST_LIFE)
        news = {
            "result": result,
            "error": "",
            "last_success": self.now(),
            "expires": self._monotonic() + life,
        }
        before = self._change(task, lambda state: news | self._ran(state, began))
        after = self.snapshot.states.get((task.kind, task.name))
        if before and after and (before.error or not before.last_success or before.phase != after.phase):
            log.info("%s %s: %s", task.kind, task.name, progress(after))
            if isinstance(result, SignalResult) and is_raw_counter(
                task.feeds[0].history, task.timebase.at(result.grid.end), task.feeds[0].query
            ):
                log.warning("signal %s: %s", task.name, RAW_COUNTER_FIX)

    def _fail(self, task: Task, error: Exception, began: float) -> None:
        expected = isinstance(error, SourceError)
        message = str(error) if expected else f"internal error: {type(error).__name__}: {error}"
        before = self._change(
            task,
            lambda state: (
                self._ran(state, began)
                | {
                    "error": message,
                    "failures": state.failures + 1,
                    "query_failures": state.query_failures + expected,
                }
            ),
        )
        if before and before.error != message:
            log.error("%s %s: %s", task.kind, task.name, message, exc_info=None if expected else error)

    def _ran(self, state: TaskState, began: float) -> dict[str, Any]:
        return {"runs": state.runs + 1, "duration": self._monotonic() - began}

    def _change(self, task: Task, news: Callable[[TaskState], dict[str, Any]]) -> TaskState | None:
        """The state before, unless a reload has taken the task away."""
        with self._lock:
            state = self.snapshot.states.get((task.kind, task.name))
            if state is None or state.task is not task:
                return None
            self._publish({**self.snapshot.states, (task.kind, task.name): replace(state, **news(state))})
            return state

    def _publish(self, states: dict[tuple[str, str], TaskState]) -> None:
        snapshot = Snapshot(states)
        if totals := [result.totals[-1] for result in snapshot.signals]:
            newest = max((one.grid for one in totals), key=lambda grid: grid.end)
            snapshot = Snapshot(
                states, float(self._system.score(totals, newest.part(newest.length - 1, 1))[0])
            )
        self.snapshot = snapshot
