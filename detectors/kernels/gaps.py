"""Arithmetic on series in which NaN is a gap."""

import numpy as np

from detectors.kernels.types import Bools, Floats, Ints


def has_sample(values: Floats) -> Bools:
    """`~np.isnan(values)` in one pass: only NaN differs from itself."""
    present: Bools = values == values
    return present


def gaps_of(values: Floats) -> Floats:
    """NaN in the gaps and 0 elsewhere. Adding it to a result copies the gaps, faster than `np.where` does."""
    return values * 0


def samples_in(values: Floats) -> Ints:
    present = has_sample(values)
    if present.all():
        return np.full((*values.shape[:-1], 1), values.shape[-1], np.int32)
    count: Ints = present.sum(axis=-1, keepdims=True, dtype=np.int32)
    return count


def filled(values: Floats, fill: Floats | float = 0.0) -> Floats:
    """The values with `fill` in their gaps."""
    result = values.copy()
    np.copyto(result, fill, where=np.isnan(values))
    return result


def mean(values: Floats) -> Floats:
    """Like `np.nanmean` with `keepdims`, but silent on empty rows."""
    total = np.ascontiguousarray(values).sum(axis=-1, keepdims=True)
    if values.shape[-1] and not np.isnan(total).any():
        whole: Floats = total / values.shape[-1]
        return whole
    return ratio(filled(values).sum(axis=-1, keepdims=True), samples_in(values).astype(values.dtype))


def ratio(top: Floats, bottom: Floats) -> Floats:
    """A quotient that is NaN where `bottom` is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        quotient: Floats = top / bottom
    np.copyto(quotient, np.nan, where=bottom == 0)
    return quotient
