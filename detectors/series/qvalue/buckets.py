"""The detector: a model for single values, and for the minimum, mean and maximum of each bucket length."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from detectors.baseline.calendar import DAY
from detectors.baseline.window import Window
from detectors.features.outage import CONTEXT as OUTAGE_CONTEXT
from detectors.features.outage import outage
from detectors.kernels import Bools, Floats, Ints, filled, gaps_of, has_sample, last, samples_in, slide, stack
from detectors.series.detector import Evidence, Verdict, critical_sigmas, require, require_test
from detectors.series.qvalue.families import FAMILIES, modes
from detectors.series.qvalue.summary import BINS, summarise
from detectors.series.reuse import residual_spread

PARAMETERS = BINS + 5  # the most that any family has
LEAST_BUCKETS = 30  # a bucket length with fewer in the history is not judged
COMMON = 0.02  # a mode with less of the samples, under half an hour a day, may be an incident
UNFITTED = -1
# Standard deviations at which a critical value is looked for. A stricter test than the default looks further.
PROBES, PROBED_SIGMAS = np.array([0.5, 1, 2, 3, 4.5, 7, 12]), critical_sigmas(0.001)


@dataclass(frozen=True, kw_only=True)
class QValue:
    buckets: tuple[int, ...] = (1, 4, 16)
    models: tuple[str, ...] = tuple(FAMILIES)
    half_life_days: float = 7
    alpha: float = 0.001
    weight: float = 1

    def __post_init__(self) -> None:
        require(
            0 < len(set(self.buckets)) == len(self.buckets) <= 8, "buckets needs 1 to 8 different lengths"
        )
        for length in self.buckets:
            require_test(self.alpha, self.weight, buckets=length)
        require(self.half_life_days > 0, "half_life_days must be above 0")
        known = bool(self.models) and set(self.models) <= set(FAMILIES)
        require(known, f"models must be some of {', '.join(FAMILIES)}")

    @property
    def context(self) -> int:
        return max(*self.buckets, OUTAGE_CONTEXT)

    @property
    def statistics(self) -> list[tuple[int, np.ufunc]]:
        """Each bucket's length, and how its samples are joined."""
        every = (np.minimum, np.add, np.maximum)
        return [
            (length, join) for length in sorted(self.buckets) for join in (every if length > 1 else [np.add])
        ]

    def fit(self, history: Window) -> "QValueModel":
        resolution, summaries, enough = history.summary.resolution, [], []
        zero, quantum = resolution.zero, resolution.quantum * ~history.summary.patterned
        for length, join in self.statistics:
            buckets = _joined(history.adjusted, length, join, history.judged)
            values = np.ascontiguousarray(buckets[:, ::-length])  # newest first
            days = np.arange(values.shape[1], dtype=np.float32) * (length * history.clock.step / DAY)
            ages = np.exp2(-np.minimum(days / self.half_life_days, 60))
            step = quantum / (length if join is np.add else 1)
            summaries.append(summarise(values, ages, zero, step, resolution.rounding))
            enough.append(samples_in(values)[:, 0] >= (LEAST_BUCKETS if length > 1 else 1))
        summary = stack(summaries)
        parameters = np.zeros((len(summary.weights), PARAMETERS), np.float32)
        chosen, best = np.full(len(parameters), UNFITTED, np.int8), np.full(len(parameters), -np.inf)
        for index, (name, family) in enumerate(FAMILIES.items()):
            if name in self.models:
                fitted, evidence = family.fit(summary)
                better = (evidence[:, 0] > best) & np.concatenate(enough)
                parameters[better, : fitted.shape[1]] = fitted[better]
                chosen[better], best[better] = index, evidence[better, 0]
        shape = len(summaries), len(zero)
        families = Fitted(
            chosen.reshape(shape).T.copy(), parameters.reshape(*shape, -1).swapaxes(0, 1).copy()
        )
        spreads = np.sqrt(summary.moments()[1]).reshape(shape).T
        critical = self._critical(families, spreads, history)
        critical_outage = critical_sigmas(self.alpha) * residual_spread(history)
        # With a cycle taken out, or with uneven noise, the modes are not the series' own.
        has_own_modes = (history.noises == 1).all(axis=(1, 2))[:, None] & (history.summary.cycle == 0)
        return QValueModel(self, families, critical, critical_outage, has_own_modes)

    @property
    def tails(self) -> list[tuple[str, int, Literal[-1, 1]]]:
        """The means that feed the score: their kind, bucket length and way."""
        longer = sorted(length for length in self.buckets if length > 1)
        kinds = (
            {1: "improbable"} | dict.fromkeys(longer, "long_mean") | dict.fromkeys(longer[:1], "short_mean")
        )
        return [(kinds[length], length, sign) for length in sorted(self.buckets) for sign in (1, -1)]

    def _critical(self, fitted: "Fitted", spreads: Floats, history: Window) -> Floats:
        """Series × tail: how far from the median its q-value first falls to `alpha`."""
        places = [self.statistics.index((length, np.add)) for _, length, _ in self.tails]
        signs = np.array([sign for *_, sign in self.tails])[:, None]
        least = np.hstack([history.least_spread(length) for _, length, _ in self.tails])
        spreads, sigmas = np.maximum(spreads[:, places], least), critical_sigmas(self.alpha)
        probes = PROBES * max(sigmas / PROBED_SIGMAS, 1) ** 3
        values = history.summary.median[..., None] + signs * spreads[..., None] * probes
        q = Fitted(fitted.families[:, places], fitted.parameters[:, places]).q_values(values)
        # In normal standard deviations a q-value is nearly linear, so it can be interpolated.
        z = np.maximum.accumulate(filled(-special.ndtri(q.clip(1e-12, 1) / 2), probes), axis=2)
        shares = ((sigmas - z[..., :-1]) / np.maximum(np.diff(z), 1e-9)).clip(0, 1)
        distances = spreads * (probes[0] + (shares * np.diff(probes)).sum(axis=2))
        critical: Floats = np.maximum(distances, sigmas * least).astype(np.float32)
        return critical


