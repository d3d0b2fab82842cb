"""What every kind of file is reduced to before it is put on a grid."""

from collections.abc import Callable
from dataclasses import dataclass

from detectors.kernels import Floats, Ints


@dataclass(frozen=True)
class Samples:
    """Rows in the file's order. Each has a time, a member and a group, and a value in every column."""

    times: Ints  # Unix milliseconds
    values: Floats  # column × row
    members: list[str]  # one empty name unless the file is a fleet's
    member: Ints
    names: list[str]  # of the series or counters, by group and then by column
    group: Ints  # all 0 unless the file is in long form
    where: Callable[[int], str]  # a row's place in the file, for a message
