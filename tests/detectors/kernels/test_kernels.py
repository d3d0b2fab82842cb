"""The fast routines that the detectors share, each against a plain one."""

import warnings
from itertools import takewhile

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from detectors import kernels
from detectors.kernels.batches import Sparse, take
from detectors.kernels.runs import Runs

quick = settings(max_examples=40)
widths = st.integers(1, 45)


@st.composite
def blocks(draw):
    """Three read-only series with ties, and anything from no gaps to nothing else."""
    rng, shape = np.random.default_rng(draw(st.integers(0, 2**32))), (3, draw(st.integers(1, 40)))
    values = rng.normal(0, 5, shape).round().astype(draw(st.sampled_from([np.float32, np.float64])))
    values[rng.random(shape) < draw(st.sampled_from([0, 0.2, 0.8, 1]))] = np.nan
    values.flags.writeable = False
    return values


def plainly(routine, values, *arguments):
    with warnings.catch_warnings(action="ignore"):  # numpy warns of rows without samples
        return routine(values, *arguments, axis=-1, keepdims=True)


@quick
@given(blocks(), st.floats(0, 1))
def test_quantiles_and_means(values, share):
    assert_allclose(kernels.Sorted(values).quantile(share), plainly(np.nanquantile, values, share), atol=1e-4)
    assert_array_equal(kernels.median(values), plainly(np.nanmedian, values))
    assert_allclose(kernels.mean(values), plainly(np.nanmean, values), atol=1e-5)
    assert_array_equal(kernels.Sorted(values).at(-1), plainly(np.nanmin, values))
    assert_array_equal(kernels.Sorted(values).at(99), plainly(np.nanmax, values))


@quick
@given(blocks(), widths | st.sampled_from([64, 128, 288]), st.sampled_from([1, 17]))
def test_blocks_end_with_the_last_step(values, size, times):
    values = values.repeat(times, axis=1)
    stops = range(values.shape[1], 0, -size)[::-1]
    expected = [plainly(np.nanmax, values[:, max(stop - size, 0) : stop]) for stop in stops]
    assert_array_equal(kernels.block_maxima(values, size), np.hstack(expected))


@quick
@given(blocks(), widths, st.sampled_from([np.add, np.minimum, np.fmax]))
def test_slide(values, width, join):
    width = min(width, values.shape[1])
    runs = np.lib.stride_tricks.sliding_window_view(values, width, axis=1)
    assert_array_equal(kernels.slide(join, values, width), join.reduce(runs, axis=2))


@quick
@given(blocks(), widths, widths, st.sampled_from([0, 0.25, 1]))
def test_trailing_mean(values, width, count, least):
    def plain(row, stop):
        run = [value for value in row[max(stop - width, 0) : max(stop, 0)] if not np.isnan(value)]
        return np.mean(run) if run and len(run) >= least * width else np.nan

    stops = range(values.shape[1] - count + 1, values.shape[1] + 1)
    expected = [[plain(row, stop) for stop in stops] for row in values]
    assert_allclose(kernels.trailing_mean(values, width, count, least), expected, atol=1e-5)


@quick
@given(blocks(), st.integers(1, 5))
def test_previous(values, reach):
    def plain(row, step):
        return next(
            (value for value in row[max(step - reach, 0) : step][::-1] if not np.isnan(value)), np.nan
        )

    expected = [[plain(row, step) for step in range(len(row))] for row in values]
    assert_array_equal(kernels.previous(values, reach), expected)


@quick
@given(blocks(), st.integers(1, 8))
def test_by_group(values, count):
    groups = np.random.default_rng(count).integers(count, size=values.shape[1])
    for group, found in enumerate(kernels.by_group(values, groups, count).swapaxes(0, 1)):
        size = np.count_nonzero(groups == group)
        assert_array_equal(found[:, :size], values[:, groups == group])
        assert np.isnan(found[:, size:]).all()


@quick
@given(blocks(), st.integers(1, 8))
def test_held(values, width):
    for step, least in enumerate(kernels.held(values, width).T):
        plain = values[:, step - width + 1 : step + 1].min(axis=1) if step >= width - 1 else np.nan
        assert_array_equal(least, plain)


def test_runs():
    runs = Runs.of(np.array([[1, 1, 0, 1], [0, 0, 0, 0], [0, 1, 1, 1]], bool))
    assert np.column_stack([runs.rows, runs.starts, runs.stops]).tolist() == [[0, 0, 2], [0, 3, 4], [2, 1, 4]]


def test_small_helpers():
    assert_array_equal(kernels.ratio(np.array([1.0, 0, 6]), np.array([0.0, 0, 3])), [np.nan, np.nan, 2])
    assert_array_equal(kernels.last(np.array([1.0, 2]), 3), [np.nan, 1, 2])
    assert [kernels.power_of_two_below(number) for number in (0.3, 1, 7.9, 8, 96)] == [1, 1, 4, 8, 64]
    assert all(0 < len(kernels.thinned(np.ones(length), 16)) <= 16 for length in range(1, 100))


@quick
@given(blocks())
def test_gaps(values):
    assert_array_equal(kernels.has_sample(values), ~np.isnan(values))
    assert_array_equal(7 + kernels.gaps_of(values), np.where(np.isnan(values), np.nan, 7))
    assert_array_equal(kernels.filled(values, 7), np.nan_to_num(values, nan=7))


@quick
@given(blocks(), st.sampled_from([1, 99]))
def test_counts(values, times):
    values = np.tile(values, times)
    assert_array_equal(kernels.count_true(values > 0), plainly(np.sum, values > 0))
    assert_array_equal(kernels.samples_in(values), plainly(np.sum, ~np.isnan(values)))


@quick
@given(blocks())
def test_run_lengths(values):
    def plain(row, step):
        return len(list(takewhile(lambda value: value > 0, row[step::-1])))

    expected = [[plain(row, step) for step in range(len(row))] for row in values]
    assert_array_equal(kernels.run_lengths(values > 0), expected)


@quick
@given(blocks(), st.data())
def test_a_sparse_array_is_stacked_and_taken_from_like_a_whole_one(values, data):
    whole = np.vstack([values, np.ones_like(values), values[::-1]])
    sparse = kernels.stack([Sparse.of(part, 1) for part in np.split(whole, 3)])
    rows = np.array(data.draw(st.lists(st.integers(0, len(whole) - 1))), int)
    assert len(sparse.values) <= 2 * len(values)
    assert_array_equal(
        take(sparse, rows).at(slice(1, None)).over(np.ones_like(whole)[rows, 1:]), whole[rows, 1:]
    )


def test_nearer():
    assert_array_equal(kernels.nearer(np.array([3.0, -1, 2]), np.array([-2, 5, np.nan])), [-2, -1, 2])


def test_rows_with():
    assert kernels.rows_with(np.array([[False, True], [False, False], [True, True]])).tolist() == [0, 2]
