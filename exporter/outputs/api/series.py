"""Series, worst first, and the history of one."""

from weakref import WeakKeyDictionary

import numpy as np

from detectors.kernels import Ints
from detectors.scoring.controls import LEAST_CONTEXT
from detectors.scoring.scale import MAJOR, WARNING
from exporter.config.values import parse_duration
from exporter.engine.explain.closeup import missing_samples, rescore, unchanged_steps
from exporter.engine.explain.reasons import absence, calm, duration, reason, running_out
from exporter.engine.explain.teaching import as_maintenance, as_normal
from exporter.engine.samples.history import History
from exporter.engine.tasks.signal import CAPACITY_AHEAD, SignalResult, SignalTask
from exporter.outputs.api.query import ApiError, Document, Query, not_found, searchable
from exporter.outputs.findings import Findings
from exporter.outputs.trace import Trace, shortened

RECENT_STEPS = 96
USUAL_RANGES = tuple(map(parse_duration, ("1h", "6h", "1d", "7d")))
LEAST_STEPS = 150  # in the range that a chart opens with
REPLAYED_SHARE = 7  # further back than a seventh of the history, too little is left to fit the models on

_texts: WeakKeyDictionary[SignalTask, tuple[Ints, list[str]]] = WeakKeyDictionary()


def listing(query: Query) -> Document:
    """`per_signal` keeps one signal's incident from hiding the others."""
    found, totals, urgency = [], {}, {}
    for state in query.states("signal"):
        if isinstance(task := state.task, SignalTask) and isinstance(result := state.result, SignalResult):
            urgency[result] = result.at_newest(result.urgency)
            rows = query.ranked(urgency[result])
            if query.terms:
                rows = rows[query.matches(_searchable(task, result))[rows]]
            if len(rows):
                totals[task.name] = len(rows)
                most = min(int(query.number("per_signal", len(rows))), query.page.stop)
                found += [(task, result, row) for row in rows[:most].tolist()]
    order = query.ranked(np.array([urgency[result][row] for _, result, row in found]))[query.page]
    return {
        "total": sum(totals.values()),
        "total_by_signal": totals,
        "series": [_latest(*found[place]) for place in order.tolist()],
    }


def history(query: Query) -> Document:
    state, labels = query.state("signal"), query.labels("labels")
    task, result = state.task, state.result
    if not (isinstance(task, SignalTask) and isinstance(result, SignalResult)):
        raise not_found(f"signal {task.name} has no results: {state.error or state.phase}")
    held = task.feeds[0].history
    if (number := held.numbers.get(labels)) is None:
        raise not_found(f"signal {task.name} has no series with these labels")
    stop, steps = task.timebase.at(result.grid.end) + 1, _steps(query, task)
    first = stop - min(steps, max(task.signal.history_steps // REPLAYED_SHARE, task.signal.min_history_steps))
    trace, findings = _rescored(task, held, number, range(stop - steps, first), range(first, stop))
    row = int(result.rows.searchsorted(number))
    alerts = sorted(
        (one for one in findings.alerts if one.subject.kind == "series"), key=lambda one: -one.start
    )
    return {
        "latest": _latest(task, result, row) if number in result.rows[row : row + 1] else None,
        "query": task.signal.promql,
        "unit": task.signal.unit,
        "timezone": task.signal.timezone.key,
        "range": steps * task.timebase.step / 1000,
        "longest_range": task.signal.history_steps * task.timebase.step / 1000,
        "scored_from": task.timebase.time(first) / 1000,
        "trace": trace.document(),
        "alerts": [
            {
                "start": one.start / 1000,
                "end": one.end / 1000,
                "score": one.score,
                "reason": one.reason,
                "as_maintenance": as_maintenance(
                    task.signal, labels, one.start - task.timebase.step, one.end
                ),
                "as_normal": as_normal(task.signal, one.deviation),
            }
            for one in alerts
        ],
    }


def _searchable(task: SignalTask, result: SignalResult) -> list[str]:
    """Kept until a series comes or goes."""
    known = _texts.get(task)
    if known is None or not np.array_equal(known[0], result.rows):
        known = _texts[task] = result.rows, [searchable(task.name, labels) for labels in result.labels]
    return known[1]


def _latest(task: SignalTask, result: SignalResult, row: int) -> Document:
    latest, column, held = result.latest, int(result.newest[row]), task.feeds[0].history
    stop, score = task.timebase.at(result.grid.end) + 1, float(latest.score[row])
    left = float(result.time_to_capacity[row, column])
    if result.is_absent[row]:
        words = absence(result, row, column)
    elif np.isnan(latest.observed[row]):
        words = "no recent samples"
    elif left < CAPACITY_AHEAD and not score >= MAJOR:
        words = running_out(result, row, column)
    elif np.isnan(score):
        steps = int(missing_samples(task, held, result.rows[[row]], stop)[0]) + 1
        words = f"warming up: its first score comes in about {duration(steps * task.timebase.step / 1000)}"
    elif score >= WARNING:
        after = task.timebase.at(result.grid.start) + column + 1
        is_still = latest.repeats[row] >= LEAST_CONTEXT
        words = reason(
            result, row, column, unchanged_steps(task, held, result.rows[row], after) if is_still else 0
        )
    else:
        words = calm(result, row, column)
    return {
        "signal": task.name,
        "labels": dict(result.labels[row]),
        "time": result.grid.part(column, 1).start / 1000,
        "score": score,
        "reason": words,
        "absent": bool(result.is_absent[row]),
        "leaking": bool(score >= MAJOR and np.isfinite(latest.drift[row])),
        "time_to_capacity": left,
        "unit": task.signal.unit,
        "value": float(latest.observed[row]),
        **{name: float(getattr(latest, name)[row]) for name in ("expected", "lower", "upper")},
        "p_values": dict(zip(task.signal.method.detectors, latest.p_values[row].tolist(), strict=True)),
        "recent": shortened(held.read(result.rows[[row]], stop - RECENT_STEPS, stop)[0]).tolist(),
    }


def _steps(query: Query, task: SignalTask) -> int:
    step, longest = task.timebase.step, task.signal.history_steps
    if "range" not in query.params:
        return min([longest, *(one // step for one in USUAL_RANGES if one >= LEAST_STEPS * step)])
    try:
        return int(np.clip(parse_duration(query.params["range"]) // step, 1, longest))
    except ValueError:
        raise ApiError("`range` must be a duration, such as 6h or 7d") from None


def _rescored(
    task: SignalTask, held: History, number: int, bare: range, scored: range
) -> tuple[Trace, Findings]:
    """Over the steps that get only their values, and then those that also get a band and a score."""
    trace, findings = Trace(), Findings()
    values = held.read(np.array([number]), bare.start, bare.stop)[0]
    trace.add(task.timebase.grid(bare.start, bare.stop), value=values)
    for stretch in rescore(task, held, number, scored.start, scored.stop):
        findings.add(stretch)
        for result in stretch.results:
            if isinstance(result, SignalResult) and result.labels:
                trace.add_scores(result.grid, result.scores, 0)
            else:
                trace.add(result.grid)
    return trace, findings
