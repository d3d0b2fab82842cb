"""The charts of a backtest, gathered as its results go by. Only the worst are kept."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from detectors.scoring.scale import CRITICAL, MAJOR
from exporter.engine.replay import Stretch
from exporter.monitors.result import Charts, Drawing, Names, Subject
from exporter.outputs.findings import chart_of, system
from exporter.sources.block import Labels
from exporter.trace import Trace


@dataclass
class Exhibit:
    subject: Subject
    score: float = -1  # its highest
    unit: str = ""
    traces: dict[str, Trace] = field(default_factory=dict)  # by caption
    has_paged: bool = False  # then it is kept before any that merely scores higher

    @property
    def trace(self) -> Trace:
        return self.traces[""]

    @property
    def rank(self) -> tuple[bool, float]:
        return self.has_paged, self.score

    @property
    def is_quiet(self) -> bool:
        return not self.has_paged and self.score < (CRITICAL if self.subject.kind == "page" else MAJOR)


@dataclass
class Gallery:
    names: Names
    _shelves: dict[str, dict[tuple[str, Labels], Exhibit]] = field(default_factory=lambda: defaultdict(dict))
    _began: int | None = None
    _hurt: set[Subject] = field(default_factory=set)  # what the pages of this stretch name

    @property
    def exhibits(self) -> list[Exhibit]:
        """The system score of a lone series would only repeat that series' chart."""
        found = [one for shelf in self._shelves.values() for one in shelf.values()]
        return [one for one in found if one.subject.kind != "page" or len(self._shelves["series"]) > 1]

    def add(self, stretch: Stretch) -> None:
        self._hurt = {chart_of(one, self.names) for one in stretch.incidents if one.paged and one.symptoms}
        for result in stretch.results:
            self._began = result.grid.start if self._began is None else self._began
            for charts in result.charts(self.names):
                self._draw(result.source[1], charts)
        if stretch.system:
            grid, scores = stretch.system
            drawing = Drawing(grid, {"score": scores})
            self._draw(
                "", Charts("page", [()], scores[None], lambda row: system(self.names), lambda *_: [drawing])
            )

    def _draw(self, source: str, charts: Charts) -> None:
        for row, exhibit in self._follow(source, charts):
            since = None if exhibit.traces else self._began
            exhibit.traces = {} if charts.redrawn else exhibit.traces
            for drawing in charts.draw(row, since):
                exhibit.traces.setdefault(drawing.caption, Trace()).add(drawing.grid, **drawing.lines)

    def _follow(self, source: str, charts: Charts) -> Iterator[tuple[int, Exhibit]]:
        """The rows to draw: the first to appear, until one that alerts takes the place of the quietest."""
        shelf, labels = self._shelves[charts.kind], charts.keys
        peaks = np.fmax.reduce(charts.scores, axis=1, initial=-1)
        is_hurt = np.zeros(len(labels), bool)
        if any(one.source == (self.names.file or source) for one in self._hurt):
            is_hurt[:] = [charts.subject(row) in self._hurt for row in range(len(labels))]
        rows = [row for row, one in enumerate(labels) if (source, one) in shelf]
        for row in rows:
            exhibit = shelf[source, labels[row]]
            exhibit.score = max(exhibit.score, float(peaks[row]))
            exhibit.has_paged |= bool(is_hurt[row])
        for row in np.lexsort((-peaks, ~is_hurt))[: charts.most].tolist():
            if (source, labels[row]) in shelf:
                continue
            exhibit = Exhibit(
                charts.subject(row), float(peaks[row]), charts.unit, has_paged=bool(is_hurt[row])
            )
            if len(shelf) >= charts.most:
                quietest = min(shelf, key=lambda key: shelf[key].rank)
                if exhibit.is_quiet or exhibit.rank <= shelf[quietest].rank:
                    break
                del shelf[quietest]
            shelf[source, labels[row]] = exhibit
            rows.append(row)
        return (
            (row, shelf[source, labels[row]]) for row in dict.fromkeys(rows) if (source, labels[row]) in shelf
        )
