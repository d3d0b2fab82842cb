"""Tukey's fences, MASF's limits and the status that weighs their flags, against Wang et al."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from detectors.series.entropy import Entropy
from detectors.series.masf import Masf
from detectors.series.tukey import Tukey
from tests.support.scoring import DAY, HISTORY, autocorrelated, score, verdict

HOUR = 12  # steps
GREEN, YELLOW, ORANGE, RED = range(4)


def means(values, width):
    return np.convolve(values, np.ones(width))[: len(values)] / np.minimum(np.arange(len(values)) + 1, width)


@pytest.mark.parametrize("k", [1.5, 3])
@pytest.mark.parametrize("smoothing", [1, 4])
@pytest.mark.parametrize(
    ("context", "part"),
    [
        ("entire", lambda steps: steps >= 0),
        ("recent", lambda steps: steps >= HISTORY - 240),
        ("time_of_day", lambda steps: steps % DAY < HOUR),
        ("time_of_week", lambda steps: steps % (7 * DAY) < HOUR),
    ],
)
def test_tukeys_fences(k, smoothing, context, part):
    values = np.tile(np.random.default_rng(0).normal(size=HISTORY + HOUR), (25, 1))
    values[:, HISTORY:] += np.linspace(-7, 7, 25)[:, None]
    past = means(values[0, :HISTORY], smoothing)[part(np.arange(HISTORY))]
    first, third = np.quantile(past, [0.25, 0.75])
    new = np.array([means(row, smoothing)[-HOUR:] for row in values])
    outside = (new < first - k * (third - first)) | (new > third + k * (third - first))
    assert 0 < outside.mean() < 1
    assert_array_equal(verdict(Tukey(k=k, smoothing=smoothing, contexts={context: 1}), values).flags, outside)


def test_a_tiny_box_does_not_make_tukey_cry_wolf():
    rng, shape = np.random.default_rng(0), (10, HISTORY + DAY)
    idle = rng.normal(0.1, 0.001, shape) + rng.exponential(1, shape) * (rng.random(shape) < 0.15)
    first, third = np.quantile(idle, [0.25, 0.75])
    assert (idle > third + 3 * (third - first)).mean() > 0.14
    assert verdict(Tukey(), idle).flags.mean() < 0.05


@pytest.mark.parametrize("smoothing", [1, 3])
@pytest.mark.parametrize(("by", "period"), [("time_of_day", DAY), ("time_of_week", 7 * DAY)])
def test_masf_is_the_mean_and_deviation_of_the_same_hour(by, period, smoothing):
    same_hour = np.arange(HISTORY + HOUR) % period < HOUR
    values = np.random.default_rng(0).normal(size=HISTORY + HOUR) * np.where(same_hour, 10, 1)
    values[HISTORY:] = np.linspace(-50, 50, HOUR)
    past = means(values[:HISTORY], smoothing)[same_hour[:HISTORY]]
    sigmas = np.abs(means(values, smoothing)[-HOUR:] - past.mean()) / past.std(ddof=1)
    found = verdict(Masf(by=by, smoothing=smoothing), values)
    assert_array_equal(found.flags[0], sigmas > 3)
    assert (np.diff(found.p_value[0, np.argsort(sigmas)]) <= 0).all()


def test_masf_knows_the_day_of_the_week():
    length = HISTORY + 7 * DAY
    weekend = np.arange(length) // DAY % 7 >= 5
    values = np.random.default_rng(0).normal(np.where(weekend, 20, 100), 1)
    monday, sunday = 100, 6 * DAY + 100
    values[[HISTORY + monday, HISTORY + sunday]] = 20, 100
    flags = verdict(Masf(), values).flags[0]
    assert flags[[monday, sunday]].all()
    assert flags.mean() < 0.01


@pytest.mark.parametrize("days", [2, 7, 10, 14])
@pytest.mark.parametrize("correlation", [0, 0.9])
def test_masf_flags_little_of_correlated_noise(days, correlation):
    values = autocorrelated(np.random.default_rng(0), (60, days * DAY + DAY), correlation)
    assert 0.001 < verdict(Masf(), values, days * DAY).flags.mean() < 0.015


@pytest.fixture(scope="module")
def table_iv():
    """Series whose newest sample raises the flags of each row: t1, t20, t21, t60 and t90."""
    steps = np.arange(HISTORY + 1)
    values = np.random.default_rng(0).normal(size=(5, len(steps)))
    lately, at_this_hour = (steps >= HISTORY - 240) & (steps % 2 == 0), steps % DAY < HOUR
    values[[1, 4]] += 20 * lately
    values[[1, 2]] += 20 * at_this_hour
    values[:, -1] = 0, 20, 20, 20, 20
    return values


def status(values, **detectors):
    return score(values, detectors=detectors).status[:, -1].tolist()


def test_each_context_raises_its_own_flag(table_iv):
    assert status(table_iv, tukey=Tukey(contexts={"entire": 1})) == [0, 1, 1, 1, 1]
    assert status(table_iv, tukey=Tukey(contexts={"recent": 1})) == [0, 0, 1, 1, 0]
    assert status(table_iv, tukey=Tukey(contexts={"time_of_day": 1})) == [0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("weights", "colours"),
    [
        ((1, 1, 1), [GREEN, YELLOW, ORANGE, RED, ORANGE]),
        ((1, 0.5, 1), [GREEN, YELLOW, YELLOW, ORANGE, ORANGE]),
        ((1, 0.5, 0.5), [GREEN, YELLOW, YELLOW, ORANGE, YELLOW]),
    ],
    ids=["equal", "by context", "by history"],
)
def test_the_colours_of_table_iv(table_iv, weights, colours):
    contexts = dict(zip(("entire", "recent", "time_of_day"), weights, strict=True))
    assert status(table_iv, tukey=Tukey(contexts=contexts)) == colours


@pytest.mark.parametrize(("weight", "colour"), [(0, YELLOW), (0.5, ORANGE), (1, RED), (50, RED)])
def test_flags_add_up_over_tests_and_their_contexts(weight, colour):
    values = np.random.default_rng(0).normal(size=HISTORY + 24)
    values[HISTORY:] += 30
    entropy = Entropy(contexts={"entire": 0.3, "recent": 0.3, "time_of_day": 0.4})
    tukey = Tukey(contexts={"entire": weight})
    assert status(values, entropy=entropy, tukey=tukey, masf=Masf(weight=weight)) == [colour]


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_noise_is_nearly_always_green(correlation):
    colours = score(autocorrelated(np.random.default_rng(0), (100, HISTORY + 72), correlation)).status
    assert (colours == GREEN).mean() > 0.95
    assert (colours == RED).mean() < 0.002


@pytest.mark.parametrize("control", [{"direction": "down"}, {"min_deviation": 50}])
def test_a_move_that_is_not_worth_an_alert_stays_green(table_iv, control):
    assert score(table_iv, **control).status[:, -1].tolist() == [GREEN] * 5
