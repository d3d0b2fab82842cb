"""What all the signals, and the server, show at one step."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from detectors.kernels import Bools
from detectors.scoring.scale import to_score
from detectors.scoring.series import LEAK
from exporter.incidents.causes import cause, shown_labels
from exporter.incidents.context import Context
from exporter.incidents.incident import Cause, Event
from exporter.incidents.report import Key
from exporter.incidents.services import CallGraph
from exporter.monitors.result import Names
from exporter.monitors.series.reasons import absence, is_stuck, reason
from exporter.monitors.series.result import SeriesResult
from exporter.sources.block import Labels

ODD = 0.5  # the prominence from which a series is looked at as a cause


class Mover(NamedTuple):
    """One series at one step."""

    result: SeriesResult
    row: int
    column: int

    @property
    def key(self) -> Key:
        return self.result.signal.name, self.result.labels[self.row]

    @property
    def group(self) -> Labels:
        return self.result.paging.page(self.result.labels[self.row])

    @property
    def prominence(self) -> float:
        return float(self.result.prominence[self.row, self.column])

    @property
    def value(self) -> float:
        return float(self.result.scores.observed[self.row, self.column])

    @property
    def is_absent(self) -> bool:
        return bool(self.result.absent[self.row, self.column])

    @property
    def time(self) -> float:
        return (self.result.grid.start + self.column * self.result.grid.step) / 1000

    @property
    def since(self) -> float:
        """When it fell silent or got stuck, if it has."""
        result, at = self.result, (self.row, self.column)
        steps = max(result.absent[at], result.unchanged_steps(*at) if is_stuck(result, *at) else 1) - 1
        return self.time - float(steps) * result.grid.step / 1000

    def cause(self, names: Names) -> Cause:
        result, at = self.result, (self.row, self.column)
        found = cause(
            names,
            result.signal,
            result.labels[self.row],
            score=float(to_score(np.array(result.scores.strength[at]))),
            time=self.time,
            value=self.value,
            expected=float(result.scores.expected[at]),
            reason=(absence if self.is_absent else reason)(result, *at),
        )
        return replace(found, onset=self.since)


@dataclass(frozen=True)
class Step:
    """Each signal's latest result at one time, in Unix seconds. All incidents share what is found in it."""

    time: float
    length: float
    results: Mapping[str, SeriesResult]
    names: Names
    context: Context
    _series: dict[str, dict[Labels, list[Key]]] = field(default_factory=dict)
    _events: dict[float, list[Event]] = field(default_factory=dict)

    def column(self, result: SeriesResult) -> int:
        return min(round(self.time * 1000 - result.grid.start) // result.grid.step, result.grid.length - 1)

    def where(self, chosen: Callable[[SeriesResult, int], Bools]) -> Iterator[Mover]:
        """`chosen` picks the rows of a result at a column."""
        for result in self.results.values():
            column = self.column(result)
            yield from (Mover(result, row, column) for row in np.flatnonzero(chosen(result, column)).tolist())

    def find(self, key: Key) -> Mover | None:
        """Whether or not it has moved."""
        result = self.results.get(key[0])
        row = result.place_of(key[1]) if result else None
        return None if result is None or row is None else Mover(result, row, self.column(result))

    @cached_property
    def has_bad_symptom(self) -> bool:
        symptoms = (one for one in self.results.values() if one.signal.method.symptom)
        return any(one.is_over[:, self.column(one)].any() for one in symptoms)

    def may_do_harm(self, key: Key) -> bool:
        """A symptom that is within its limit, as in one of its slow spells, has caused no outage."""
        one = self.find(key)
        return not (one and one.result.signal.method.symptom) or bool(one.result.is_over[one.row, one.column])

    @cached_property
    def movers(self) -> defaultdict[Labels, list[Mover]]:
        """By group, the most prominent first."""
        movers = defaultdict[Labels, list[Mover]](list)
        for one in self._from(ODD):
            movers[one.group].append(one)
        return movers

    @cached_property
    def movers_by_service(self) -> defaultdict[str, list[Mover]]:
        movers = defaultdict[str, list[Mover]](list)
        for one in chain(*self.movers.values()):
            movers[self.calls.service(shown_labels(one.key[1]))].append(one)
        return movers

    def least_usual(self, group: Labels) -> list[Mover]:
        return [one for one in self._from(0) if one.group == group]

    def series(self, signal: str, group: Labels) -> list[Key]:
        """All that a signal has in a group."""
        if signal not in self._series and (result := self.results.get(signal)):
            groups = self._series[signal] = {}
            for labels in result.history.labels.values():
                groups.setdefault(result.paging.page(labels), []).append((signal, labels))
        return self._series.get(signal, {}).get(group, [])

    @cached_property
    def calls(self) -> CallGraph:
        return self.context.recent_graph(self.time, self.length)

    def events(self, onset: float) -> list[Event]:
        if onset not in self._events:
            self._events[onset] = self.context.events(onset, self.time)
        return self._events[onset]

    def _from(self, prominence: float) -> list[Mover]:
        """A leak is no part of an incident."""
        movers = self.where(
            lambda one, at: (one.prominence[:, at] >= prominence) & (one.scores.cause[:, at] != LEAK)
        )
        return sorted(movers, key=lambda one: (-one.prominence, one.key))
