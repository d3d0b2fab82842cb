"""The two detectors that come from no paper."""

import numpy as np
import pytest

from detectors.features.change import Change
from detectors.features.volatility import Volatility
from detectors.series.tukey import Tukey
from tests.support.scoring import DAY, HISTORY, autocorrelated, verdict


@pytest.mark.parametrize("detector", [Change(), Volatility()])
@pytest.mark.parametrize("correlation", [0, 0.9])
def test_the_nominal_rate_holds_within_a_factor_of_3(detector, correlation):
    values = autocorrelated(np.random.default_rng(0), (60, HISTORY + DAY), correlation)
    assert 0.01 / 3 < (verdict(detector, values).p_value < 0.01).mean() < 0.03


def test_change_catches_a_jump_within_the_range_of_a_wandering_series():
    values = autocorrelated(np.random.default_rng(0), (10, HISTORY + 1), 0.99)
    values[:, -1] -= 2.5 * np.sign(values[:, -1])
    assert (verdict(Change(), values).p_value < 0.01).all()
    assert not verdict(Tukey(), values).flags.any()


def test_volatility_catches_flapping_within_the_usual_range():
    values = autocorrelated(np.random.default_rng(0), (10, HISTORY + 16), 0.9)
    values[:, HISTORY:] = np.tile([-1, 1], 8)
    assert verdict(Volatility(), values).flags[:, -1].all()
    assert not verdict(Tukey(), values).flags.any()
