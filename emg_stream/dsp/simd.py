"""A numba type for eight channels at once.

A filter cannot be vectorised along time, and LLVM's own vectoriser spends most of a short loop over
channels on overlap checks. Kernels therefore compute on `LANES` channels in one value, which LLVM maps to
the registers that the processor has (AVX, SSE or NEON). The functions work in compiled code only.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from emg_stream.dsp.caching import cached_njit
from emg_stream.model.stream import Floats

LANES = 8

Vector = Any
"""Annotates `LANES` values in compiled code."""

kernel = cached_njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
"""Compiles a function that Python calls."""
lean_kernel = cached_njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)
"""The same for one that allocates nothing. It counts no references, so it compiles and is called sooner."""
part = njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""Compiles a function into the kernels that call it."""

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_INT32 = ir.IntType(32)


class LanesType(types.Type):
    """`LANES` doubles, or the truth values from comparing them."""


_values, _mask = LanesType("lanes"), LanesType("lane_mask")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _values else _BITS)


def aligned(shape: tuple[int, ...], fill: float) -> Floats:
    """Return an array of `shape` × `LANES` in which no vector straddles two cache lines."""
    size = int(np.prod(shape)) * LANES
    memory = np.full(size + LANES, fill, dtype=np.float64)
    skip = -memory.ctypes.data // memory.itemsize % LANES
    return memory[skip : skip + size].reshape(*shape, LANES)


def blocks_for(channels: int) -> int:
    return -(-channels // LANES)


def to_blocks(rows: Floats) -> Floats:
    """Rearrange rows × channels as blocks × rows × `LANES`; spare lanes are 0."""
    blocks = aligned((blocks_for(rows.shape[1]), len(rows)), 0.0)
    for block, first in zip(blocks, range(0, rows.shape[1], LANES), strict=True):
        block[:, : rows.shape[1] - first] = rows[:, first : first + LANES]
    return blocks


def _broadcast(builder: Any, scalar: Any) -> Any:
    vector = builder.insert_element(ir.VectorType(scalar.type, LANES)(ir.Undefined), scalar, _INT32(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT32, LANES)([0] * LANES))


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Return the arguments as vectors, with a plain number in every lane."""
    return [
        value
        if isinstance(kind, LanesType)
        else _broadcast(builder, context.cast(builder, value, kind, types.float64))
        for value, kind in zip(arguments, signature.args, strict=True)
    ]


def _lowered(result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, values))

    return result(*arguments), generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(operands))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, operands)

    return emit


def _unary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, x: _lowered(_values, (x,), emit))


def _define(operation: Any, result: LanesType, emit: Callable[..., Any]) -> None:
    lowered = intrinsic(lambda _, a, b: _lowered(result, (a, b), emit))

    @overload(operation, jit_options={"forceinline": True})
    def choose(a, b):  # type: ignore[no-untyped-def]  # numba wants the lambda's bare signature
        if isinstance(a, LanesType) or isinstance(b, LanesType):
            return lambda a, b: lowered(a, b)
        return None


for _operation, _result, _emit in (
    (operator.add, _values, ir.IRBuilder.fadd),
    (operator.sub, _values, ir.IRBuilder.fsub),
    (operator.mul, _values, ir.IRBuilder.fmul),
    (operator.truediv, _values, ir.IRBuilder.fdiv),
    (operator.eq, _mask, lambda builder, a, b: builder.fcmp_ordered("==", a, b)),
    (operator.lt, _mask, lambda builder, a, b: builder.fcmp_ordered("<", a, b)),
    (operator.gt, _mask, lambda builder, a, b: builder.fcmp_ordered(">", a, b)),
    (operator.and_, _mask, ir.IRBuilder.and_),
    (operator.or_, _mask, ir.IRBuilder.or_),
):
    _define(_operation, _result, _emit)

splat = _unary(lambda _, x: x)
absolute = _unary(_llvm("fabs"))
sqrt = _unary(_llvm("sqrt"))
log = _unary(_llvm("log"))
exp = _unary(_llvm("exp"))


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c."""
    return _lowered(_values, (a, b, c), _llvm("fmuladd"))


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    return _lowered(_values, (mask, a, b), ir.IRBuilder.select)


@intrinsic
def missing(_: Any, x: Any) -> Any:
    """Which lanes are NaN."""
    return _lowered(_mask, (x,), lambda builder, x: builder.fcmp_unordered("uno", x, x))


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    bits = ir.IntType(LANES)
    return _lowered(
        types.boolean,
        (mask,),
        lambda builder, m: builder.icmp_unsigned("!=", builder.bitcast(m, bits), bits(0)),
    )


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Point at array[index], where an index that lacks the last axis means its first element."""
    kind, index_kinds = signature.args[:2]
    if kind.layout != "C" or kind.dtype != types.float64:
        raise TypeError(f"vectors come from C-contiguous float64 arrays, not {kind}")
    array = context.make_array(kind)(context, builder, arguments[0])
    parts = zip(cgutils.unpack_tuple(builder, arguments[1]), index_kinds, strict=True)
    index = [context.cast(builder, value, source, types.intp) for value, source in parts]
    shape = cgutils.unpack_tuple(builder, array.shape)
    if len(index) < kind.ndim:
        index.append(context.get_constant(types.intp, 0))
        shape[-1] = context.get_constant(types.intp, LANES)
    strides = cgutils.unpack_tuple(builder, array.strides)
    pointer = cgutils.get_item_pointer2(context, builder, array.data, shape, strides, "C", index)
    return builder.bitcast(pointer, _DOUBLES.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector at array[index]. Nothing checks the bounds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _values(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, index, value), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Have the vector at array[index] fetched from memory meanwhile. An index out of bounds does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT32(0), _INT32(2), _INT32(1)])  # data, to read, into level 2
        return context.get_dummy_value()

    return types.none(array, index), generate


@intrinsic
def lane_of(_: Any, vector: Any, lane: Any) -> Any:
    return types.float64(vector, types.intp), lambda _, builder, __, values: builder.extract_element(*values)


@intrinsic
def _with_lane(_: Any, vector: Any, value: Any, lane: Any) -> Any:
    signature = _values(vector, types.float64, types.intp)
    return signature, lambda _, builder, __, values: builder.insert_element(*values)


@part
def load_channels(rows: Floats, row: int, block: int) -> Vector:
    """One block of one row of a rows × channels array; spare lanes are 0."""
    first = block * LANES
    if first + LANES <= rows.shape[1]:
        vector = load(rows, (row, first))
        # Kernels walk down a block's rows, a stride that the processor does not foresee.
        prefetch(rows, (row, first + 3 * LANES))
    else:
        vector = splat(0.0)
        for lane in range(rows.shape[1] - first):
            vector = _with_lane(vector, rows[row, first + lane], lane)
    return vector


@part
def store_channels(table: Floats, page: int, row: int, block: int, vector: Vector) -> None:
    """Write one block of one row of a pages × rows × channels array."""
    first = block * LANES
    if first + LANES <= table.shape[2]:
        store(table, (page, row, first), vector)
    else:
        for lane in range(table.shape[2] - first):
            table[page, row, first + lane] = lane_of(vector, lane)
