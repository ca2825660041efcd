"""Sorting inside kernels."""

from typing import Any

from numpy.typing import NDArray

from oblivious.runtime.jit import inline


@inline
def sort_in_place(values: NDArray[Any]) -> None:
    # Shell sort: no allocation, and a fraction of the compile time of numba's own sort.
    gap = 1
    while gap < len(values) // 3:
        gap = 3 * gap + 1
    while gap:
        insertion_pass(values, gap)
        gap //= 3


@inline
def insertion_pass(values: NDArray[Any], gap: int) -> None:
    for i in range(gap, len(values)):
        value, j = values[i], i
        while j >= gap and values[j - gap] > value:
            values[j] = values[j - gap]
            j -= gap
        values[j] = value
