"""What else the server knows of an incident's time: who calls whom, and what was deployed or restarted."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from detectors.kernels import Floats
from exporter.config.schema import Calls, Config, Signal
from exporter.errors import SourceError
from exporter.incidents.incident import Event
from exporter.incidents.services import SERVICE_LABELS, CallGraph
from exporter.labels import CLUSTER_LABELS
from exporter.presets.context import CALLS, EVENT_SECONDS, EVENTS
from exporter.sources.block import Grid, Labels
from exporter.sources.prometheus import Prometheus
from exporter.sources.source import Source

log = logging.getLogger(__name__)

EVENTS_BEFORE = 1800  # seconds before the first change
MOST_SERIES = 50_000
MOST_EVENTS = 5
GRAPH_STEPS = 3  # for which one call graph is used
WIDE_LABELS = (*CLUSTER_LABELS, "namespace", "job")  # too many series share these to show a connection


@dataclass(frozen=True)
class Context:
    """A query that fails costs only its part: a page must not depend on it."""

    source: Source | None = None
    calls: Calls | None = None
    event_queries: Mapping[str, str] = field(default_factory=dict)
    signals: Sequence[Signal] = ()  # those of every shard
    _graphs: dict[float, CallGraph] = field(default_factory=dict, compare=False)

    @staticmethod
    def of(config: Config, source: Source) -> "Context":
        is_server = isinstance(source, Prometheus)
        known = Calls(query=CALLS) if is_server and config.calls else None
        calls = config.calls if isinstance(config.calls, Calls) else known
        return Context(source, calls, EVENTS if is_server else {}, config.signals)

    def graph(self, time: float) -> CallGraph:
        if not self.calls:
            return CallGraph()
        found = self._fetch("the call graph", self.calls.query, Grid(int(time * 1000), 300_000, 1))
        pairs = (dict(labels) for labels, values in found if np.isfinite(values).any())
        calls = {(one["client"], one["server"]) for one in pairs if one.keys() >= {"client", "server"}}
        return CallGraph(sorted(calls), [self.calls.label] if self.calls.label else SERVICE_LABELS)

    def recent_graph(self, time: float, step: float) -> CallGraph:
        """As of a time on which replicas agree."""
        if (time := time - time % (GRAPH_STEPS * step)) not in self._graphs:
            self._graphs.clear()
            self._graphs[time] = self.graph(time)
        return self._graphs[time]

    def events(self, onset: float, start: float) -> list[Event]:
        """From a little before the first change to the start, the last of each kind for each subject."""
        first, step = onset - EVENTS_BEFORE, EVENT_SECONDS // 2
        steps = int((start - first) // step) + 1
        grid, latest = Grid(int((start - (steps - 1) * step) * 1000), step * 1000, steps), {}
        for kind, query in self.event_queries.items():
            for labels, times in self._fetch(f"each {kind}", query, grid):
                if len(times := times[(times >= first) & (times <= start)]):
                    latest[kind, labels] = Event(kind, round(float(times.max())), dict(labels))
        return list(latest.values())

    def _fetch(self, what: str, query: str, grid: Grid) -> Iterator[tuple[Labels, Floats]]:
        try:
            for block in self.source.fetch(query, grid, MOST_SERIES) if self.source else ():
                yield from zip(block.labels, block.values, strict=True)
        except SourceError as error:
            log.warning("The causes are ranked without %s: %s", what, error)


def nearest_events(events: Sequence[Event], changed: Sequence[Mapping[str, str]]) -> list[Event]:
    """A large site always has some. Those that name what has changed come first, then the latest."""
    values = {value for labels in changed for value in labels.values()}

    def closeness(event: Event) -> tuple[bool, int, float]:
        shared = [name for name, value in event.labels.items() if value in values]
        return any(name not in WIDE_LABELS for name in shared), len(shared), event.time

    return sorted(sorted(events, key=closeness, reverse=True)[:MOST_EVENTS], key=lambda event: event.time)
