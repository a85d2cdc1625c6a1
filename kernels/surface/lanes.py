"""Sixteen float32 values that compiled code treats as one.

numba vectorises loops, but keeps their state in memory and cannot branch on a whole vector. These
functions and the operators + - * > >= == map straight to LLVM's vector instructions, which LLVM
splits to fit any processor. Each lane rounds as numpy does, so every machine gets the same bits.
The Python bodies say what each function means, and run when the JIT is off.
"""

from __future__ import annotations

import operator
from typing import Any, Callable

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16

Lanes = np.ndarray


def load(values: np.ndarray, at: int) -> Lanes:
    """The lanes that start at `at` in a contiguous 1-D float32 array. Bounds are not checked."""
    return values[at : at + LANES].copy()


def store(values: np.ndarray, at: int, lanes: Lanes) -> None:
    values[at : at + LANES] = lanes


def spread(value: float) -> Lanes:
    return np.full(LANES, value, np.float32)


def choose(mask: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(mask, chosen, otherwise)


def any_lane(mask: Lanes) -> bool:
    return bool(mask.any())


class _Vector(types.Type):
    def __init__(self, element: str) -> None:
        self.element = element
        super().__init__(f"{__name__}.{element}")


_FLOATS, _MASK = _Vector("float"), _Vector("bit")
_ARRAY = types.float32[::1]
_LLVM = {"float": ir.VectorType(ir.FloatType(), LANES), "bit": ir.VectorType(ir.IntType(1), LANES)}


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _LLVM[vector.element])


def _define(function: Callable[..., Any], signature: Any, emit: Callable[..., Any]) -> None:
    """Compile calls of `function` to `emit(builder, *values)`; an array comes as its address."""
    arity = len(signature.args)

    def resolve(*given: Any) -> Any:
        # Operators are shared with all other compiled code, whose types must be left alone.
        pairs = zip(given, signature.args)
        return signature if all(a == b for a, b in pairs if isinstance(b, _Vector)) else None

    typers = {
        1: lambda a: resolve(a),
        2: lambda a, b: resolve(a, b),
        3: lambda a, b, c: resolve(a, b, c),
    }
    type_callable(function)(lambda context: typers[arity])

    @lower_builtin(function, *signature.args)
    def lower(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value).data if kind == _ARRAY else value
            for kind, value in zip(signature.args, arguments)
        ]
        result = emit(builder, *values)
        return context.get_dummy_value() if signature.return_type == types.void else result


def _address(builder: Any, values: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(values, [at]), _LLVM["float"].as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    blank = ir.Constant(_LLVM["float"], None)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(
        first, blank, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    )


def _any_lane(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


_define(
    load,
    _FLOATS(_ARRAY, types.intp),
    lambda builder, values, at: builder.load(_address(builder, values, at), align=4),
)
_define(
    store,
    types.void(_ARRAY, types.intp, _FLOATS),
    lambda builder, values, at, lanes: builder.store(lanes, _address(builder, values, at), align=4),
)
_define(spread, _FLOATS(types.float32), _spread)
_define(choose, _FLOATS(_MASK, _FLOATS, _FLOATS), ir.IRBuilder.select)
_define(any_lane, types.boolean(_MASK), _any_lane)
_define(operator.add, _FLOATS(_FLOATS, _FLOATS), ir.IRBuilder.fadd)
_define(operator.sub, _FLOATS(_FLOATS, _FLOATS), ir.IRBuilder.fsub)
_define(operator.mul, _FLOATS(_FLOATS, _FLOATS), ir.IRBuilder.fmul)
_define(operator.gt, _MASK(_FLOATS, _FLOATS), _comparison(">"))
_define(operator.ge, _MASK(_FLOATS, _FLOATS), _comparison(">="))
_define(operator.eq, _MASK(_FLOATS, _FLOATS), _comparison("=="))
