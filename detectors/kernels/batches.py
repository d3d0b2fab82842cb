"""Models are fitted a few series at a time, which stays in the CPU's cache, and then scored all together."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from detectors.kernels.types import Bools, Floats, Ints

Part = TypeVar("Part")
Shared: TypeAlias = type | tuple[type, ...]  # of objects that are the same for every series


@dataclass(frozen=True)
class Sparse:
    """An array that keeps only the rows which differ from a default, as few series' do."""

    differs: Bools
    values: Floats

    @staticmethod
    def of(values: Floats, default: Floats | float) -> "Sparse":
        differs = (values != default).any(axis=tuple(range(1, values.ndim)))
        return Sparse(differs, values[differs])

    def at(self, steps: slice) -> "Sparse":
        return Sparse(self.differs, self.values[..., steps].copy())

    def over(self, default: Floats) -> Floats:
        """The whole array."""
        whole = default.copy()
        whole[self.differs] = self.values
        return whole


def stack(parts: Sequence[Part], shared: Shared = ()) -> Part:
    """Joins like objects along the first axis of every array in them. What is not an array must be alike."""
    first: Any = parts[0]
    if len(parts) == 1 or isinstance(first, shared):
        return parts[0]
    if isinstance(first, np.ndarray):
        return cast(Part, np.concatenate(cast(Any, parts)))
    if isinstance(first, list):
        return cast(Part, [stack(column, shared) for column in zip(*cast(Any, parts), strict=True)])
    if is_dataclass(first) and not isinstance(first, type):
        joined = {
            field.name: stack([getattr(part, field.name) for part in parts], shared)
            for field in fields(first)
        }
        return cast(Part, replace(first, **joined))
    return parts[0]


def take(whole: Part, rows: Ints, shared: Shared = ()) -> Part:
    """Some rows of every array in an object."""
    if isinstance(whole, np.ndarray):
        return cast(Part, whole[rows])
    if isinstance(whole, Sparse):
        differs, places = whole.differs[rows], whole.differs.cumsum()[rows] - 1
        return cast(Part, Sparse(differs, whole.values[places[differs]]))
    if isinstance(whole, list):
        return cast(Part, [take(part, rows, shared) for part in whole])
    if is_dataclass(whole) and not isinstance(whole, type) and not isinstance(whole, shared):
        return replace(
            whole, **{one.name: take(getattr(whole, one.name), rows, shared) for one in fields(whole)}
        )
    return whole
