"""The calendar, standard units, and how small a move still means something."""

from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from detectors.baseline.units import Units
from tests.support.scoring import DAY, HISTORY, clock, daily_wave, score, windows


def test_the_hour_of_the_week_is_the_calendars():
    steps = clock(1000, 1000)
    times = [datetime.fromtimestamp(second, UTC) for second in steps.local]
    assert steps.hour_of_week.tolist() == [24 * time.weekday() + time.hour for time in times]


@pytest.mark.parametrize(("level", "move"), [(0, 1), (1e15, 1024), (0, 1e-300), (-1e300, 1e295), (0, 1e300)])
def test_standard_units_keep_small_moves_of_any_value(level, move):
    values = level + move * np.random.default_rng(0).integers(-9, 10, (1, 500)).astype(float)
    units = Units.of(values)
    standard = units.standard(values)
    assert standard.dtype == np.float32
    assert 0.5 <= np.median(np.abs(standard)) <= 2
    assert_allclose((units.original(standard) - values) / move, 0, atol=1e-5)


def test_counts_stay_counts_and_a_cycle_is_taken_out():
    rng, length = np.random.default_rng(0), HISTORY + 10
    values = np.array([rng.poisson(5, length) / 4, 30 * daily_wave(length) + rng.normal(size=length)])
    _, new = windows(values)
    adjusted = new.summary.units.original(new.adjusted)
    assert_array_equal(adjusted[0], values[0])
    assert 0.8 < adjusted[1, -DAY:].std() < 1.2


@pytest.mark.parametrize(("rate", "extrapolation"), [(5, 0), (0.05, 0), (0.05, 0.002)])
def test_the_quantum_is_one_event_also_after_rate(rate, extrapolation):
    rng = np.random.default_rng(0)
    values = rng.poisson(rate, HISTORY + 1) / 300 * rng.normal(1, extrapolation, HISTORY + 1)
    summary = windows(values)[0].summary
    assert summary.resolution.quantum * summary.units.scale == pytest.approx(1 / 300, rel=0.01)


@pytest.mark.parametrize("level", [0.2, -40, 8e9])
def test_a_constant_needs_about_a_percent(level):
    values = np.full((3, HISTORY + 24), float(level))
    values[:, HISTORY:] *= [[1 + 1e-6], [1.004], [1.03]]
    assert (score(values).score.max(axis=1) >= 50).tolist() == [False, False, True]


def test_a_noisy_series_near_ten_to_the_fifteenth_alerts_on_a_move_of_a_thousand_deviations():
    values = 1e15 + np.random.default_rng(0).normal(size=HISTORY + 6)
    values[-2:] += 1000
    assert (score(values).score[0] >= 50).tolist() == [False] * 4 + [True] * 2


@pytest.mark.parametrize(
    ("events", "alerts"), [([1, 0, 0], False), ([0.067, 0, 0], False), ([20, 0, 0], True), ([1, 1, 1], True)]
)
def test_the_first_event_of_an_idle_series_is_nothing_unless_it_is_many_or_lasts(events, alerts):
    assert (score(np.r_[np.zeros(HISTORY), events]).score.max() >= 50) == alerts
