"""scipy's sparse rows, made dense a few at a time."""

import sys
from collections.abc import Iterator
from typing import Any

from oblivious.runtime.jit import Floats
from robustify._items.reading import paired

_PIECE_ENTRIES = 2**20


def is_sparse(value: Any) -> bool:
    """Whoever holds one has imported scipy.sparse, which is slow to import."""
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(value))


def dense_pieces(matrix: Any, weights: Any) -> Iterator[tuple[Any, Floats]]:
    if matrix.ndim != 2:
        raise ValueError("a sparse batch must have two dimensions: update() takes a single row")
    rows, step = matrix.tocsr(), max(_PIECE_ENTRIES // max(matrix.shape[1], 1), 1)
    for numbers, their_weights in paired(range(rows.shape[0]), weights):
        for start in range(0, len(numbers), step):
            some = numbers[start : start + step]
            yield rows[some[0] : some[-1] + 1].toarray(), their_weights[start : start + step]


def with_dense_rows(rows: Any) -> Any:
    """A list may hold sparse rows, each of the shape (d,) or (1, d)."""
    if not isinstance(rows, list | tuple):
        return rows
    if not any(map(is_sparse, {type(row): row for row in rows}.values())):
        return rows
    return [_dense(row) if is_sparse(row) else row for row in rows]


def _dense(row: Any) -> Any:
    dense = row.toarray()
    return dense[0] if dense.ndim == 2 and len(dense) == 1 else dense
