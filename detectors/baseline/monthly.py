"""What comes once a month. Sizes are series × (down, up), and extremes series × (lowest, highest)."""

import numpy as np

from detectors.kernels import Floats, filled

CLEAR = 0.25  # of an ordinary hour's range; less is mostly noise
HEADROOM = 1.25  # over the larger of the two months, or twice the smaller if that is less


def excess(extremes: Floats, ordinary: Floats) -> Floats:
    """How far a day went beyond an ordinary one of its own time, so that a change of level since cancels."""
    beyond = filled((extremes - ordinary) * [-1, 1])
    return np.where(beyond > CLEAR * np.diff(ordinary), beyond, 0)


def agreed(one: Floats, other: Floats) -> Floats:
    """What only one month showed was an incident."""
    allowed: Floats = HEADROOM * np.minimum(np.maximum(one, other), 2 * np.minimum(one, other))
    return allowed
