"""Processor instructions that numba does not offer: bit counts, prefetching, fused multiply-add.

A *word* is an int64 that holds a bit for each lane, with lane 0 in the lowest.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic

# Lanes in a vector: several registers, so that one fills the time that another waits for a result.
WIDTH = 32

# Casts for compiled code. An unsigned index spares numba its test for a negative one; `signed`
# widens a stored number for arithmetic; `index_type` is how vertices and slots are stored.
signed: Any = np.int64
unsigned: Any = np.uint64
index_type: Any = np.uint32
LANE_NUMBERS = np.arange(WIDTH, dtype=np.uint32)

_triple, _, _features = cpu_target.target_context.codegen().magic_tuple()
# Whether the processor can multiply and add with one rounding. Imitating that is far too slow.
FUSED = "+fma" in _features.split(",") or _triple.startswith(("aarch64", "arm64"))


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def minus_product(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a − b·c, of three floats or three vectors of them; with one rounding if `FUSED`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not FUSED:
            return builder.fsub(values[0], builder.fmul(*values[1:]))
        kind = values[0].type
        name = f"llvm.fma.v{WIDTH}f64" if isinstance(kind, ir.VectorType) else "llvm.fma.f64"
        return _call(builder, name, kind, [builder.fneg(values[1]), values[2], values[0]])

    return a(a, a, a), emit


@intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Any:
    """Start to bring `array[at]` into the cache. It may lie outside the array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        place = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        read, keep, of_data = map(ir.IntType(32), (0, 3, 1))
        _call(builder, "llvm.prefetch.p0i8", ir.VoidType(), [place, read, keep, of_data])
        return context.get_dummy_value()

    return types.none(array, types.intp), emit


@intrinsic
def choose_by_word(typing: Any, word: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes whose bit is set, else `otherwise`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.trunc(values[0], ir.IntType(WIDTH))
        mask = builder.bitcast(bits, ir.VectorType(ir.IntType(1), WIDTH))
        return builder.select(mask, *values[1:])

    return chosen(types.int64, chosen, chosen), emit


def _count_bits(word: Any, instruction: str, *flags: Any) -> Any:
    """The signature and code of an LLVM instruction on a word, or on lanes of uint32."""
    kind, suffix = (
        (types.int64, "i64") if isinstance(word, types.Integer) else (word, f"v{WIDTH}i32")
    )

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, f"llvm.{instruction}.{suffix}", values[0].type, [*values, *flags])

    return kind(kind), emit


@intrinsic
def popcount(typing: Any, word: Any) -> Any:
    return _count_bits(word, "ctpop")


@intrinsic
def reverse_bits(typing: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, values: builder.bitreverse(*values)


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The position of the lowest set bit; the number of bits if there is none."""
    return _count_bits(word, "cttz", cgutils.false_bit)


@intrinsic
def low_halves(typing: Any, lanes: Any) -> Any:
    """The lower 32 bits of each lane of uint64."""
    kind = type(lanes)(types.uint32, WIDTH)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.trunc(values[0], context.get_value_type(kind))

    return kind(lanes), emit


@intrinsic
def add_shared(typing: Any, array: Any, at: Any, amount: Any) -> Any:
    """`array[at] += amount` for int64, while other threads may be adding there too."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        builder.atomic_rmw("add", builder.gep(data, [values[1]]), values[2], "monotonic")
        return context.get_dummy_value()

    return types.none(array, types.intp, types.int64), emit
