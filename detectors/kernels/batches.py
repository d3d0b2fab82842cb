"""Models are fitted a few series at a time, which stays in the CPU's cache, and then scored all together."""

from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np

Part = TypeVar("Part")


def stack(parts: Sequence[Part]) -> Part:
    """Joins like objects along the first axis of every array in them. What is not an array must be alike."""
    first: Any = parts[0]
    if len(parts) == 1:
        return parts[0]
    if isinstance(first, np.ndarray):
        return cast(Part, np.concatenate(cast(Any, parts)))
    if isinstance(first, list):
        return cast(Part, [stack(column) for column in zip(*cast(Any, parts), strict=True)])
    if is_dataclass(first) and not isinstance(first, type):
        joined = {field.name: stack([getattr(part, field.name) for part in parts]) for field in fields(first)}
        return cast(Part, replace(first, **joined))
    return parts[0]
