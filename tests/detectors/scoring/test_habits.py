"""What a series has done on other days is no news, unless it is an outage."""

import numpy as np
import pytest

from tests.support.scoring import DAY, HISTORY, score

SERIES = 12


def with_bursts(earlier, height=40, latest=40, steps=4):
    """Noise around 100, with a burst at some time of each of `earlier` days, and one at the end."""
    rng = np.random.default_rng(0)
    values = rng.normal(100, 1, (SERIES, HISTORY + steps))
    for row in values:
        for day in rng.permutation(14)[:earlier]:
            row[day * DAY + rng.integers(DAY - 4) :][:4] += height
    values[:, HISTORY:] += latest
    return values


def alerts(values):
    return (score(values).score.max(axis=1) >= 50).sum()


def test_one_earlier_incident_does_not_hide_the_next():
    assert alerts(with_bursts(1)) == SERIES


@pytest.mark.parametrize("earlier", [5, 14])
def test_bursts_like_those_of_other_days_are_a_pattern(earlier):
    assert alerts(with_bursts(earlier)) == 0


@pytest.mark.parametrize("beyond", [{"latest": 120}, {"steps": 48}], ids=["higher", "longer"])
def test_a_burst_far_beyond_the_pattern_alerts(beyond):
    assert alerts(with_bursts(8, **beyond)) == SERIES


def test_a_fall_to_nothing_is_never_a_pattern():
    assert alerts(with_bursts(8, -100, -100).clip(0)) == SERIES
