"""What is expected of series with a trend, cycles, a new level or phase, and noise that varies."""

import numpy as np
import pytest

from tests.support.scoring import DAY, HISTORY, daily_wave, score, windows

HOUR, JUDGED = 12, 72
STEPS = np.arange(HISTORY + JUDGED)


def noisy(curve, sigma=1):
    return curve + np.random.default_rng(0).normal(0, sigma, (8, len(curve)))


def worst_error(curve, history=HISTORY):
    """Of what is expected of the curve, in standard deviations of the noise on it, as a mean over an hour."""
    errors = score(noisy(curve), history).expected - curve[history:]
    return np.abs(errors.reshape(8, -1, HOUR).mean(axis=2)).max()


def traffic(late=0):
    return 60 + 100 * np.clip(2 * np.sin(2 * np.pi * (STEPS - late) / DAY), 0, 1)


def test_steady_growth_is_expected_to_go_on():
    assert worst_error(100 + STEPS / 10) < 1.5


@pytest.mark.parametrize("ago", [0, HOUR, DAY, 4 * DAY])
def test_growth_may_stop(ago):
    assert worst_error(100 + np.minimum(STEPS, HISTORY - ago) / 10) < 1.5


def test_a_swing_that_grows_with_its_trend_is_no_news_and_hides_no_fall():
    curve = (100 + 60 * daily_wave(len(STEPS))) * (1 + STEPS / HISTORY / 2)
    assert score(noisy(curve)).score.max() < 50
    assert (score(noisy(curve * np.where(STEPS >= HISTORY + HOUR, 0.5, 1))).score.max(axis=1) >= 50).all()


@pytest.mark.parametrize("days", [1, 4, 7, 10])
@pytest.mark.parametrize("scale", [2, 0.5])
def test_a_cycle_at_a_new_scale_is_the_same_cycle(scale, days):
    assert worst_error(traffic() * np.where(HISTORY - days * DAY <= STEPS, scale, 1)) < 5  # of a swing of 100


def test_a_new_level_under_a_cycle_is_added_to_it():
    assert worst_error(traffic() + 200 * (STEPS >= HISTORY - DAY)) < 1.5


@pytest.mark.parametrize("scale", [0, 3])
def test_the_old_level_stays_usual(scale):
    assert worst_error(traffic() * np.where((STEPS >= HISTORY - 3 * DAY) & (STEPS < HISTORY), scale, 1)) < 3


def test_an_incident_of_a_few_hours_is_no_new_level():
    values = noisy(100 + 50 * (STEPS >= HISTORY - 4 * HOUR))
    assert np.abs(score(values).expected - 100).max() < 1


@pytest.mark.parametrize("late", [HOUR, -HOUR, 2 * HOUR])
def test_a_cycle_that_has_moved_is_followed_from_the_next_day(late):
    assert worst_error(np.where(STEPS >= HISTORY - DAY, traffic(late), traffic())) < 3


def test_weekends_have_their_own_cycle():
    steps = np.arange(19 * DAY + 2 * JUDGED)
    curve = 100 + 40 * (1 + daily_wave(len(steps))) * np.where(steps // DAY % 7 >= 5, 0.3, 1)
    assert worst_error(curve, len(steps) - JUDGED) < 1.5
    assert (score(noisy(curve), len(steps) - JUDGED).cycle == 2).all()


def test_an_incident_on_one_of_two_days_is_not_explained_away_as_their_cycle():
    values = noisy(100 + 40 * daily_wave(2 * DAY + 1))
    values[:, DAY + 6 * HOUR : DAY + 7 * HOUR] += 20
    past, _ = windows(values, 2 * DAY)
    errors = past.errors * past.summary.units.scale
    assert errors[:, DAY + 6 * HOUR : DAY + 7 * HOUR].mean(axis=1) == pytest.approx([20] * 8, abs=3)


def test_an_incident_in_the_only_other_week_is_not_expected_again():
    steps = np.arange(13 * DAY + 2 * JUDGED)
    values = noisy(100 + 40 * (1 + daily_wave(len(steps))) * np.where(steps // DAY % 7 // 2 == 1, 0.3, 1))
    values[:, -7 * DAY - 3 * HOUR : -7 * DAY - 2 * HOUR] += 60
    scores = score(values, len(steps) - JUDGED)
    assert (scores.cycle == 2).all()
    assert scores.score.max() < 50


def test_noise_has_no_cycle_and_the_same_size_all_day():
    past, _ = windows(np.random.default_rng(0).normal(size=(50, len(STEPS))))
    assert not past.summary.cycle.any()
    assert past.summary.patterned.mean() <= 0.1


def test_a_quiet_hour_has_a_narrow_band_and_a_noisy_one_a_wide_band():
    steps = np.arange(HISTORY + DAY)
    values = np.random.default_rng(0).normal(100, np.where(steps % DAY < DAY / 3, 10, 1), (8, len(steps)))
    scores = score(values)
    night, day = (scores.upper - scores.expected)[:, [4 * HOUR, 16 * HOUR]].T
    assert ((night / day > 5) & (night / day < 14)).all()


@pytest.mark.parametrize(("period", "has_a_cycle"), [(DAY, True), (DAY + 4, False), (100, False)])
def test_a_sawtooth_has_a_daily_cycle_only_if_it_keeps_to_the_clock(period, has_a_cycle):
    scores = score(noisy(200 + 100 * ((STEPS + 30) % period) / period))
    assert (scores.cycle > 0).all() == has_a_cycle
    assert scores.score.max() < 50


@pytest.mark.parametrize(("steps", "alerts"), [(6 * HOUR, False), (1, True)])
def test_on_the_first_day_a_smooth_rise_is_no_news_but_a_sudden_one_is(steps, alerts):
    curve = 120 - 20 * np.cos(np.pi * ((np.arange(DAY) - 18 * HOUR) / steps).clip(0, 1))
    assert ((score(noisy(curve), 18 * HOUR).score.max(axis=1) >= 50) == alerts).all()
