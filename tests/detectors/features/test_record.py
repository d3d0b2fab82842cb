"""A value well beyond all that a series has shown alerts, however wide its usual spread."""

import numpy as np
import pytest

from tests.support.scoring import DAY, HISTORY, daily_wave, score

SERIES = 20


def flapping(last):
    """Between 40 and 60, and mostly near one of them, so its standard deviation is nearly its range."""
    values = 40 + 20 * np.random.default_rng(0).beta(0.6, 0.6, (SERIES, HISTORY + 1))
    values[:, -1] = last
    return values


@pytest.mark.parametrize("last", [33, 67])
def test_a_bounded_series_alerts_soon_after_it_leaves_its_bounds(last):
    scores = score(flapping(last))
    assert (scores.score >= 50).all()
    assert ((scores.observed < scores.lower) | (scores.observed > scores.upper)).all()


def test_a_record_by_a_hair_is_no_news():
    assert score(flapping(60.2)).score.max() < 25


def test_a_heavy_tail_breaks_its_records_without_alerting():
    values = 100 + np.random.default_rng(0).standard_t(3, (SERIES, HISTORY + 1))
    values[:, -1] = 100 + 1.15 * (values.max(axis=1) - 100)
    assert (score(values).score >= 50).mean() <= 0.2


def test_a_record_that_the_baseline_expects_is_no_news():
    """Traffic has been twice as high since yesterday's peak, and now comes to the next."""
    length = HISTORY + DAY // 2
    wave = np.roll(100 + 60 * daily_wave(length + DAY // 2), -DAY // 4)[:length]
    values = wave + np.random.default_rng(0).normal(0, 2, (SERIES, length))
    values[:, HISTORY - 5 * DAY // 8 :] *= 2
    scores = score(values[:, : HISTORY + DAY // 4])
    assert scores.observed.max(axis=1).min() > values[:, :HISTORY].max()
    assert scores.score.max() < 50
