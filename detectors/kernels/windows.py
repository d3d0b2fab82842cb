"""Blocks, sliding windows and groups of steps."""

from math import gcd

import numpy as np

from detectors.kernels.gaps import filled, has_sample
from detectors.kernels.types import Bools, Floats, Ints

LONG_BLOCK = 128  # steps from which numpy's cost for each block no longer matters


def pad(values: Floats, before: int = 0, after: int = 0) -> Floats:
    length = values.shape[-1]
    padded = np.empty((*values.shape[:-1], before + length + after), values.dtype)
    padded[..., :before] = padded[..., before + length :] = np.nan
    padded[..., before : before + length] = values
    return padded


def last(values: Floats, count: int) -> Floats:
    """The last `count` steps, with gaps in front if there are fewer."""
    length = values.shape[-1]
    return values[..., length - count :] if count <= length else pad(values, before=count - length)


def thinned(values: Floats, most: int) -> Floats:
    """Evenly spaced steps, for an estimate that does not need them all."""
    return values[..., :: values.shape[-1] // most + 1]


def in_blocks(values: Floats, size: int) -> Floats:
    """Splits time into blocks of `size` steps that end with the last step."""
    count = -(-values.shape[-1] // size)
    return last(values, count * size).reshape(*values.shape[:-1], count, size)


def block_maxima(values: Floats, size: int) -> Floats:
    """The largest sample in each of `in_blocks`."""
    blocks = in_blocks(values, size)
    if size >= LONG_BLOCK:
        maxima: Floats = np.fmax.reduceat(blocks.ravel(), np.arange(0, blocks.size, size))
    else:  # numpy reduces many short rows slowly, so shorten them in one piece, and turn them into columns
        run = gcd(size, 8)
        shortened = slide(np.fmax, blocks.ravel(), run)[::run]
        maxima = np.fmax.reduce(shortened.reshape(-1, size // run).T.copy())
    return maxima.reshape(blocks.shape[:-1])


def slide(join: np.ufunc, values: Floats, width: int) -> Floats:
    """Joins each run of `width` steps, so the result is `width - 1` steps shorter.

    Doubling is faster than a cumulative sum, and rounds alike wherever the array starts.
    """
    length = values.shape[-1] - width + 1
    result, done, run = None, 0, 1
    while True:
        if width & run:
            part = values[..., done : done + length]
            result = part if result is None else join(result, part)
            done += run
            if done == width:
                return result
        values = join(values[..., :-run], values[..., run:])
        run *= 2


def held(values: Floats, width: int, count: int | None = None) -> Floats:
    """The least of `width` steps, up to each of the last `count`, or up to each step. NaN if one is a gap."""
    return slide(np.minimum, last(values, (count or values.shape[-1]) + width - 1), width)


def trailing_sums(values: Floats, width: int, count: int, least: float = 0) -> tuple[Floats, Floats]:
    """The sum of `width` steps up to each of the last `count`, and the number of samples in it.

    That number is NaN where it is 0, or under a share `least` of the steps.
    """
    values = last(values, count + width - 1)
    present = has_sample(values)
    if values.ndim == 2 and (present == present[:1]).all():  # as is usual, so one row is counted for all
        present = present[:1]
    if present.all():
        return slide(np.add, values, width), np.full((*present.shape[:-1], count), width, values.dtype)
    samples = slide(np.add, present.astype(np.min_scalar_type(width)), width).astype(values.dtype)
    np.copyto(samples, np.nan, where=samples < max(1, least * width))
    return slide(np.add, filled(values), width), samples


def trailing_mean(values: Floats, width: int, count: int, least: float = 0.5) -> Floats:
    """The mean of `width` steps up to each of the last `count`, if at least a share `least` has samples."""
    if width == 1:
        return last(values, count)
    sums, samples = trailing_sums(values, width, count, least)
    return sums / samples


def previous(values: Floats, reach: int = 3) -> Floats:
    """For each step, the last sample within `reach` steps before it."""
    length = values.shape[-1]
    found = last(values[..., :-1], length)
    for lag in range(2, min(reach + 1, length)):
        if not (gaps := np.isnan(found[..., lag:])).any():
            break
        np.copyto(found[..., lag:], values[..., :-lag], where=gaps)
    return found


def by_group(values: Floats, groups: Ints, count: int) -> Floats:
    """Series × group × sample, padded with gaps, for steps that `groups` numbers from 0 to `count - 1`."""
    order = np.argsort(groups, kind="stable")
    sizes = np.bincount(groups, minlength=count)
    place = np.arange(sizes.max())
    columns = np.append(order, len(groups)).take(
        np.where(place < sizes[:, None], (sizes.cumsum() - sizes)[:, None] + place, len(groups))
    )
    return pad(values, after=1).take(columns, axis=-1)


def power_of_two_below(number: float) -> int:
    return 1 << max(int(number), 1).bit_length() - 1


def run_lengths(holds: Bools) -> Ints:
    """For how many steps in a row, up to and including each, a condition has held."""
    steps = np.arange(1, holds.shape[-1] + 1, dtype=np.int32)
    lengths: Ints = steps - np.maximum.accumulate(steps * ~holds, axis=-1)
    return lengths
