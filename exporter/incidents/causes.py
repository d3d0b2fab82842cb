"""Ranks the series of any signals as causes, from their samples alone. It needs no model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache

import numpy as np

from detectors.kernels import Floats, Ints, filled, has_sample
from detectors.ranking.causes import rank
from detectors.ranking.changes import Changes, find_changes
from detectors.ranking.kinds import kind_of
from detectors.scoring.controls import SIGNS
from exporter.config.schema import Signal
from exporter.history.maintenance import Maintenance
from exporter.history.samples import History
from exporter.history.timebase import Timebase
from exporter.incidents.incident import Cause, Common
from exporter.incidents.services import CallGraph
from exporter.labels import promql, spelt_out
from exporter.monitors.result import Names
from exporter.monitors.series.contributors import common_labels
from exporter.monitors.training import signal_clock, training_steps
from exporter.sources.block import Labels

CHUNK_SAMPLES = 500_000  # looked at at once
MOST_CAUSES = 20
WORTH_A_LOOK = 0.5  # of the smallest deviation that may alert


@dataclass(frozen=True)
class Suspects:
    """Some series of one signal."""

    signal: Signal
    timebase: Timebase
    history: History
    rows: Ints

    def window(self, start: float, end: float) -> range:
        """The steps between two Unix seconds; the one before them, if there is none."""
        last = self.timebase.at(end * 1000)
        return range(min(self.timebase.at(start * 1000 - 1) + 1, last), last + 1)


@dataclass(frozen=True)
class Ranking:
    """The arrays have an entry for each suspect. The changes' times count from `start`."""

    start: float
    series: list[tuple[Signal, Labels]]
    changes: Changes
    weights: Floats

    @staticmethod
    def of(suspects: Sequence[Suspects], start: float, end: float, graph: CallGraph) -> "Ranking":
        series = [(one.signal, one.history.labels[row]) for one in suspects for row in one.rows.tolist()]
        parts = [part for one in suspects for part in _changes(one, start, end)]
        changes = Changes(
            *(
                np.concatenate([np.zeros(0), *(getattr(part, field.name) for part in parts)])
                for field in fields(Changes)
            )
        )
        if not series:
            return Ranking(start, [], changes, np.zeros(0))
        labels, kind = [shown_labels(own) for _, own in series], cache(kind_of)
        names = (
            f"{own.get('metric', '')} {signal.name} {signal.unit}"
            for (signal, _), own in zip(series, labels, strict=True)
        )
        step = min(one.signal.step.seconds for one in suspects)
        weights = rank(changes, np.array(list(map(kind, names))), *_numbered(labels, graph), step)
        return Ranking(start, series, changes, weights)

    def onset(self, place: int) -> float:
        return self.start + float(self.changes.onset[place])


def _changes(suspects: Suspects, start: float, end: float) -> list[Changes]:
    signal, timebase, window = suspects.signal, suspects.timebase, suspects.window(start, end)
    first = min(suspects.history.first_heard(window.start - signal.history_steps, window.stop), window.start)
    clock, maintenance = (
        signal_clock(signal, timebase, first, window.stop),
        Maintenance(signal.maintenance, timebase),
    )
    history, size, parts = maintenance.hide(suspects.history), max(CHUNK_SAMPLES // len(clock), 1), []
    excluded, late = (
        np.flatnonzero(~training_steps(signal, timebase, first, window.start)),
        timebase.time(window.start) / 1000 - start,
    )
    for rows in np.split(suspects.rows, range(size, len(suspects.rows), size)):
        values = history.read(rows, first, window.stop)
        values[:, excluded] = np.nan
        found = find_changes(values, clock, len(window), SIGNS[signal.direction])
        labels = [history.labels[row] for row in rows.tolist()]
        missed = signal.absence & ~maintenance.covers(labels, window.start, window.stop).any(axis=1)
        smallest = np.maximum(signal.min_deviation, signal.min_relative_deviation * np.abs(found.expected))
        with np.errstate(over="ignore", invalid="ignore"):
            counts = np.where(
                has_sample(found.value),
                np.abs(found.value - found.expected) >= WORTH_A_LOOK * filled(smallest),
                missed,
            )
        times = {name: getattr(found, name) + late for name in ("onset", "peak", "end")}
        parts.append(replace(found, strength=np.where(counts, found.strength, 0), **times))
    return parts


def _numbered(labels: Sequence[Mapping[str, str]], graph: CallGraph) -> tuple[Ints, Ints]:
    """Each series' service, and the calls."""
    numbers = {name: place for place, name in enumerate(sorted(graph.names))}
    calls = np.array([[numbers[name] for name in call] for call in graph.calls], np.intp).reshape(-1, 2)
    if not numbers:
        return np.full(len(labels), -1), calls
    return np.array([numbers.get(graph.service(own), -1) for own in labels]), calls


def shown_labels(labels: Labels) -> dict[str, str]:
    """With the metric's name as in /metrics. A file's column has those that its name spells out."""
    shown = spelt_out(labels)
    if len(shown) > len(labels):
        del shown["series"]
    metric = shown.pop("__name__", shown.get("series", "") if len(labels) == 1 else "")
    return {"metric": metric} | shown if metric else shown


def series_name(names: Names, signal: Signal, labels: Labels) -> str:
    if names.file:
        return names.of(labels)
    return promql(
        [
            ("__name__", signal.name),
            *(("metric" if name == "__name__" else name, value) for name, value in labels),
        ]
    )


def cause(
    names: Names,
    signal: Signal,
    labels: Labels,
    *,
    score: float,
    time: float,
    value: float,
    expected: float,
    reason: str,
) -> Cause:
    return Cause(
        name=series_name(names, signal, labels),
        signal=names.file or signal.name,
        labels={name: text for name, text in spelt_out(labels).items() if name != "series"}
        if names.file
        else dict(labels),
        fixed_labels=dict(signal.labels),
        score=round(score, 3),
        onset=time,
        time=time,
        value=value if np.isfinite(value) else None,
        expected=expected if np.isfinite(expected) else None,
        unit=signal.unit,
        reason=reason,
    )


def in_common(labels: Sequence[Labels], changed: Sequence[int]) -> list[Common]:
    """What sets some series apart from all these."""
    pairs = [tuple(shown_labels(one).items()) for one in labels]
    return [
        Common(name, value, round(share * len(changed)))
        for name, value, share in common_labels(pairs, np.array(changed, np.intp))
    ]
