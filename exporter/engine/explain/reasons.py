"""Why a score is high, in words."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import chain

import numpy as np

from detectors.kernels import Floats, Ints
from detectors.scoring.controls import LEAST_CONTEXT
from detectors.scoring.series import AT_REST, CAUSES, CYCLES
from exporter.engine.tasks.host import HostResult
from exporter.engine.tasks.signal import SignalResult
from exporter.sources.block import Labels

CONTRIBUTING = 0.7  # the strength from which a series counts towards an incident
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
LASTING = ("whole_bucket", "short_mean", "long_mean", "extreme_mean")


def number(value: float, beside: float = 0) -> str:
    """Three digits, or as many as it takes to tell it from `beside`."""
    digits = next((n for n in range(3, 16) if f"{value:.{n}g}" != f"{beside:.{n}g}"), 3)
    return f"{float(f'{value:.{digits}g}'):,.15g}"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{round(seconds / size, 1 if seconds < 10 * size else 0):g} {unit}"
    return f"{seconds:g} s"


def reason(result: SignalResult, row: int, column: int, unchanged: int = 0) -> str:
    """`unchanged` is for how many steps the value has not moved, which a result knows only up to a point."""
    scores, at = result.scores, (row, column)
    observed, expected, cause = (
        float(scores.observed[at]),
        float(scores.expected[at]),
        CAUSES[int(scores.cause[at])],
    )
    time, zone = result.grid.times[column] / 1000, result.signal.timezone
    if not np.isnan(steps := scores.job_due[at]):
        due = datetime.fromtimestamp(_rounded(time - steps * result.grid.step / 1000), zone)
        fault = "has not started" if observed < expected else "is still running"
        return f"the job that runs at about {due:%H:%M} {fault}"
    if cause == "drift":
        return _leak(result, row, column)
    if cause in AT_REST and (repeats := int(scores.repeats[at])) > 3:
        over = "over " if repeats >= LEAST_CONTEXT and unchanged < repeats else ""
        lasted = duration(max(repeats, unchanged) * result.grid.step / 1000)
        return f"stuck at {number(observed)} for {over}{lasted}"
    if cause == "calm":
        return "much steadier than usual"
    if cause in AT_REST:
        return "its values are spread unlike any usual stretch"
    if cause == "jumpy" or (cause == "scatter" and scores.lower[at] <= observed <= scores.upper[at]):
        return "much jumpier than usual"
    if cause == "between_modes":
        return f"at {number(observed)}, between its usual levels"
    local = datetime.fromtimestamp(time, zone)
    when = {
        "daily": f" for {local:%H:%M}",
        "weekly": f" for a {WEEKDAYS[local.weekday()]} at {local:%H:%M}",
        "holiday": f" for a holiday at {local:%H:%M}",
        "monthly": " for this day of the month",
    }.get(CYCLES[int(scores.cycle[at])], "")
    words = _comparison(observed, expected) + when
    if cause in ("jump", "shift"):
        return f"a sudden {'rise' if observed > expected else 'drop'}, {words}"
    return f"{words}, sustained" if cause in LASTING else words


def _leak(result: SignalResult, row: int, column: int) -> str:
    step, scores = result.grid.step / 1000, result.scores
    rate, steps = float(scores.drift[row, column]), float(scores.drift_steps[row, column])
    daily, before = abs(rate) * 86400 / step, abs(float(scores.expected[row, column]) - rate * steps)
    size = f"{100 * daily / before:.2g}%" if daily < 0.99 * before else number(daily)
    way = "rising" if rate > 0 else "falling"
    return f"{way} by {size} a day for {duration(steps * step)}, which is new for it"


def absence(result: SignalResult, row: int, column: int) -> str:
    last = (result.grid.times[column] - result.absent[row, column] * result.grid.step) / 1000
    local = datetime.fromtimestamp(last, result.signal.timezone)
    return f"has not reported since {WEEKDAYS[local.weekday()]} at {local:%H:%M}"


def running_out(result: SignalResult, row: int, column: int) -> str:
    left, capacity = float(result.time_to_capacity[row, column]), number(result.signal.capacity or 0)
    if left < 1:
        return f"has reached its capacity of {capacity}"
    return f"will reach its capacity of {capacity} in about {duration(round(left))}"


def calm(result: SignalResult, row: int, column: int) -> str:
    """Why a series is quiet."""
    if result.in_maintenance[row, column]:
        return "in a maintenance window"
    return {"holiday": "as usual for a holiday", "monthly": "as on this day of the last two months"}.get(
        CYCLES[int(result.scores.cycle[row, column])], "as usual"
    )


def _rounded(time: float) -> float:
    """To five minutes, since a job's start is known no better."""
    return round(time / 300) * 300


