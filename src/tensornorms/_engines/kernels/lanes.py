"""A SIMD vector of doubles for Numba, so that `LANES` small matrices are factored side by side.

LLVM maps the vector onto whatever registers the processor has. Each operation is IEEE arithmetic
lane by lane; `multiply_add` may be fused.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8  # The number of doubles in a vector, and so of boxes that are tested at once.
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _Lanes()
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _call(builder: Any, name: str, arguments: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, arguments)


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _load(_: Any, array: Any, index: Any) -> Any:
    """The lanes array[index : index + LANES] of a contiguous array, taken as flat."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return _LANES(array, types.intp), generate


def _broadcast(_: Any, array: Any, index: Any) -> Any:
    """array[index] in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _splat(builder, builder.load(_address(context, builder, signature, arguments)))

    return _LANES(array, types.intp), generate


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Set array[index : index + LANES]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _LANES), generate


def _pure(arity: int, emit: Callable[[Any, Any], Any]) -> Any:
    """The typing and code of an operation from `arity` vectors to one."""
    return _LANES(*[_LANES] * arity), lambda _, builder, __, arguments: emit(builder, arguments)


def _zeros(_: Any) -> Any:
    """0"""
    return _pure(0, lambda *_: _VECTOR(None))


def _add(_: Any, a: Any, b: Any) -> Any:
    """a + b"""
    return _pure(2, lambda builder, v: builder.fadd(*v))


def _subtract(_: Any, a: Any, b: Any) -> Any:
    """a - b"""
    return _pure(2, lambda builder, v: builder.fsub(*v))


def _multiply(_: Any, a: Any, b: Any) -> Any:
    """a·b"""
    return _pure(2, lambda builder, v: builder.fmul(*v))


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """c + a·b"""
    return _pure(3, lambda builder, v: _call(builder, "fmuladd", v))


def _multiply_subtract(_: Any, a: Any, b: Any, c: Any) -> Any:
    """c - a·b"""
    return _pure(3, lambda builder, v: _call(builder, "fmuladd", [builder.fneg(v[0]), *v[1:]]))


def _inverse_root(_: Any, a: Any) -> Any:
    """1/√a, by two correctly rounded operations: NaN below zero, and infinite at zero."""
    ones = _VECTOR([1.0] * LANES)
    return _pure(1, lambda builder, v: builder.fdiv(ones, _call(builder, "sqrt", v)))


def _any_reaches(_: Any, a: Any, level: Any) -> Any:
    """Whether a ≥ level in some lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        reached = builder.fcmp_ordered(">=", arguments[0], _splat(builder, arguments[1]))
        mask = builder.bitcast(reached, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(_LANES, types.float64), generate


any_reaches = intrinsic(_any_reaches)
load = intrinsic(_load)
broadcast = intrinsic(_broadcast)
store = intrinsic(_store)
zeros = intrinsic(_zeros)
add = intrinsic(_add)
subtract = intrinsic(_subtract)
multiply = intrinsic(_multiply)
multiply_add = intrinsic(_multiply_add)
multiply_subtract = intrinsic(_multiply_subtract)
inverse_root = intrinsic(_inverse_root)
