"""Each family of distributions against the definition of the q-value, and the detector on its own data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from detectors.series.qvalue import QValue, families
from detectors.series.qvalue.families import FAMILIES
from detectors.series.qvalue.summary import summarise
from tests.support.scoring import DAY, HISTORY, daily_wave, verdict, windows

SHAPE = (30, HISTORY + 2 * DAY)
CONTINUOUS = {
    "normal": ("normal", lambda rng: rng.normal(0, 2, SHAPE)),
    "nearly constant": ("normal", lambda rng: rng.normal(1e12, 100, SHAPE)),
    "skewed": ("log_normal", lambda rng: rng.lognormal(0, 0.3, SHAPE)),
    "heavy tail": ("log_normal", lambda rng: rng.lognormal(3, 1.5, SHAPE)),
    "modes apart": ("mixture", lambda rng: rng.normal(size=SHAPE) + 20 * (rng.random(SHAPE) < 0.3)),
    "modes that touch": ("mixture", lambda rng: rng.normal(size=SHAPE) + 4 * (rng.random(SHAPE) < 0.3)),
    "three modes": ("mixture", lambda rng: rng.normal(size=SHAPE) + rng.choice([0, 15, 30], SHAPE)),
    "sharp edge": ("empirical", lambda rng: rng.exponential(1, SHAPE)),
    "uniform": ("empirical", lambda rng: rng.random(SHAPE)),
}
DISCRETE = {
    "poisson": ("counts", lambda rng: rng.poisson(3, SHAPE)),
    "bursty": ("counts", lambda rng: rng.negative_binomial(2, 0.1, SHAPE)),
    "a rate of counts": ("counts", lambda rng: rng.poisson(8, SHAPE) / 300),
    "few values": ("discrete", lambda rng: rng.choice([0, 1, 5, 20], SHAPE, p=[0.5, 0.3, 0.195, 0.005])),
    "lattice": ("discrete", lambda rng: rng.normal(5, 0.1, SHAPE).round(1)),
}
SINGLE = QValue(buckets=(1,))


@pytest.mark.parametrize("case", CONTINUOUS | DISCRETE)
def test_the_evidence_chooses_the_family_and_it_holds_its_rate(case):
    family, draw = (CONTINUOUS | DISCRETE)[case]
    past, new = windows(draw(np.random.default_rng(0)).astype(float))
    assert (SINGLE.fit(past).fitted.families == list(FAMILIES).index(family)).mean() >= 0.8
    least = 0.005 if case in CONTINUOUS else 0.001
    for detector in (QValue(buckets=(1,), models=(family,)), SINGLE):
        assert least <= (detector.fit(past).test(new).p_value < 0.01).mean() <= 0.02
    assert (QValue().fit(past).test(new).p_value < 0.01).mean() <= 0.03


def q_of(history, values, detector=SINGLE):
    return verdict(detector, np.r_[history, values], len(history)).p_value[0]


@pytest.mark.parametrize(("apart", "share"), [(10, 0.5), (20, 0.3), (1000, 0.1)])
def test_a_value_between_two_modes(apart, share):
    rng = np.random.default_rng(0)
    history = 50 + rng.normal(size=HISTORY) + apart * (rng.random(HISTORY) < share)
    low, between, high = q_of(history, [50, 50 + apart / 2, 50 + apart])
    assert between < 0.001
    assert min(low, high) > 0.05


def test_a_new_discrete_value_is_the_rarer_the_further_off():
    history = np.random.default_rng(0).choice([0.0, 1, 10], HISTORY)
    known, near, far = q_of(history, [10, 2, 100])
    assert known > 0.3
    assert 10 * far < near < 0.001


def test_it_judges_seasonal_residuals():
    values = 100 + 30 * daily_wave(HISTORY + 2) + np.random.default_rng(0).normal(size=HISTORY + 2)
    usual, noon_at_midnight = q_of(values[:HISTORY], [70, 130])
    assert usual > 0.05
    assert noon_at_midnight < 1e-6


def test_buckets_catch_a_shift_that_no_single_sample_shows():
    history, shifted = np.random.default_rng(0).normal(size=HISTORY), np.tile([1.2, 1.8], 8)
    assert q_of(history, shifted).min() > 0.05
    assert q_of(history, shifted, QValue())[-1] < 1e-4


def test_old_samples_fade():
    history = np.random.default_rng(0).normal(size=HISTORY) * np.repeat([5, 1], HISTORY // 2)
    short, long = (q_of(history, [6], QValue(buckets=(1,), half_life_days=days))[0] for days in (0.5, 100))
    assert short < 0.001
    assert long > 0.05


def by_definition(density, grid, values):
    """Equation 1, by adding up a fine grid."""
    masses = density(grid) * np.gradient(grid)
    return [masses[density(grid) <= density(value) * (1 + 1e-9)].sum() for value in values]


def q(family, parameters, values):
    return FAMILIES[family].q(np.array([parameters], float), np.array([values], float))[0]


def test_normal_is_the_two_tailed_p_value_of_students_law():
    values, law = [-9, 0, 3, 4, 12], stats.t(7, 3, 2)
    expected = by_definition(law.pdf, np.linspace(-200, 200, 400_001), values)
    assert_allclose(q("normal", [3, 2, 7], values), expected, rtol=0.005)


def test_log_normal_follows_the_density_and_not_the_tails():
    values, law = [0.05, 0.5, 1.4, 5, 60], stats.lognorm(0.8, scale=np.e)
    expected = by_definition(law.pdf, np.geomspace(1e-4, 1e4, 200_001), values)
    assert_allclose(q("log_normal", [0, 1, 0.8, 1e7], values), expected, rtol=0.005)


@pytest.mark.parametrize(("size", "rate"), [(1e5, 0.05), (1e5, 3.3), (0.5, 4), (2, 18), (30, 700)])
def test_counts_add_up_every_count_that_is_no_likelier(size, rate):
    law, values = stats.nbinom(size, size / (size + rate)), np.arange(0, 3 * rate + 8, rate // 20 + 1)
    expected = by_definition(law.pmf, np.arange(6000.0), values)
    assert_allclose(q("counts", [0, 1, size, rate], values), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("weights", "centres", "spreads", "samples"),
    [
        ([0.5, 0.3, 0.15, 0.05], [0, 12, 24, 40], [1, 0.5, 2, 1], 1e7),
        ([0.35, 0.35, 0.15, 0.15], [0, 0, 20, 20], [1, 1, 1, 1], 1e7),
        ([0.5, 0.3, 0.15, 0.05], [0, 12, 24, 40], [1, 0.5, 2, 1], 200),
    ],
)
def test_a_mixture_adds_up_the_tails_and_the_valleys(weights, centres, spreads, samples):
    def density(at):
        modes = zip(weights, centres, spreads, strict=True)
        return sum(weight * stats.t.pdf(at, weight * samples, *mode) for weight, *mode in modes)

    values = [-4, -1, 2, 3.5, 20.5, 23]
    expected = by_definition(density, np.linspace(-60, 100, 80_001), values)
    assert_allclose(q("mixture", [*weights, *centres, *spreads, samples], values), expected, rtol=0.05)


@pytest.mark.parametrize("freedom", [5, 30, 2000])
def test_the_fast_student_law(freedom):
    scores = np.linspace(-5, 5, 41)
    assert_allclose(families._student_below(scores, freedom), stats.t.cdf(scores, freedom), rtol=0.1)


def summary_of(values, ages, quantum=0):
    zero, quantum, rounding = (np.full((1, 1), part, np.float32) for part in (0, quantum, 1e-6))
    return summarise(values[None].astype(np.float32), ages.astype(np.float32), zero, quantum, rounding)


def test_a_summary_keeps_the_aged_moments():
    values, ages = np.random.default_rng(0).lognormal(0, 0.5, 500), 0.99 ** np.arange(500)
    values[::7] = np.nan
    summary, present = summary_of(values, ages), ~np.isnan(values)
    assert_allclose(summary.total, ages[present].sum(), rtol=1e-6)
    for found, sample in ((summary.moments(), values), (summary.log_moments, np.log(values))):
        centre = np.average(sample[present], weights=ages[present])
        variance = np.average((sample[present] - centre) ** 2, weights=ages[present])
        assert_allclose(np.ravel(found), [centre, variance], atol=1e-5)


def test_the_normal_posterior_gives_the_textbook_prediction_interval():
    sample = np.random.default_rng(0).normal(3, 2, 12)
    parameters, _ = families.fit_normal(summary_of(sample, np.ones(12)))
    edge = sample.mean() + stats.t.ppf(0.995, 11) * sample.std(ddof=1) * (1 + 1 / 12) ** 0.5
    assert_allclose(q("normal", parameters[0], [edge]), 0.01, rtol=1e-4)


def test_the_evidence_is_the_likelihood_less_schwarzs_penalty():
    sample = np.random.default_rng(0).lognormal(0, 0.5, 500)
    summary, logs = summary_of(sample, np.ones(500)), np.log(sample)
    laws = {
        "normal": stats.norm(sample.mean(), sample.std()),
        "log_normal": stats.lognorm(logs.std(), scale=np.exp(logs.mean())),
    }
    for family, law in laws.items():
        assert_allclose(FAMILIES[family].fit(summary)[1], law.logpdf(sample).sum() - np.log(500), atol=0.01)


def test_discrete_values_follow_equation_5():
    summary = summary_of(np.repeat([0.0, 1, 2, 3], [5000, 2000, 2000, 1000]), np.ones(10_000), quantum=1)
    parameters, _ = families.fit_discrete(summary)
    assert_allclose(q("discrete", parameters[0], [0, 1, 2, 3]), [1, 0.5, 0.5, 0.1], atol=2e-4)
