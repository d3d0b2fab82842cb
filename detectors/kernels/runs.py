"""Stretches of steps at which something holds."""

from dataclasses import dataclass

import numpy as np

from detectors.kernels.types import Bools, Ints


@dataclass(frozen=True)
class Runs:
    """In order of series and then of time."""

    rows: Ints
    starts: Ints
    stops: Ints

    @staticmethod
    def of(holds: Bools) -> "Runs":
        rows, edges = np.nonzero(np.diff(holds, axis=1, prepend=False, append=False))
        return Runs(rows[::2], edges[::2], edges[1::2])
