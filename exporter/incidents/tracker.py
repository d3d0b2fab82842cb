"""Opens and closes incidents. The agent, its rules, its page and a backtest all count pages by this."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache, partial

import numpy as np
from msgspec.structs import replace

from detectors.kernels import Floats
from detectors.scoring.scale import CRITICAL, MAJOR
from detectors.scoring.series import LEAK
from detectors.scoring.totals import LEVELS
from exporter.incidents.context import Context
from exporter.incidents.incident import Incident
from exporter.incidents.inquiry import Inquiry, Key, Mover
from exporter.incidents.situation import Situation
from exporter.incidents.store import Store
from exporter.incidents.system import system_scores
from exporter.monitors.result import Names, Result, only
from exporter.monitors.series.result import SeriesResult
from exporter.monitors.series.totals import IncidentScorer
from exporter.sources.block import Grid, Labels

# In seconds.
HOLD = 1800  # of quiet before an incident closes, so that a fault which comes and goes is one page
BRIDGE = 900  # for which AnomalySystemIncident outlasts an agent that gives no scores
ECHO = 5400  # after an incident's end, for which its series can still alert on the fault in their windows


class Tracker:
    """A page is a set of `page_by` values. Each has a system score, and at most one open incident."""

    def __init__(self, shards: int = 1, store: Store | None = None, names: Names | None = None) -> None:
        self.context = Context()
        self.store = store or Store()
        self.situation = Situation(incidents=self.store.incidents)
        self.changed: dict[str, Incident] = {}  # by the last call
        self._scorer, self._names = IncidentScorer(shards), names or Names()
        self._open = {one.page: Inquiry(one, self.context, self._names) for one in self.situation.open}
        self._closed: list[Inquiry] = []  # whose series may still alert
        self._seen = max((one.end for one in self.situation.open), default=-math.inf)

    def follow(self, results: Iterable[Result], grid: Grid) -> dict[Labels, Floats]:
        """The system scores of these steps, by page. Each signal's results come in the order of time."""
        signals, self.changed = only(SeriesResult, results), {}
        scores = system_scores(self._scorer, signals, grid)
        highs = np.fmax.reduce([np.zeros(grid.length), *scores.values()]).tolist()
        for column, time in enumerate((grid.times / 1000).tolist()):
            if self._open or highs[column] >= CRITICAL:
                begun = {one.signal.name: one for one in signals if one.grid.start <= time * 1000}
                self._step(time, grid.step / 1000, {page: own[column] for page, own in scores.items()}, begun)
            self._seen = time
        latest = {one.signal.name: one for one in signals}
        self.store.flush()
        self.situation = Situation(
            self._seen,
            {page: float(own[-1]) for page, own in scores.items() if np.isfinite(own[-1])},
            self.store.incidents,
            self._members(latest),
        )
        return scores

    def withdraw(self) -> None:
        """No signal has a result. What is open stays so, until there are scores again."""
        self.situation = Situation(self._seen, incidents=self.store.incidents)

    def _step(
        self, time: float, step: float, scores: Mapping[Labels, float], results: Mapping[str, SeriesResult]
    ) -> None:
        was_away, movers = (
            abs(time - self._seen) > BRIDGE + step,
            cache(partial(_movers, results.values(), time)),
        )
        for page in sorted({*self._open, *(page for page, score in scores.items() if score >= CRITICAL)}):
            score, inquiry = float(scores.get(page, math.nan)), self._open.get(page)
            is_high = score >= CRITICAL or bool(
                inquiry and score >= MAJOR and inquiry.goes_on(movers()[page])
            )
            if inquiry and abs(time - inquiry.incident.end) >= HOLD and (was_away or not is_high):
                self._close(inquiry, results, None if was_away else time)
                inquiry = None
            if not inquiry and score >= CRITICAL and not self._is_recorded(page, time):
                inquiry = self._open[page] = Inquiry(_opened(page, time), self.context, self._names)
            if inquiry and time >= inquiry.incident.end:
                if is_high:
                    peak = {"peak": time, "score": round(score, 3)} if score > inquiry.incident.score else {}
                    inquiry.incident = replace(inquiry.incident, end=time, **peak)
                    inquiry.add_step(movers()[page], results)
                self._record(inquiry, results, time)

    def _close(self, inquiry: Inquiry, results: Mapping[str, SeriesResult], time: float | None) -> None:
        inquiry.incident = replace(
            inquiry.incident, open=False, resolved_at=time or inquiry.incident.end + HOLD, outcome="recovered"
        )
        self._closed.append(self._open.pop(inquiry.incident.page))
        self._record(inquiry, results, time)

    def _record(self, inquiry: Inquiry, results: Mapping[str, SeriesResult], time: float | None) -> None:
        self.changed[inquiry.incident.id] = inquiry.incident
        self.store.put(inquiry.incident, None if time is None else inquiry.charts(results, time))

    def _is_recorded(self, page: Labels, time: float) -> bool:
        """A step is judged again after a restart, or when the clock goes back."""
        incidents = (one.incident for one in self.store.incidents.values())
        return any(one.start - HOLD <= time <= one.end and one.page == page for one in incidents)

    def _members(self, results: Mapping[str, SeriesResult]) -> frozenset[Key]:
        """Those of an incident that is over stay only for as long as they keep alerting."""
        self._closed = [
            one for one in self._closed if one.members and 0 <= self._seen - one.incident.end <= ECHO
        ]
        if self._closed:
            alerting = {
                (name, one.labels[row])
                for name, one in results.items()
                for row in np.flatnonzero(one.latest.score >= MAJOR).tolist()
            }
            for inquiry in self._closed:
                inquiry.members &= alerting
        return frozenset().union(*(one.members for one in (*self._open.values(), *self._closed)))


def _opened(page: Labels, time: float) -> Incident:
    """Replicas give it the same id."""
    suffix = f"-{hashlib.sha256(repr(page).encode()).hexdigest()[:8]}" if page else ""
    return Incident(
        id=f"{time:.0f}{suffix}",
        labels=dict(page),
        start=time,
        end=time,
        paged_at=time,
        peak=time,
        score=0,
    )


def _movers(results: Iterable[SeriesResult], time: float) -> defaultdict[Labels, list[Mover]]:
    """By page. A leak is no part of an incident."""
    movers = defaultdict[Labels, list[Mover]](list)
    for result in results:
        column, scores = (
            min(int(time * 1000 - result.grid.start) // result.grid.step, result.grid.length - 1),
            result.scores,
        )
        restless = (scores.strength[:, column] >= min(LEVELS)) & (scores.cause[:, column] != LEAK)
        for row in np.flatnonzero(restless).tolist():
            movers[result.paging.page(result.labels[row])].append(Mover(result, row, column))
    return movers
