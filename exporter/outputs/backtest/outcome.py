"""What a backtest found. It stays small however large the backtest is, and can be sent between processes."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from detectors.scoring.scale import CRITICAL, MAJOR
from detectors.scoring.series import CYCLES
from exporter.engine.plan import Result
from exporter.engine.replay import Stretch
from exporter.engine.tasks.fleet import FleetResult
from exporter.engine.tasks.host import HostResult
from exporter.engine.tasks.signal import SignalResult
from exporter.outputs.backtest.gallery import CounterReader, Exhibit, Gallery
from exporter.outputs.backtest.tables import Tables
from exporter.outputs.findings import MOST_ALERTS, Alert, Findings, Names, worst
from exporter.outputs.terminal import said_once

MOST_EXHIBITS = 30
QUIET_EXHIBITS = 4  # series without an alert, which show what the band looks like
MOST_NAMES = 10  # of counters, in one note
NO_SERIES = "its query returns no series"
TOO_SHORT = "no series has the samples that `min_history` asks for, 60 unless it is set"


@dataclass(frozen=True)
class Outcome:
    """Of input files, or of a backtest from Prometheus. Outcomes add."""

    alerts: list[Alert] = field(default_factory=list)  # the worst
    counts: Counter[str] = field(default_factory=Counter)  # of all alerts, by kind
    exhibits: list[Exhibit] = field(default_factory=list)
    judged: Counter[str] = field(default_factory=Counter)  # "sample" and "verdict"
    period: tuple[int, ...] = ()  # the first and the last time, in Unix milliseconds
    notes: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def __add__(self, other: "Outcome") -> "Outcome":
        return Outcome(
            worst(self.alerts + other.alerts, MOST_ALERTS),
            self.counts + other.counts,
            _worth_showing(self.exhibits + other.exhibits),
            self.judged + other.judged,
            _period(*self.period, *other.period),
            self.notes + other.notes,
            self.errors + other.errors,
        )


class Recorder:
    """Takes a backtest's results as they come. `file` names the input, if it is a file."""

    def __init__(self, tables: Tables, file: str = "") -> None:
        self._tables = tables
        self._file = file
        self._findings = Findings(Names(file))
        self._gallery = Gallery(Names(file))
        self._period: tuple[int, ...] = ()
        self._errors: list[str] = []
        self._unjudged: dict[tuple[str, str], str] = {}  # why, by kind and name; empty once it has a result
        self._unused: dict[tuple[str, str], list[str]] = {}
        self._calendar = Counter[tuple[str, str, str]]()  # samples, by source and remark

    def add(self, stretch: Stretch) -> None:
        self._gallery.add(stretch)
        self._record(stretch)

    def add_whole(self, result: FleetResult, read: CounterReader) -> None:
        """A fleet that was judged in one piece, by no task."""
        self._gallery.add_fleet(result, read)
        self._record(Stretch(result.grid.end, [result], [], None, {}))

    def outcome(self) -> Outcome:
        findings, exhibits = self._findings, _worth_showing(self._gallery.exhibits)
        remarks = [(*source, f"nothing was judged: {why}") for source, why in self._unjudged.items() if why]
        remarks += [(*source, line) for source, lines in self._unused.items() for line in lines]
        remarks += [
            (kind, name, f"{what}: {count:,}")
            for (kind, name, what), count in self._calendar.items()
            if count
        ]
        notes = [f"{self._file}: {text}" for *_, text in remarks] if self._file else said_once(remarks)
        return Outcome(
            findings.alerts, findings.counts, exhibits, findings.judged, self._period, notes, self._errors
        )

    def _record(self, stretch: Stretch) -> None:
        self._findings.add(stretch)
        for result in stretch.results:
            self._tables.add(result)
            self._period = _period(*self._period, result.grid.start, result.grid.end)
            source = ("file", self._file) if self._file else _source(result)
            if self._unjudged.get(source) != "":
                self._unjudged[source] = _why_unjudged(result)
            if isinstance(result, FleetResult):
                self._unused[source] = _unused_counters(result)
            if isinstance(result, SignalResult):
                self._calendar.update(
                    {(*source, what): count for what, count in _on_the_calendar(result).items()}
                )
        if stretch.system and not self._file:
            self._tables.add_system(*stretch.system)
        for task, error in stretch.failures.items():
            self._errors.append(f"{self._file or f'{task.kind} {task.name}'}: {error}")


def _source(result: Result) -> tuple[str, str]:
    if isinstance(result, FleetResult):
        return "fleet", result.fleet.name
    if isinstance(result, HostResult):
        return "host_group", result.group.name
    return "signal", result.signal.name


def _why_unjudged(result: Result) -> str:
    """Nothing, if it has a score or a verdict."""
    if isinstance(result, FleetResult):
        reasons = [one.no_verdict or "" for part in result.partitions for one in part.judgements if one]
        return "" if "" in reasons else [NO_SERIES, *reasons][-1]
    scores = result.score if isinstance(result, HostResult) else result.scores.score
    return "" if np.isfinite(scores).any() else TOO_SHORT if len(scores) else NO_SERIES


def _on_the_calendar(result: SignalResult) -> dict[str, int]:
    cycle = result.scores.cycle
    return {
        "samples in maintenance windows, which raise nothing": int(result.in_maintenance.sum()),
        "samples on holidays": int((cycle == CYCLES.index("holiday")).sum()),
        "unusual samples that were judged by the same day of earlier months": int(
            (cycle == CYCLES.index("monthly")).sum()
        ),
    }


def _unused_counters(result: FleetResult) -> list[str]:
    """A line for each reason, as of each partition's last step."""
    counters = defaultdict[str, set[str]](set)
    for partition in result.partitions:
        if (last := partition.judgements[-1]) and not last.no_verdict:
            uses = {"left out of the verdict": last.ignored, "dropped from the three tests": last.dropped}
            for use, reasons in uses.items():
                for counter, why in reasons.items():
                    counters[f"counters {use} ({why.partition(':')[0]})"].add(str(counter))
    return [f"{why}: {_some(sorted(names))}" for why, names in counters.items()]


def _some(names: list[str]) -> str:
    rest = len(names) - MOST_NAMES
    return ", ".join(names[:MOST_NAMES]) + (f" and {rest:,} more" if rest > 0 else "")


def _period(*times: int) -> tuple[int, ...]:
    return (min(times), max(times)) if times else ()


def _worth_showing(exhibits: list[Exhibit]) -> list[Exhibit]:
    loud = [one for one in exhibits if one.score >= (CRITICAL if one.subject.kind == "page" else MAJOR)]
    quiet = [one for one in exhibits if one.subject.kind == "series" and one.score < MAJOR]
    return worst(loud, MOST_EXHIBITS) + worst(quiet, QUIET_EXHIBITS)