def _comparison(observed: float, expected: float) -> str:
    way, times = "above" if observed > expected else "below", observed / expected if expected > 0 else np.nan
    if 1.5 <= times < 1000:
        return f"{times:.{1 if times < 9.95 else 0}f}× the usual"
    if observed == 0 < expected:
        return f"down to 0 from the usual {number(expected)}"
    if 0.005 < times < 1.5 and abs(times - 1) >= 0.02:
        return f"{abs(times - 1):.0%} {way} the usual"
    return f"at {number(observed, expected)}, {way} the usual {number(expected, observed)}"


def host_reason(
    result: HostResult, host: int, column: int, name_of: Callable[[Labels], str] | None = None
) -> str:
    """Names the signals behind a host's score, or with `name_of` the series."""
    parts = dict.fromkeys(
        f"{name_of(one.labels) if name_of else one.signal} {one.direction}"
        for one in result.contributors(host, column)
    )
    return ", ".join(list(parts)[:3]) or "many signals moved a little, all at once"


@dataclass(frozen=True)
class Incident:
    """What stands behind a system score, the weightiest first."""

    series: list[tuple[str, Labels]]  # each with its signal
    signals: dict[str, float]  # their shares of the evidence
    labels: list[tuple[str, str, float]]  # values that set these series apart, and the share that has each

    @property
    def words(self) -> str:
        if not self.series:
            return "many series moved a little, all at once"
        more = f" and {len(self.signals) - 3} more" if len(self.signals) > 3 else ""
        common = [
            f", {'all' if share == 1 else 'mostly' if share > 0.5 else 'many'} with {name}={value}"
            for name, value, share in self.labels[:1]
        ]
        return f"{len(self.series):,} series in {', '.join(list(self.signals)[:3])}{more}{''.join(common)}"


def explain_incident(signals: Iterable[tuple[SignalResult, Floats]]) -> Incident:
    """From each signal's result, and the strength of its series at one moment."""
    moved = [(result, strength) for result, strength in signals if (strength >= CONTRIBUTING).any()]
    names = [result.signal.name for result, _ in moved for _ in result.labels]
    labels = [one for result, _ in moved for one in result.labels]
    rows = contributors(np.concatenate([np.zeros(0), *(strength for _, strength in moved)]))
    return Incident(
        [(names[row], labels[row]) for row in rows.tolist()],
        signal_shares({result.signal.name: strength for result, strength in moved}),
        common_labels(labels, rows),
    )


def contributors(strength: Floats) -> Ints:
    """The series behind an incident, strongest first."""
    rows = np.flatnonzero(strength >= CONTRIBUTING)
    return rows[np.argsort(-strength[rows], kind="stable")]


def common_labels(labels: Sequence[Labels], rows: Ints) -> list[tuple[str, str, float]]:
    """Label values that these series share far more often than the others, each with its share of them."""
    among = Counter(pair for row in rows.tolist() for pair in labels[row])
    frequent = {pair for pair, count in among.items() if count >= max(2, len(rows) / 3)}
    if not frequent:
        return []
    overall = Counter(filter(frequent.__contains__, chain.from_iterable(labels)))
    lifts = {pair: among[pair] / len(rows) - overall[pair] / len(labels) for pair in frequent}
    telling = sorted((pair for pair in frequent if lifts[pair] >= 0.2), key=lambda pair: (-lifts[pair], pair))
    return [(name, value, among[name, value] / len(rows)) for name, value in telling[:5]]


def signal_shares(strengths: dict[str, Floats]) -> dict[str, float]:
    """Each signal's share of the evidence for a system incident, largest first."""
    weights = {name: float(np.minimum(part[contributors(part)], 4).sum()) for name, part in strengths.items()}
    ranked = sorted((name for name in weights if weights[name]), key=lambda name: (-weights[name], name))
    return {name: weights[name] / sum(weights.values()) for name in ranked}
