"""What changed in any window of time, whether or not anything alerted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from detectors.scoring.scale import to_score
from exporter.config.values import suggestion
from exporter.errors import InputError
from exporter.incidents.causes import MOST_CAUSES, Ranking, Suspects, cause, in_common, shown_labels
from exporter.incidents.context import Context, nearest_events
from exporter.incidents.diagnosis import EARLIEST
from exporter.incidents.incident import Cause
from exporter.incidents.services import CallGraph
from exporter.monitors.result import Names
from exporter.monitors.series.monitor import SeriesMonitor
from exporter.monitors.series.reasons import comparison

CLEAR = 2  # times as far as a series goes when healthy is about what it takes to alert, and scores 50
MOST_GIVEN_UP = 60  # steps
SHORTENED = "The window starts later than asked, since the first samples must show what is usual."


@dataclass(frozen=True)
class Question:
    start: float  # Unix seconds
    end: float
    by: str = ""
    names: Names = Names()  # noqa: RUF009 (it is immutable)


def explain_window(
    monitors: Sequence[SeriesMonitor], question: Question, context: Context, graph: CallGraph | None = None
) -> dict[str, Any]:
    """From the history that the monitors hold. Nothing after the end is read."""
    start, end, by = _start_with_a_past(monitors, question.start, question.end), question.end, question.by
    caveat = SHORTENED if start > question.start else None
    graph = graph or context.graph(end)
    graph = CallGraph(graph.calls, [*graph.labels, by]) if by else graph
    ranking = Ranking.of([_suspects(one, start, end) for one in monitors], start, end, graph)
    changed = [
        place for place in np.argsort(-ranking.weights, kind="stable").tolist() if ranking.weights[place]
    ]
    causes = (
        _by_label(ranking, changed, question)
        if by
        else [_cause(ranking, place, question.names) for place in changed[:MOST_CAUSES]]
    )
    events = context.events(min((one.onset for one in causes[:1]), default=start), end)
    return {
        "start": start,
        "end": end,
        "examined": len(ranking.series),
        "changed": len(changed),
        "causes": causes,
        "common": in_common([labels for _, labels in ranking.series], changed),
        "events": nearest_events(events, [one.labels for one in causes]),
        "caveat": caveat if ranking.series else "No series has a sample in this window.",
    }


def _start_with_a_past(monitors: Sequence[SeriesMonitor], start: float, end: float) -> float:
    """A change shows only against earlier samples. If there are none, the window gives up its first."""
    starts = []
    for monitor in monitors:
        first, stop = monitor.timebase.at(start * 1000), monitor.timebase.at(end * 1000) + 1
        heard = monitor.feeds[0].history.first_heard(first - monitor.signal.history_steps, stop)
        if heard < first:
            return start
        if heard < stop:
            starts.append(monitor.timebase.time(heard + min((stop - heard) // 4, MOST_GIVEN_UP)) / 1000)
    return max(start, min(starts, default=start))


def _suspects(monitor: SeriesMonitor, start: float, end: float) -> Suspects:
    """With the series that have fallen silent just before."""
    history, timebase = monitor.feeds[0].history, monitor.timebase
    rows = history.present(timebase.at((start - EARLIEST) * 1000) - 1, timebase.at(end * 1000) + 1)
    return Suspects(
        monitor.signal,
        timebase,
        history,
        np.array(sorted(rows.tolist(), key=history.labels.__getitem__), np.int64),
    )


def _by_label(ranking: Ranking, changed: list[int], question: Question) -> list[Cause]:
    """Each value of the label, by its likeliest series."""
    labels = [shown_labels(own) | signal.labels | {"signal": signal.name} for signal, own in ranking.series]
    if labels and not any(question.by in own for own in labels):
        known = sorted({name for own in labels for name in own})
        raise InputError(f"no series has the label {question.by!r}; {suggestion(question.by, known)}")
    firsts: dict[str, int] = {}
    for place in (place for place in changed if question.by in labels[place]):
        firsts.setdefault(labels[place][question.by], place)
    causes = {
        value: _cause(ranking, place, question.names) for value, place in list(firsts.items())[:MOST_CAUSES]
    }
    return [
        replace(one, name=value, reason=f"{one.labels.get('__name__', one.signal)}: {one.reason}")
        for value, one in causes.items()
    ]


def _cause(ranking: Ranking, place: int, names: Names) -> Cause:
    changes = ranking.changes
    value, expected = float(changes.value[place]), float(changes.expected[place])
    found = cause(
        names,
        *ranking.series[place],
        score=float(to_score(changes.strength[place] / CLEAR)),
        time=ranking.start + float(changes.peak[place]),
        value=value,
        expected=expected,
        reason="stopped reporting" if np.isnan(value) else comparison(value, expected),
    )
    return replace(found, onset=ranking.onset(place))
