"""The searches in hindsight, against enumeration of every sequence and every interval."""

import itertools

import numpy as np
import pytest

from ehmmzip.kernel import _native
from ehmmzip.models.hindsight import best_sequence
from ehmmzip.reporting import segmentation
from ehmmzip.reporting.bins import Bins, bin_width


def small_tables():
    """Seeded tables: smooth ones, ones full of ties, and ones with infinite and negative losses."""
    random = np.random.default_rng(6)
    for number in range(150):
        shape = random.integers(1, 7), random.integers(1, 4)
        table = random.normal(1, 2, shape) if number % 2 else random.integers(0, 3, shape) * 1.0
        if number % 3 == 0:
            table[:, 1:][random.random(shape)[:, 1:] < 0.3] = np.inf
            table = random.permuted(table, axis=1)
        yield np.ascontiguousarray(table)


def least_by_segments(table):
    """The least loss for each exact number of segments."""
    least = {}
    for sequence in itertools.product(range(table.shape[1]), repeat=len(table)):
        segments = len(list(itertools.groupby(sequence)))
        loss = sum(row[expert] for row, expert in zip(table, sequence, strict=True))
        least[segments] = min(loss, least.get(segments, np.inf))
    return least


def least_with_at_most(table, most):
    return min(loss for segments, loss in least_by_segments(table).items() if segments <= most)


def loss_of(table, path):
    ends = [*path.starts[1:], len(table)]
    parts = zip(path.starts, ends, path.experts, strict=True)
    return sum(table[start:end, expert].sum() for start, end, expert in parts)


@pytest.mark.parametrize("price", [0, 0.7, 3])
def test_viterbi_finds_the_cheapest_sequence(price):
    for table in small_tables():
        path = segmentation.priced(table, price)
        cheapest = min(loss + price * count for count, loss in least_by_segments(table).items())
        assert path.codelength == pytest.approx(loss_of(table, path))
        assert path.codelength + price * path.segments == pytest.approx(cheapest)


@pytest.mark.parametrize("most", [1, 2, 3, 9])
def test_limited_search_finds_the_best_short_sequence(most):
    for table in small_tables():
        path, exact = segmentation.limited(table, most)
        assert exact
        assert path.segments <= most
        assert loss_of(table, path) == pytest.approx(least_with_at_most(table, most))


def test_limited_search_agrees_with_the_library_on_a_longer_table():
    likelihoods = np.random.default_rng(1).random((400, 6))
    path, _ = segmentation.limited(-np.log2(likelihoods), 7)
    expected = best_sequence(likelihoods, 7)
    assert list(zip(path.starts, path.experts, strict=True)) == [
        (start, expert) for start, _, expert in expected.segments
    ]


def test_a_table_too_large_for_the_exact_search_gets_an_honest_answer(monkeypatch):
    monkeypatch.setattr(segmentation, "_MOST_ENTRIES", 0)
    verdicts = set()
    for table in small_tables():
        path, exact = segmentation.limited(table, 3)
        assert path.segments <= 3
        reach = 3 if exact else path.segments
        assert loss_of(table, path) == pytest.approx(least_with_at_most(table, reach))
        verdicts.add(exact)
    assert verdicts == {True, False}


def test_thinning_keeps_the_strongest_switches():
    table = np.random.default_rng(2).random((3000, 3))
    for expert in range(3):
        table[1000 * expert : 1000 * (expert + 1), expert] -= 1
    path = segmentation.thinned(table, segmentation.priced(table, 0), 3)
    assert path.starts.tolist() == [0, 1000, 2000]


def test_every_point_of_the_frontier_is_the_best_of_its_count():
    for table in small_tables():
        points = segmentation.frontier(table)
        assert points[-1][1] == pytest.approx(table.min(axis=1).sum())
        for segments, codelength in points:
            assert codelength == pytest.approx(least_with_at_most(table, segments))


def test_a_row_that_no_expert_allows_does_not_hide_the_seam():
    table = np.array([[np.inf] * 2, [9, 0], [np.inf] * 2, [9, 0], [0, 9], [0, 9]])
    for path in segmentation.priced(table, 2), segmentation.limited(table, 2)[0]:
        assert (path.starts.tolist(), path.experts.tolist()) == ([0, 4], [1, 0])


def test_worst_stretch_is_the_worst_of_all_intervals():
    random = np.random.default_rng(3)
    for table in small_tables():
        bits = random.normal(1, 1, len(table))
        regrets = bits[:, None] - table
        intervals = itertools.combinations(range(len(table) + 1), 2)
        worst = max(0, *(regrets[low:high].sum(axis=0).max() for low, high in intervals))
        start, end, expert, regret = _native.worst_stretch(table, bits)
        assert regret == pytest.approx(worst)
        assert regrets[start:end, expert].sum() == pytest.approx(worst)


@pytest.mark.parametrize(("values", "cells"), [(0, 0), (0, 2), (5, 2), (4, 0)])
def test_the_kernel_refuses_arrays_that_do_not_fit(values, cells):
    with pytest.raises(ValueError, match="shapes"):
        _native.priced_path(np.zeros(values), 1.0, np.zeros(cells, np.int32))


@pytest.mark.parametrize("width", [1, 4, 64])
def test_bins_sum_pieces_that_straddle_cells(width):
    values = np.random.default_rng(4).random((203, 3))
    bins = Bins(len(values), 3, width)
    for start, end in itertools.pairwise([0, 1, 7, 8, 130, 203]):
        bins.add(np.arange(start, end), values[start:end])
    bins.widen(16)
    step = max(width, 16)
    expected = [values[start : start + step].sum(axis=0) for start in range(0, 203, step)]
    np.testing.assert_allclose(bins.sums, expected)


def test_cells_are_no_wider_than_needed():
    assert [bin_width(rounds, 10) for rounds in (0, 10, 11, 20, 21, 41)] == [1, 1, 2, 2, 4, 8]
