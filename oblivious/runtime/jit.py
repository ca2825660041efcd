"""How kernels are compiled, and the machine instructions that numba does not expose.

Arithmetic that wraps must be unsigned: numba lets LLVM assume that signed integers never do.
"""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from oblivious.runtime.fast_path import attempt
from oblivious.runtime.journal import is_interruption

Word: TypeAlias = np.uint64
Words: TypeAlias = NDArray[np.uint64]
Integers: TypeAlias = NDArray[np.int64]
Octets: TypeAlias = NDArray[np.uint8]
Floats: TypeAlias = NDArray[np.float64]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Scalar = TypeVar("_Scalar", bound=np.generic)


@cache
def _shared_code_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"@inline" in text)).hexdigest()[:8]


def _compile(
    function: _Function, compiler: Any = numba.njit, *, uncounted: bool, **options: bool
) -> _Function:
    # numba's cache notices a change only in a kernel's own file, and none in its options. Naming
    # each kernel after the path, and all the files with @inline pieces, keeps it from mixing them.
    function.__qualname__ += f"_{_shared_code_digest()}_{'fast' if uncounted else 'plain'}"
    if uncounted and not options.get("nogil"):
        options["_nrt"] = False  # Private to numba.
    try:
        compiled = compiler(cache=True, error_model="numpy", **options)(function)
    except (RuntimeError, OSError):  # No folder can hold the cache, so each process compiles.
        compiled = compiler(error_model="numpy", **options)(function)
        _advise_on_cache()
    with suppress(AttributeError):  # Private to numba, which would let a full disk end the call.
        compiled._cache.save_overload = partial(_try_to_save, compiled._cache.save_overload)
    return cast(_Function, compiled)


def _try_to_save(save: Callable[..., None], *arguments: Any) -> None:
    try:
        save(*arguments)
    except OSError as error:
        if is_interruption(error):
            raise
        _advise_on_cache()


@cache
def _advise_on_cache() -> None:
    logging.getLogger(__name__).warning(
        "compiled code cannot be cached, so every start takes some seconds longer: set "
        "NUMBA_CACHE_DIR to a folder that can be written and has room"
    )


def _probe(cells: Integers, message: bytes) -> None:
    rest = cells[1:]
    for i in range(len(message)):
        rest[i] += message[i]


def _check_uncounted() -> bool:
    cells = np.ones(3, np.int64)
    _compile(_probe, uncounted=True, forceinline=True)(cells, b"\2\4")
    if cells.tolist() != [1, 3, 5]:
        raise RuntimeError(f"the self-check gave {cells}")
    return True


@cache
def counts_no_references() -> bool:
    """Settled at the first kernel, since the check starts numba's compiler, which takes 60 MB."""
    return bool(attempt("kernels that count no references", _check_uncounted))


def kernel(function: _Function) -> _Function:
    """A loop over a batch. It releases the GIL."""
    return _compile(function, uncounted=counts_no_references(), nogil=True)


def quick(function: _Function) -> _Function:
    """A call of nanoseconds. It keeps the GIL, and must not allocate."""
    return _compile(function, uncounted=counts_no_references())


def inline(function: _Function) -> _Function:
    """A piece of other kernels, which must not allocate."""
    return _compile(function, uncounted=counts_no_references(), forceinline=True)


def callback(function: Callable[..., Any], signature: Any) -> Any:
    """A C function, with its `address`. It must not allocate or raise."""
    return _compile(function, partial(numba.cfunc, signature), uncounted=counts_no_references())


def read_only(values: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """numba compiles a kernel anew for each mix of writable and read-only arguments."""
    view = values.view()
    view.setflags(write=False)
    return view


def _count_ones(_context: Any, _word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.uint64(types.uint64), generate


def _multiply_high(_context: Any, _left: Any, _right: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


count_ones: Callable[[Word], Word] = intrinsic(_count_ones)
multiply_high: Callable[[Word, Word], Word] = intrinsic(_multiply_high)
