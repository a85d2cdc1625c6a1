"""A numba type that holds `WIDTH` floats and computes on all of them at once.

The kernels keep one eye in each lane across loops with branches, which LLVM's own vectoriser
cannot do. LLVM maps these vectors to whatever the processor has. Arithmetic and comparisons are
IEEE's, lane by lane, and a float on either side stands for that value in every lane.
"""

from __future__ import annotations

import operator
from typing import Any, Callable

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class _Lanes(types.Type):
    """A float in each lane."""


class _Mask(types.Type):
    """A truth value in each lane."""


_LANES, _MASK = _Lanes("lanes"), _Mask("lane_mask")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
register_model(_Mask)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def _spread(builder: Any, value: Any) -> Any:
    if value.type != ir.DoubleType():
        return value
    first = builder.insert_element(ir.Constant(_FLOATS, None), value, ir.IntType(32)(0))
    lane_zero = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
    return builder.shuffle_vector(first, first, lane_zero)


def _define(
    function: Callable[..., Any], forms: list[tuple[Any, ...]], result: Any, emit: Any
) -> None:
    """Give `function` a meaning for the argument types in `forms`."""

    def typer(left: Any, right: Any) -> Any:
        return result if (left, right) in forms else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_spread(builder, value) for value in values))

    type_callable(function)(lambda context: typer)
    for form in forms:
        lower_builtin(function, *form)(lower)


def _comparison(symbol: str) -> Any:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


_NUMBERS = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]
_define(operator.add, _NUMBERS, _LANES, ir.IRBuilder.fadd)
_define(operator.sub, _NUMBERS, _LANES, ir.IRBuilder.fsub)
_define(operator.mul, _NUMBERS, _LANES, ir.IRBuilder.fmul)
_define(operator.truediv, _NUMBERS, _LANES, ir.IRBuilder.fdiv)
_define(operator.lt, _NUMBERS, _MASK, _comparison("<"))
_define(operator.le, _NUMBERS, _MASK, _comparison("<="))
_define(operator.gt, _NUMBERS, _MASK, _comparison(">"))
_define(operator.ge, _NUMBERS, _MASK, _comparison(">="))
_define(operator.and_, [(_MASK, _MASK)], _MASK, ir.IRBuilder.and_)


@intrinsic
def filled(typing: Any, value: Any) -> Any:
    """`value` in every lane."""
    return _LANES(types.float64), lambda context, builder, _, values: _spread(builder, values[0])


@intrinsic
def magnitude(typing: Any, lanes: Any) -> Any:
    """The absolute value of each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        all_but_sign = ir.Constant(_INTEGERS, [2**63 - 1] * WIDTH)
        bits = builder.and_(builder.bitcast(values[0], _INTEGERS), all_but_sign)
        return builder.bitcast(bits, _FLOATS)

    return _LANES(_LANES), emit


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes where `mask` holds, and `other` in the rest."""
    return _LANES(_MASK, _LANES, _LANES), lambda context, builder, _, values: builder.select(
        *values
    )


@intrinsic
def everywhere(typing: Any, mask: Any) -> Any:
    """Whether `mask` holds in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(WIDTH)
        return builder.icmp_unsigned("==", builder.bitcast(values[0], word), word(-1))

    return types.boolean(_MASK), emit


def _row_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, values[0])
    offset = builder.mul(values[1], values[1].type(WIDTH))
    return builder.bitcast(builder.gep(table.data, [offset]), _FLOATS.as_pointer())


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """A row of a C-ordered float64 table that is `WIDTH` wide."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, values), align=8)

    return _LANES(types.float64[:, ::1], types.intp), emit


@intrinsic
def store(typing: Any, table: Any, row: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _row_address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(types.float64[:, ::1], types.intp, _LANES), emit
