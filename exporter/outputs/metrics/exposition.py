"""The text of /metrics. Each result is rendered once, when it is made, so a scrape only joins bytes."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from detectors.fleet import TESTS
from detectors.kernels import Floats, has_sample
from detectors.scoring.scale import WARNING
from exporter.config.schema import Signal
from exporter.engine.explain.reasons import common_labels, contributors, signal_shares
from exporter.engine.plan import Result, Task
from exporter.engine.snapshot import Snapshot
from exporter.engine.tasks.fleet import FleetResult
from exporter.engine.tasks.host import HostResult
from exporter.engine.tasks.signal import SignalResult, SignalTask
from exporter.labels import LEGACY_NAME
from exporter.outputs.metrics.families import FAMILIES
from exporter.outputs.metrics.label_text import distinct, exposed, label_text
from exporter.outputs.numbers import significant, texts
from exporter.sources.block import Labels
from exporter.sources.sharding import Shard

AUTO_DETAILS_SERIES = 1000
ANOMALOUS_MILLISECONDS = 3_600_000
MOST_CONTRIBUTIONS = 5
DETAILS = {
    "anomaly_observed": "observed",
    "anomaly_expected": "expected",
    "anomaly_lower_bound": "lower",
    "anomaly_upper_bound": "upper",
    "anomaly_status": "status",
}
Lines: TypeAlias = defaultdict[str, list[bytes]]  # by family


@dataclass
class _Memory:
    """What is kept of a signal between steps, by the series' labels."""

    texts: dict[Labels, bytes] = field(default_factory=dict)
    last_high: dict[Labels, int] = field(default_factory=dict)
    has_utf8_names: bool = False


class Exposition:
    def __init__(self, shard: Shard = Shard()) -> None:  # noqa: B008 (it is immutable)
        self._shard = (("shard", str(shard.index)),) if shard.count > 1 else ()
        self._rendered = WeakKeyDictionary[Result, dict[bool, Lines]]()  # without and with UTF-8 names
        self._memories: dict[str, _Memory] = {}

    def render(self, result: Result) -> None:
        if isinstance(result, SignalResult):
            memory = self._memories.setdefault(result.signal.name, _Memory())
            legacy = self._signal(result, memory, utf8=False)
            utf8 = self._signal(result, memory, utf8=True) if memory.has_utf8_names else legacy
        elif isinstance(result, HostResult):
            legacy, utf8 = _host_group(result, utf8=False), _host_group(result, utf8=True)
        else:
            legacy, utf8 = _fleet(result, utf8=False), _fleet(result, utf8=True)
        self._rendered[result] = {False: legacy, True: utf8}

    def keep_only(self, signals: Iterable[str]) -> None:
        self._memories = {name: self._memories[name] for name in signals if name in self._memories}

    def text(self, snapshot: Snapshot, utf8: bool = False) -> list[bytes]:
        """Valid in both Prometheus's text format and OpenMetrics."""
        parts = [self._rendered[result][utf8] for result in snapshot.results] + [self._system(snapshot)]
        chunks = []
        for family, description in FAMILIES.items():
            if lines := [chunk for part in parts for chunk in part.get(family, ())]:
                chunks += [f"# HELP {family} {description}\n# TYPE {family} gauge\n".encode(), *lines]
        return chunks

    def _signal(self, result: SignalResult, memory: _Memory, utf8: bool) -> Lines:
        signal, latest, lines = result.signal, result.latest, Lines(list)
        own = (("signal", signal.name),)
        if utf8:
            labels = [_labels(own, one, utf8) for one in result.labels]
        else:
            for one in (one for one in result.labels if one not in memory.texts):
                memory.texts[one] = _labels(own, one)
                memory.has_utf8_names |= not all(LEGACY_NAME.fullmatch(name) for name, _ in one)
            labels = [memory.texts[one] for one in result.labels]
            if len(memory.texts) > len(labels):
                memory.texts = dict(zip(result.labels, labels, strict=True))
        labels = distinct(labels, result.labels)
        _add(lines, "anomaly_score", labels, latest.score.round(3))
        for family, values in (
            ("anomaly_absent", np.where(result.is_absent, 1.0, np.nan)),
            ("anomaly_time_to_capacity_seconds", result.at_newest(result.time_to_capacity).round()),
            ("anomaly_maintenance", result.at_newest(np.where(result.in_maintenance, 1.0, np.nan))),
        ):
            own_rows = np.flatnonzero(has_sample(values))
            _add(lines, family, [labels[row] for row in own_rows.tolist()], values[own_rows])

        rows = _detailed(result, memory)
        labels = [labels[row] for row in rows]
        for family, part in DETAILS.items():
            _add(lines, family, labels, getattr(latest, part)[rows])
        for name, p_values in zip(signal.method.detectors, latest.p_values[rows].T, strict=True):
            _add(lines, "anomaly_p_value", labels, significant(p_values), detector=name)

        whole = [_labels(own + self._shard)]
        _add(lines, "anomaly_incident_score", whole, result.incident[-1:].round(3))
        if result.incident[-1] >= WARNING:
            for name, value, share in common_labels(result.labels, contributors(latest.strength)):
                _add(
                    lines,
                    "anomaly_incident_contribution",
                    whole,
                    np.round([share], 3),
                    label=name,
                    value=value,
                )
        return lines

    def _system(self, snapshot: Snapshot) -> Lines:
        lines, whole = Lines(list), [_labels(self._shard)]
        _add(lines, "anomaly_system_score", whole, np.round([snapshot.system_score], 3))
        if snapshot.system_score >= WARNING:
            shares = signal_shares(
                {result.signal.name: result.latest.strength for result in snapshot.signals}
            )
            for name in list(shares)[:MOST_CONTRIBUTIONS]:
                _add(lines, "anomaly_system_contribution", whole, np.round([shares[name]], 3), signal=name)
        return lines