def _joined(values: Floats, length: int, join: np.ufunc, count: int) -> Floats:
    """A statistic of the bucket that ends at each of the last `count` steps; NaN if the bucket has a gap."""
    joined = slide(join, last(values, count + length - 1), length)
    return joined / length if join is np.add and length > 1 else joined


@dataclass(frozen=True)
class Fitted:
    families: Ints  # series × statistic, as places in FAMILIES
    parameters: Floats

    def q_values(self, values: Floats) -> Floats:
        """For series × statistic × step."""
        parameters, rows = (
            self.parameters.reshape(-1, PARAMETERS),
            filled(values).reshape(-1, values.shape[2]),
        )
        q = np.full(rows.shape, np.nan)
        for index, family in enumerate(FAMILIES.values()):
            if len(chosen := np.flatnonzero(self.families == index)):
                q[chosen] = family.q(parameters.take(chosen, axis=0), rows.take(chosen, axis=0))
        q_value: Floats = np.minimum(q, 1).reshape(values.shape) + gaps_of(values)
        return q_value


@dataclass(frozen=True)
class QValueModel:
    settings: QValue
    fitted: Fitted
    critical: Floats  # series × tail
    critical_outage: Floats
    has_own_modes: Bools

    def test(self, window: Window) -> Verdict:
        statistics = [_joined(window.adjusted, *one, window.judged) for one in self.settings.statistics]
        q = self.fitted.q_values(np.stack(statistics, axis=1))
        tests = np.maximum(has_sample(q).sum(axis=1), 1)  # for Šidák's correction
        p_value = -np.expm1(tests * np.log1p(-np.fmin.reduce(q, axis=1).clip(0, 1 - 1e-16)))
        return Verdict.of(p_value, p_value < self.settings.alpha, self.settings.weight)

    def evidence(self, window: Window) -> Iterator[Evidence]:
        """In the tails a q-value falls as its statistic grows, so the statistic stands in for it."""
        for place, (kind, length, sign) in enumerate(self.settings.tails):
            moves = window.lasting_residual(length)
            yield Evidence(kind, sign, moves if sign > 0 else -moves, self.critical[:, [place]], length)
        if 1 in self.settings.buckets:
            sigmas = np.full_like(self.critical_outage, critical_sigmas(self.settings.alpha))
            yield Evidence("between_modes", 0, self._between_modes(window), sigmas, 0)
        yield Evidence("outage", -1, outage(window), self.critical_outage, 1)

    def _between_modes(self, window: Window) -> Floats:
        """For a value between two common modes: how far off the nearest is, in deviations of the widest."""
        values = window.now(window.adjusted)
        distances = gaps_of(values)
        mixed = np.flatnonzero(self.fitted.families[:, 0] == list(FAMILIES).index("mixture"))
        values, (weight, centre, spread) = values[mixed], modes(self.fitted.parameters[mixed, 0])
        centre, spread = (np.where(weight > COMMON, part, np.nan) for part in (centre, spread))
        between = (values > np.fmin.reduce(centre)) & (values < np.fmax.reduce(centre))
        spread = np.fmax(np.fmax.reduce(spread), window.least_spread()[mixed])
        distances[mixed] = np.fmin.reduce(np.abs(values - centre)) / spread * between
        return distances * self.has_own_modes
