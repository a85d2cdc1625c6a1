"""Vectors of `WIDTH` floats that stay in registers, and bit counting, for compiled code.

numba vectorises only loops over arrays, which keep their state in memory. `Lanes` are LLVM's own
vectors, and it maps them to whatever the processor has. They subtract, multiply and compare like
floats, with each other or with a plain number; a comparison gives a `Mask`.
"""

from __future__ import annotations

import operator
from typing import Any, Callable

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# Several registers wide, so that one fills the time that another waits for a result.
WIDTH = 32

_triple, _, _features = cpu_target.target_context.codegen().magic_tuple()
# Whether the processor can multiply and add with one rounding. Imitating that is far too slow.
FUSED = "+fma" in _features.split(",") or _triple.startswith(("aarch64", "arm64"))


class _Vector(types.Type):
    def __init__(self, name: str, element: Any) -> None:
        super().__init__(name)
        self.llvm = ir.VectorType(element, WIDTH)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


_LANES = _Vector("Lanes", ir.DoubleType())
_MASK = _Vector("Mask", ir.IntType(1))


def _as_lanes(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """`values` as vectors, with each plain number copied to every lane."""
    vectors = []
    for kind, value in zip(kinds, values):
        if not isinstance(kind, _Vector):
            number = context.cast(builder, value, kind, types.float64)
            value = builder.insert_element(_LANES.llvm(None), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), WIDTH)(None))
        vectors.append(value)
    return vectors


def _call(builder: Any, name: str, *values: Any) -> Any:
    """Call one of LLVM's functions on floats or on lanes."""
    kind = values[0].type
    suffix = f"v{WIDTH}f64" if kind == _LANES.llvm else "f64"
    signature = ir.FunctionType(kind, [kind] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, values)


def _define(operation: Any, result: _Vector, emit: Callable[..., Any]) -> None:
    """Give a binary operator its meaning for vectors."""

    @type_callable(operation)
    def typing(context: Any) -> Any:
        return lambda a, b: result if isinstance(a, _Vector) or isinstance(b, _Vector) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_as_lanes(context, builder, signature.args, values))

    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(operation, *kinds)(lower)


_define(operator.add, _LANES, lambda builder, a, b: builder.fadd(a, b))
_define(operator.sub, _LANES, lambda builder, a, b: builder.fsub(a, b))
_define(operator.mul, _LANES, lambda builder, a, b: builder.fmul(a, b))
_define(operator.gt, _MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define(operator.ge, _MASK, lambda builder, a, b: builder.fcmp_ordered(">=", a, b))
_define(operator.eq, _MASK, lambda builder, a, b: builder.fcmp_ordered("==", a, b))
_define(operator.and_, _MASK, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, _MASK, lambda builder, a, b: builder.or_(a, b))


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any, element: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [at])
    return builder.bitcast(first, ir.VectorType(element, WIDTH).as_pointer())


@intrinsic
def load(typing: Any, array: Any, at: Any) -> Any:
    """`array[at : at + WIDTH]` of a contiguous array, which must be long enough."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = context.get_data_type(array.dtype)
        vector = builder.load(_address(context, builder, array, *values, element), align=1)
        return vector if array.dtype == types.float64 else builder.sitofp(vector, _LANES.llvm)

    return _LANES(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, at: Any, lanes: Any) -> Any:
    """Set `array[at : at + WIDTH]` of a contiguous float64 array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values[:2], ir.DoubleType())
        builder.store(values[2], address, align=1)

    return types.void(array, types.intp, lanes), emit


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*_as_lanes(context, builder, signature.args, values))

    return _LANES(mask, chosen, otherwise), emit


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """A mask as an integer, with lane 0 in the lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), emit


@intrinsic
def cross(typing: Any, run: Any, rise: Any, other_run: Any, other_rise: Any) -> Any:
    """run·other_rise − rise·other_run, of floats or of lanes.

    With `FUSED` this is Kahan's determinant, which takes back the rounding of one product and does
    not round the other, so that its sign is exact.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if signature.return_type == _LANES:
            values = _as_lanes(context, builder, signature.args, values)
        a, b, c, d = values
        product = builder.fmul(b, c)
        if not FUSED:
            return builder.fsub(builder.fmul(a, d), product)
        minus = builder.fneg(product)
        rounding = _call(builder, "fma", b, c, minus)
        return builder.fsub(_call(builder, "fma", a, d, minus), rounding)

    kinds = (run, rise, other_run, other_rise)
    return (_LANES if _LANES in kinds else types.float64)(*kinds), emit


@intrinsic
def smaller(typing: Any, a: Any, b: Any) -> Any:
    """The lanes in which |a| < |b|, or either is NaN."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fcmp_unordered("<", *(_call(builder, "fabs", value) for value in values))

    return _MASK(a, b), emit


@intrinsic
def popcount(typing: Any, word: Any) -> Any:
    """How many bits of a 64-bit integer are set."""
    return types.int64(word), lambda context, builder, _, values: builder.ctpop(values[0])


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The place of the lowest set bit of a 64-bit integer; 64 if there is none."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return types.int64(word), emit


@intrinsic
def reverse_bits(typing: Any, word: Any) -> Any:
    return types.int64(word), lambda context, builder, _, values: builder.bitreverse(values[0])