def exported_series(task: Task, subjects: int) -> int:
    """While nothing is anomalous, for this many series, hosts or members."""
    if isinstance(task, SignalTask):
        more = (
            len(DETAILS) + len(task.signal.method.detectors) if _has_all_details(task.signal, subjects) else 0
        )
        return subjects * (1 + more) + bool(subjects)
    return subjects * (1 + len(TESTS) if task.kind == "fleet" else 2)


def _has_all_details(signal: Signal, series: int) -> bool:
    return signal.details == "all" or (signal.details == "auto" and series <= AUTO_DETAILS_SERIES)


def _detailed(result: SignalResult, memory: _Memory) -> list[int]:
    """The series that get more than a score."""
    details, score, now = result.signal.details, result.latest.score, result.grid.end
    scored = np.flatnonzero(has_sample(score))
    memory.last_high = {
        one: time for one, time in memory.last_high.items() if now - time <= ANOMALOUS_MILLISECONDS
    }
    for row, column in np.argwhere(result.scores.score >= WARNING).tolist():
        memory.last_high[result.labels[row]] = result.grid.start + column * result.grid.step
    if _has_all_details(result.signal, len(score)):
        return list(scored.tolist())
    return (
        []
        if details == "none"
        else [row for row in scored.tolist() if result.labels[row] in memory.last_high]
    )


def _host_group(result: HostResult, utf8: bool) -> Lines:
    lines, own = Lines(list), (("host_group", result.group.name),)
    labels = distinct([_labels(own, one, utf8) for one in result.labels], result.labels)
    hosts, newest = np.arange(len(labels)), result.newest
    _add(lines, "anomaly_host_score", labels, result.score[hosts, newest].round(3))
    _add(lines, "anomaly_host_raw_score", labels, result.raw_score[hosts, newest].astype(float).round(4))
    for host in np.flatnonzero(result.score[hosts, newest] >= WARNING).tolist():
        shares = defaultdict[str, float](float)
        for contributor in result.contributors(host, newest[host]):
            shares[contributor.signal] += contributor.share
        for name, share in shares.items():
            _add(lines, "anomaly_host_contribution", [labels[host]], np.round([share], 3), signal=name)
    return lines


def _fleet(result: FleetResult, utf8: bool) -> Lines:
    lines, own = Lines(list), (("fleet", result.fleet.name),)
    for partition in result.partitions:
        if not (judgement := partition.judgements[-1]):
            continue
        labels = [
            _labels(own, (*partition.labels, (result.fleet.member, one)), utf8) for one in partition.members
        ]
        for test, p_values in judgement.p_values.items():
            _add(lines, "anomaly_fleet_p_value", labels, significant(p_values), test=test)
        _add(lines, "anomaly_fleet_suspect", labels, judgement.suspect)
        _add(
            lines,
            "anomaly_fleet_suspect_since_timestamp_seconds",
            labels,
            judgement.since * result.grid.step / 1000,
        )
        for member, fingerprint in zip(labels, judgement.fingerprints, strict=True):
            effects = {str(one.counter): one.effect for one in reversed(fingerprint[:MOST_CONTRIBUTIONS])}
            for counter, effect in effects.items():
                _add(
                    lines,
                    "anomaly_fleet_contribution",
                    [member],
                    significant(np.array([effect]), 4),
                    counter=counter,
                )
    return lines


def _labels(own: Labels, source: Labels = (), utf8: bool = False) -> bytes:
    return label_text([*own, *exposed(source, utf8).items()])


def _add(lines: Lines, family: str, labels: list[bytes], values: Floats, **more: str) -> None:
    """A sample for each value that is not a gap."""
    start, end = f"{family}{{".encode(), (b",%b} " % label_text(more.items()) if more else b"} ")
    samples = [start + text + end + value for text, value in zip(labels, texts(values), strict=True) if value]
    if samples:
        lines[family].append(b"\n".join([*samples, b""]))
