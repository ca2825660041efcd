"""Compiled functions of `(key, weight)` that Python calls as it calls those of a C extension.

A call through numba's own wrapper takes as long as a whole update of a C++ sketch. These go
around it, and use only CPython's stable ABI. They run under the GIL, so each call is atomic.
Only `builtin.py` imports this, and does without it if anything here fails.
"""

import ctypes
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeAlias

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from oblivious.keys.scalars import INT64_MAX, INTEGER, TEXT, encode
from oblivious.runtime.jit import callback, inline

Pointer: TypeAlias = Any

_UNUSUAL = -1

_OBJECT = types.voidptr
_OCTETS = types.CPointer(types.uint8)
_NOTE = types.CPointer(types.intp)
_METH_FASTCALL = 0x80
_INT_FLAG, _STR_FLAG = 1 << 24, 1 << 28


def _c_function(name: str, result: Any, *arguments: Any) -> Any:
    getattr(ctypes.pythonapi, name)  # This raises, where LLVM would end the process.
    return types.ExternalFunction(name, result(*arguments))


_type_of = _c_function("PyObject_Type", _OBJECT, _OBJECT)
_type_flags = _c_function("PyType_GetFlags", types.ulong, _OBJECT)
_release = _c_function("Py_DecRef", types.void, _OBJECT)
_error = _c_function("PyErr_Occurred", types.intp)
_clear_error = _c_function("PyErr_Clear", types.void)
_as_int64 = _c_function("PyLong_AsLongLongAndOverflow", types.int64, _OBJECT, _NOTE)
_as_utf8 = _c_function("PyUnicode_AsUTF8AndSize", _OCTETS, _OBJECT, _NOTE)
_octets_of = _c_function("PyByteArray_AsString", _OCTETS, _OBJECT)
_boolean = _c_function("PyBool_FromLong", _OBJECT, types.long_)


def _stack_word(_context: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(types.intp))

    return _NOTE(), generate


def _cast_to_words(_context: Any, _octets: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.int64)(_OCTETS), generate


def _null_octets(_context: Any) -> Any:
    def generate(context: Any, _builder: Any, _signature: Any, _arguments: Any) -> Any:
        return context.get_constant_null(_OCTETS)

    return _OCTETS(), generate


_no_text: Callable[[], Pointer] = intrinsic(_null_octets)
_on_stack: Callable[[], Pointer] = intrinsic(_stack_word)
_as_words: Callable[[Pointer], Pointer] = intrinsic(_cast_to_words)


@inline
def _flags(value: Pointer) -> int:
    kind = _type_of(value)
    flags: int = _type_flags(kind)
    _release(kind)
    return flags


@inline
def _read_update(arguments: Pointer) -> tuple[int, int, Pointer, int]:
    """The key's kind; its value if an INTEGER, or its length and UTF-8 if TEXT; and the weight.

    The kind is _UNUSUAL for any other key or weight, which Python must then look at.
    """
    key, flags = arguments[0], _flags(arguments[0])
    kind, number, text, weight = _UNUSUAL, 0, _no_text(), 0
    if not _flags(arguments[1]) & _INT_FLAG:
        return kind, number, text, weight
    note = _on_stack()  # Set if an integer overflows, and to the length of a text.
    note[0] = 0
    weight = _as_int64(arguments[1], note)
    if note[0] or weight < -INT64_MAX:
        return kind, number, text, weight
    if flags & _INT_FLAG:
        number = _as_int64(key, note)
        kind = _UNUSUAL if note[0] else INTEGER
    elif flags & _STR_FLAG:
        text = _as_utf8(key, note)
        kind, number = TEXT, note[0]
        if _error():  # A lone surrogate.
            _clear_error()
            kind = _UNUSUAL
    return kind, number, text, weight


_take: Callable[..., bool]  # Each copy of `_enter` has its own.


def _enter(owner: Pointer, arguments: Pointer, _count: int) -> Pointer:
    kind, number, text, weight = _read_update(arguments)
    if kind == _UNUSUAL:
        return _boolean(0)
    octets = _octets_of(owner)
    return _boolean(_take(octets, _as_words(octets), kind, number, text, weight))  # noqa: F821


class _Method(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("code", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


_new_function = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.POINTER(_Method), ctypes.py_object, ctypes.c_void_p
)(("PyCFunction_NewEx", ctypes.pythonapi))
_compiled: list[tuple[Any, _Method]] = []  # Bound functions point into these.


def entry_point(take: Callable[..., bool]) -> Callable[[bytearray], Any]:
    """Compiles `take` into a C function. What it returns binds that to a block of memory."""
    # A closure over `take` would miss numba's disk cache in every new process.
    enter = FunctionType(_enter.__code__, {**globals(), "_take": take})
    enter.__qualname__ = f"{take.__module__}.{take.__name__}"
    code = callback(enter, _OBJECT(_OBJECT, types.CPointer(_OBJECT), types.intp))
    method = _Method(b"push", code.address, _METH_FASTCALL, None)
    _compiled.append((code, method))
    return lambda owner: _new_function(method, owner, None)


@inline
def _echo(
    octets: Pointer, words: Pointer, kind: int, number: int, text: Pointer, weight: int
) -> bool:
    words[0], words[1], words[2] = kind, number, weight
    if kind == TEXT:
        for i in range(min(number, 8)):
            octets[24 + i] = text[i]
    return weight != 0


def check() -> None:
    """Raises unless a compiled function sees just what Python passed, and is heard in return."""
    bind = entry_point(_echo)
    usual: list[tuple[int | str, int]] = [(-(2**63), INT64_MAX), (7, 0), ("a\0é€", -3), ("", 1)]
    for key, weight in usual:
        kind, message = encode(key)
        number, text = (key, b"") if isinstance(key, int) else (len(message), message)
        took = bind(memory := bytearray(32))(key, weight)
        seen = took, *memoryview(memory).cast("q")[:3], memory[24:]
        if seen != (weight != 0, kind, number, weight, text.ljust(8, b"\0")):
            raise RuntimeError(f"the self-check misread {key!r} of weight {weight}")
    for update in (2**63, 1), ("\ud800", 1), (b"a", 1), (1.0, 1), (1, 1.0), (1, -(2**63)):
        if bind(memory := bytearray(32))(*update) is not False or any(memory):
            raise RuntimeError(f"the self-check took {update!r}")
