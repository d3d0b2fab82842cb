"""What a per-series detector is."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

import numpy as np
from scipy import special

from detectors.baseline.window import Window
from detectors.kernels import Bools, Floats

Direction: TypeAlias = Literal["both", "up", "down"]


@dataclass(frozen=True)
class Verdict:
    """A published test's own answer for each judged step."""

    p_value: Floats
    flags: Floats  # the summed weights of the contexts in which the test rejects

    @staticmethod
    def of(p_value: Floats, rejected: Bools, weight: float) -> "Verdict":
        return Verdict(p_value, rejected * np.float32(weight))


@dataclass(frozen=True)
class Evidence:
    """A test's statistic for one way of moving, which the score compares with its own past."""

    kind: str  # its thresholds are trained under this name, so a new statistic needs a new one
    sign: Literal[-1, 0, 1]  # the way in which the series has moved, if there is one
    values: Floats  # larger is stranger
    critical: Floats  # series × 1: where the test would reject under its own assumptions
    width: int  # it is the size of a move that lasts this many steps; 0 if it is no size

    @property
    def name(self) -> str:
        """Its entry in the trained data file."""
        return self.kind + ("", " up", " down")[self.sign]


class Model(Protocol):
    """An immutable dataclass whose arrays have the series as their first axis."""

    def test(self, window: Window) -> Verdict:
        """Series × judged step. It gives the p-value and the status, and has no part in the score."""

    def evidence(self, window: Window) -> Iterator[Evidence]:
        """What the score is made of. It gives the same kinds, in the same order, for every window."""


class Detector(Protocol):
    """An immutable dataclass of parameters, which are its config keys. It checks them when it is made."""

    @property
    def context(self) -> int:
        """How many steps before a judged one it reads."""

    def fit(self, history: Window) -> Model:
        """A series' part of the model must not depend on the others in the batch."""


def both_ways(kind: str, width: int, critical: Floats, *statistics: Floats) -> Iterator[Evidence]:
    """Evidence of a rise, and of a fall. Given several statistics, it is as large as the least of them."""
    low = high = statistics[0]
    for statistic in statistics[1:]:
        low, high = np.minimum(low, statistic), np.maximum(high, statistic)
    yield Evidence(kind, 1, low, critical, width)
    yield Evidence(kind, -1, -high, critical, width)


def critical_sigmas(alpha: float) -> float:
    """How far normal noise goes, either way, with the chance `alpha`."""
    return float(-special.ndtri(alpha / 2))


def require(holds: bool, message: str) -> None:
    if not holds:
        raise ValueError(message)


def require_test(alpha: float = 0.5, weight: float = 0, **widths: int) -> None:
    """Checks the parameters that most tests have."""
    require(0 < alpha < 1, "alpha must be between 0 and 1")
    require(0 <= weight <= 100, "weight must be from 0 to 100")
    for name, width in widths.items():
        require(1 <= width <= 1000, f"{name} must be from 1 to 1000 steps")
