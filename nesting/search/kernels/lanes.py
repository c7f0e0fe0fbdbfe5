"""Eight float32 values that kernels compute with at once.

Numba's own vectoriser gives up on loops as short as ours, so this module teaches it a vector type. LLVM turns
it into AVX, SSE, NEON or scalar code, whichever the processor has. Lanes add, subtract and multiply with each
other and with numbers; comparisons give an integer with one bit for each lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

Lanes = Any

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_FAST = ("fast",)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))


def _unary(result: Any, emit: Callable[[Any, Any], Any]) -> Any:
    def typer(typing_context: Any, a: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, _as_vector(context, builder, a, values[0]))

        return result(a), generate

    return intrinsic(typer)


def _binary(result: Any, emit: Callable[[Any, Any, Any], Any]) -> Any:
    def typer(typing_context: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, _as_vector(context, builder, a, values[0]), _as_vector(context, builder, b, values[1]))

        return result(a, b), generate

    return intrinsic(typer)


def _call(builder: Any, name: str, result: Any, *values: Any, flags: tuple[str, ...] = _FAST) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values, fastmath=flags)


def _reduction(name: str, *start: Any) -> Any:
    function = f"llvm.vector.reduce.{name}.v8f32"
    return _unary(types.float32, lambda builder, a: _call(builder, function, ir.FloatType(), *start, a))


def _choice(comparison: str) -> Any:
    return _binary(_LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b))


def _bits(comparison: str) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered(comparison, a, b), ir.IntType(WIDTH)), ir.IntType(64))

    return _binary(types.int64, emit)


def _define_operator(symbol: Any, instruction: str) -> None:
    """Not by `overload`, which would compile a function for each pair of types."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (_as_vector(context, builder, kind, value) for kind, value in zip(signature.args, values, strict=True))
        return getattr(builder, instruction)(a, b, flags=_FAST)

    type_callable(symbol)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(symbol, *kinds)(generate)


def _address(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return builder.bitcast(context.make_array(kind)(context, builder, array).data, _VECTOR.as_pointer())


def _load(typing_context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0]), align=4, typ=_VECTOR)

    return (_LANES(array), generate) if array.dtype == types.float32 else None


def _store(typing_context: Any, array: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], _address(context, builder, array, values[0]), align=4)

    return (types.none(array, _LANES), generate) if array.dtype == types.float32 else None


def _first_lane(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")

load = intrinsic(_load)  # (array of 8) -> lanes
store = intrinsic(_store)  # (array of 8, lanes)
spread = _unary(_LANES, lambda builder, a: a)  # a number in every lane
larger = _choice(">")
smaller = _choice("<")
least = _reduction("fmin")
greatest = _reduction("fmax")
total = _reduction("fadd", ir.FloatType()(0))
below = _bits("<")
equal = _bits("==")
first_lane = intrinsic(_first_lane)  # the lowest bit that is set
# The second argument in the lanes where the first is positive, and zero in the others.
where_positive = _binary(
    _LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, _VECTOR(None)), b, _VECTOR(None))
)
