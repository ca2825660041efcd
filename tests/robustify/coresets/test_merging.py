import numpy as np
import pytest

from robustify import load, save
from robustify.coresets import CutSparsifier, ImportanceSum, MergeReduce, Rows, RowSampler
from tests.robustify.coresets.test_rows import spectral_error, with_rare_directions
from tests.robustify.integrity.test_assumptions import timestamps
from tests.support import FALSE_ALARM

MAKERS = {
    "importance": lambda seed: RowSampler(3, alpha=0.5, beta=FALSE_ALARM / 3, seed=seed),
    "barrier": lambda seed: RowSampler(3, alpha=0.5, method="barrier", seed=seed),
    "pool": lambda seed: RowSampler(3, alpha=0.5, size=2000, seed=seed),
    "tree": lambda seed: MergeReduce(Rows(3), alpha=0.5, size=4000, seed=seed),
}


@pytest.mark.parametrize("name", MAKERS)
def test_parts_merge_and_go_on(name, tmp_path):
    rows = with_rare_directions(40_000, 3)
    *shards, rest = np.split(rows, 4)
    whole, second, third = parts = [MAKERS[name](seed) for seed in range(3)]
    for part, shard in zip(parts, shards, strict=True):
        part.update_many(shard)
    beta, untouched = sum(part.guarantee.beta for part in parts), third.weights
    second.merge(third)
    whole.merge(second)
    save(whole, tmp_path / "state")
    whole = load(tmp_path / "state")
    whole.update_many(rest)
    assert (whole.count, whole.stored) == (len(rows), len(whole.weights))
    np.testing.assert_array_equal(whole.items, rows[whole.positions])
    np.testing.assert_array_equal(third.weights, untouched)
    assert (np.diff(whole.positions) > 0).all()
    assert whole.guarantee.beta == pytest.approx(min(beta, 1))
    assert whole.guarantee.certified == (name in ("importance", "barrier"))
    assert whole.cost([1, 2, 3]) == pytest.approx(np.sum((rows @ [1, 2, 3]) ** 2), rel=0.5)
    if name == "barrier":
        assert whole.error == pytest.approx(spectral_error(whole, rows), abs=1e-9)
    assert whole.stored <= {"pool": 2000, "tree": 4400}.get(name, len(rows) / 2)
    with pytest.raises(ValueError, match="share their coins"):
        whole.merge(third)


def test_the_error_of_parts_with_different_spans():
    rows = np.random.default_rng(1).normal(size=(6000, 3))
    rows[:3000, 0] = rows[3000:, 2] = 0
    whole, part, empty = map(MAKERS["barrier"], range(3))
    whole.update_many(rows[:3000])
    part.update_many(rows[3000:])
    whole.merge(part)
    empty.merge(whole)
    assert empty.error == pytest.approx(spectral_error(whole, rows), abs=1e-9)
    assert empty.accepted == empty.stored == whole.stored


@pytest.mark.parametrize(
    ("other", "error"),
    [
        (lambda: ImportanceSum(0.5), TypeError),
        (lambda: RowSampler(2, alpha=0.5), ValueError),
        (lambda: RowSampler(3, p=1, alpha=0.5), ValueError),
        (lambda: RowSampler(3, alpha=0.4), ValueError),
        (lambda: RowSampler(3, alpha=0.5, method="barrier"), ValueError),
        (lambda: RowSampler(3, alpha=0.5, seed=1), ValueError),
    ],
)
def test_what_cannot_be_merged(other, error):
    with pytest.raises(error, match="merge"):
        RowSampler(3, alpha=0.5, seed=1).merge(other())


def test_a_part_without_a_certificate_spoils_the_whole():
    whole = ImportanceSum(0.5)
    whole.merge(ImportanceSum(0.5, amplification=2))
    assert "would do" in whole.guarantee.reason
    whole = ImportanceSum(0.5, beta=0.6)
    whole.merge(ImportanceSum(0.5, beta=0.6))
    assert "add up to 1" in whole.guarantee.reason


def test_what_a_part_took_for_rounding_is_remembered():
    whole, part = (RowSampler(2, alpha=0.5, seed=seed) for seed in (1, 2))
    part.update_many(timestamps(0.5))
    whole.merge(part)
    assert whole.guarantee.certified
    whole.cost([-1, 1])
    assert "cancelled the columns" in whole.guarantee.reason


@pytest.mark.parametrize("size", [None, 20])
def test_graphs(size):
    whole, part = (CutSparsifier(list("abc"), alpha=0.5, size=size) for _ in "ab")
    whole.update_many([("a", "b")] * 30)
    part.update_many([("b", "a"), ("b", "c")] * 20)
    whole.merge(part)
    assert whole.edges == [(("a", "b"), 50), (("b", "c"), 20)]
    with pytest.raises(ValueError, match="problems"):
        whole.merge(CutSparsifier(list("acb"), alpha=0.5))
