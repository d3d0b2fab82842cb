"""A backtest's CSV files, written a stretch at a time."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from urllib.parse import quote

import numpy as np

from detectors.fleet import TESTS
from detectors.kernels import Floats, Ints, has_sample
from exporter.engine.plan import Result
from exporter.engine.tasks.fleet import FleetResult
from exporter.engine.tasks.host import HostResult
from exporter.engine.tasks.signal import SignalResult
from exporter.labels import promql
from exporter.outputs.findings import Names
from exporter.outputs.numbers import significant, texts
from exporter.sources.block import Grid, Labels


def rfc3339(times: Ints) -> list[str]:
    exact = np.datetime_as_string(times.astype("datetime64[ms]"), timezone="UTC")
    return [time.replace(".000Z", "Z") for time in exact.tolist()]


def cell(text: str) -> bytes:
    """A spreadsheet would run text that starts like a formula, so such text gets an apostrophe."""
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        text = f"'{text}"
    if any(mark in text for mark in ',;\t"\r\n'):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode(errors="replace")


def file_stem(name: str) -> str:
    """A signal's name may hold anything, and must not lead out of the output folder."""
    return "".join(mark if mark.isalnum() or mark in "._- " else quote(mark, safe="") for mark in name)


class Tables:
    """With a `stem`, the results are those of one input file, whose series are named by their columns."""

    def __init__(self, folder: Path, stem: str | None = None, columns: Sequence[Labels] = ()) -> None:
        self._names = Names(stem or "")
        self._folder = folder
        self._stem = stem
        self._begun: set[Path] = set()
        # Once a series has appeared it has a row at every step, with empty cells where it has no sample.
        self._series: dict[str, dict[Labels, bytes]] = {}
        self._columns = columns

    def add(self, result: Result) -> None:
        if isinstance(result, SignalResult):
            self._signal(result)
        elif isinstance(result, HostResult):
            self._hosts(result)
        else:
            self._fleet(result)

    def add_system(self, grid: Grid, scores: Floats) -> None:
        self._write("system", "incident", ["score"], grid, [b""], scores[None, :, None].round(4))

    def _signal(self, result: SignalResult) -> None:
        name, scores = result.signal.name, result.scores
        parts = [scores.observed, scores.expected, scores.lower, scores.upper, scores.score.round(4)]
        parts += [*significant(scores.p_values).swapaxes(0, 1), scores.status]
        parts += [
            np.select([result.absent > 0, has_sample(scores.observed)], [1.0, 0.0], np.nan),
            result.time_to_capacity.round(),
        ]
        header = ["series", "value", "expected", "lower", "upper", "score"]
        header += [*(f"p_{detector}" for detector in result.signal.method.detectors), "status"]
        header += ["absent", "time_to_capacity"]
        self._write(name, "scores", header, result.grid, *self._every(f"signal/{name}", result.labels, parts))
        self._write(name, "incident", ["score"], result.grid, [b""], result.incident[None, :, None].round(4))

    def _hosts(self, result: HostResult) -> None:
        name, parts = result.group.name, [result.score.round(4), result.raw_score.astype(float).round(4)]
        if self._stem is None:
            keys, values = self._every(f"hosts/{name}", result.labels, parts)
            self._write(name, "host", ["host", "score", "raw_score"], result.grid, keys, values)
        else:
            values = (
                np.stack(parts, axis=-1) if result.labels else np.full((1, result.grid.length, 2), np.nan)
            )
            self._write(name, "host", ["score", "raw_score"], result.grid, [b""], values)

    def _fleet(self, result: FleetResult) -> None:
        lines = []
        for step, time in enumerate(rfc3339(result.grid.times)):
            for partition in result.partitions:
                judgement, members = partition.judgements[step], partition.members
                numbers, reasons = np.full((len(members), 1 + len(TESTS)), np.nan), [""] * len(members)
                if judgement:
                    numbers = significant(
                        np.stack([judgement.suspect, *(judgement.p_values[test] for test in TESTS)], axis=1)
                    )
                    reasons = [
                        "; ".join(f"{d.counter} {d.describe()}" for d in one)
                        for one in judgement.fingerprints
                    ]
                start = b"%b,%b" % (
                    time.encode(),
                    cell(promql(partition.labels)) if partition.labels else b"",
                )
                for member, row, reason in zip(members, texts(numbers), reasons, strict=True):
                    lines.append(b"%b,%b,%b,%b\n" % (start, cell(member), row, cell(reason)))
        header = ["partition", "member", "suspect", *(f"p_{test}" for test in TESTS), "fingerprint"]
        self._append(result.fleet.name, "fleet", header, lines)

    def _every(self, key: str, labels: list[Labels], parts: list[Floats]) -> tuple[list[bytes], Floats]:
        """The names of all series so far, and series × step × column."""
        known = self._series.setdefault(key, {})
        for one in [*self._columns, *sorted(set(labels) - known.keys())]:
            if one not in known:
                known[one] = cell(self._names.of(one)) + b","
        places = {one: place for place, one in enumerate(known)}
        values = np.full((len(known), parts[0].shape[1], len(parts)), np.nan)
        values[[places[one] for one in labels]] = np.stack(parts, axis=-1)
        return list(known.values()), values

    def _write(
        self, name: str, kind: str, header: list[str], grid: Grid, keys: list[bytes], values: Floats
    ) -> None:
        lines = (
            b"%b,%b%b\n" % (time, key, row)
            for time, rows in zip(map(str.encode, rfc3339(grid.times)), values.swapaxes(0, 1), strict=True)
            for key, row in zip(keys, texts(rows), strict=True)
        )
        self._append(name, kind, header, lines)

    def _append(self, name: str, kind: str, header: list[str], lines: Iterable[bytes]) -> None:
        path = self._folder / f"{self._stem or file_stem(name)}.{kind}.csv"
        with path.open("ab" if path in self._begun else "wb") as file:
            if path not in self._begun:
                file.write(",".join(["timestamp", *header]).encode() + b"\n")
            file.writelines(lines)
        self._begun.add(path)
