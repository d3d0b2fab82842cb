"""Ratios of few events."""

import numpy as np
import pytest

from tests.support.scoring import HISTORY, daily_wave, score

AS_EXPORTED = {"errors": lambda share: share, "percent available": lambda share: (100 - 100 * share).round(3)}


def failures(*latest):
    """One request in a hundred fails. The history ends at midnight, when there are only a few."""
    rng, length = np.random.default_rng(0), HISTORY + len(latest)
    requests = 3 + rng.poisson(2 + 100 * (1 + daily_wave(length)) ** 3, (8, length))
    shares = rng.binomial(requests, 0.01) / requests
    shares[:, HISTORY:] = latest
    return shares


@pytest.mark.parametrize("form", AS_EXPORTED)
def test_one_request_that_fails_alone_is_nothing_but_an_outage_at_night_alerts(form):
    assert score(AS_EXPORTED[form](failures(0, 1, 0, 0))).score.max() < 25
    assert (score(AS_EXPORTED[form](failures(0, 1, 1, 1))).score.max(axis=1) >= 50).all()


def test_a_gauge_that_jumps_to_1_has_no_such_excuse():
    values = np.random.default_rng(0).choice([0, 0.1, 0.2], (4, HISTORY + 2), p=[0.6, 0.3, 0.1])
    values[:, -2:] = 0, 1
    assert (score(values).score[:, -1] >= 50).all()
