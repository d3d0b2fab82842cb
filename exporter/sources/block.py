"""The one shape in which samples travel: series × time on a regular grid."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from detectors.kernels import Floats, Ints

Labels: TypeAlias = tuple[tuple[str, str], ...]  # sorted by name


@dataclass(frozen=True)
class Grid:
    """Regular times, in Unix milliseconds."""

    start: int
    step: int
    length: int

    @property
    def times(self) -> Ints:
        return self.start + self.step * np.arange(self.length)

    @property
    def end(self) -> int:
        """The last time on the grid."""
        return self.start + self.step * (self.length - 1)

    def part(self, first: int, length: int) -> "Grid":
        return Grid(self.start + first * self.step, self.step, min(length, self.length - first))


@dataclass(frozen=True)
class Block:
    labels: list[Labels]
    grid: Grid
    values: Floats  # float64, NaN for a gap
