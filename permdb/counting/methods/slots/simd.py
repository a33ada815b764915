"""Wide words for the kernel: LLVM's vectors, which it lowers to whatever the processor has."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

WORDS = 16  # of 64 bits, in one wide word

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic

_WORD, _INT = ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, WORDS)


class Wide(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Wide")


_wide = Wide()
extending.register_model(Wide)(lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Of the word of a contiguous array that the second argument numbers."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [context.cast(builder, arguments[1], signature.args[1], types.int64)])


def _operation(name: str) -> Callable[..., Any]:
    def typed(_: Any, a: Any, b: Any) -> Any:
        return _wide(_wide, _wide), lambda context, builder, _, values: getattr(builder, name)(*values)

    return intrinsic(typed)


wide_and, wide_or, wide_xor, shift_left, shift_right = map(_operation, ("and_", "or_", "xor", "shl", "lshr"))


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, arguments), _VECTOR.as_pointer())
        return builder.load(address, align=8)

    return _wide(array, at), code


@intrinsic
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, arguments), _VECTOR.as_pointer())
        builder.store(arguments[2], address, align=8)

    return types.void(array, at, value), code


@intrinsic
def broadcast(_: Any, word: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INT(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INT, WORDS)(None))

    return _wide(types.uint64), code


@intrinsic
def prefetch(_: Any, array: Any, at: Any) -> Any:
    """Ask for a word that is about to be written."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(
            _address(context, builder, signature, arguments), ir.IntType(8).as_pointer()
        )
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, _INT(1), _INT(3), _INT(1)])

    return types.void(array, at), code


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    return types.uint64(types.uint64), lambda context, builder, _, values: builder.cttz(
        values[0], ir.IntType(1)(1)
    )
