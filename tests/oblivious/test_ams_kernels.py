"""The vectorised kernels, against the hashes taken one key at a time."""

import numpy as np
import pytest

from oblivious.ams._adding import _add_large, adding_batch
from oblivious.ams._reading import sum_squares
from oblivious.ams._rows import ROW_KEY_WORDS
from oblivious.runtime.jit import read_only
from oblivious.runtime.journal import Journal

EDGES = np.array([0, 1, 2**31, 2**32 - 1, 2**32, 2**63, 2**64 - 1], np.uint64)


# Around the ends of a group, of the lead that hashing has, and of a tile.
@pytest.mark.parametrize("count", [1, 15, 16, 17, 128, 129, 257, 8192, 8193, 8192 + 129])
@pytest.mark.parametrize("width", [1, 53, 70_001])
def test_a_batch_equals_the_scalar_hashes(count, width):
    rng = np.random.default_rng(count)
    keys = rng.integers(2**64, size=(9, ROW_KEY_WORDS), dtype=np.uint64)
    keys[:4] = rng.choice(EDGES, (4, ROW_KEY_WORDS))
    prints = rng.integers(2**64, size=count, dtype=np.uint64)
    prints[::3] = rng.choice(EDGES, len(prints[::3]))
    weights = rng.choice([1, -1, 7, 2**31 - 1, 1 - 2**31], count)
    batched, singly = np.zeros((2, len(keys), width), np.int64)
    Journal().run(adding_batch(batched, keys, prints, weights))
    # The scalar path takes only large weights, so each goes in as a difference of two.
    _add_large(singly, keys, prints, read_only((np.sign(weights) << 31) + weights))
    _add_large(singly, keys, prints, read_only(-np.sign(weights) << 31))
    assert np.array_equal(batched, singly)


@pytest.mark.parametrize("size", [0, 3, 2**29 - 1, 2**30, 2**31, 2**32 - 1, 2**32, 2**56])
@pytest.mark.parametrize("width", [1, 2, 16, 65])
def test_squares_are_exact_where_one_word_stops_being_enough(size, width):
    counters = np.full((2, width), -size)
    counters[1, 1:] = 1
    squares = np.zeros((2, 2), np.uint64)
    sum_squares(counters, squares)
    exact = [sum(counter**2 for counter in row) for row in counters.tolist()]
    assert [low + (high << 64) for low, high in squares.tolist()] == exact
