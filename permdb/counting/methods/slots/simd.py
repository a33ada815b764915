"""Operations on *wide words* for the kernels: LLVM's vectors, which it lowers to what the processor has.

Each operation is a Numba intrinsic, and can be called only from compiled code. Its Python function is given
Numba's typing context and the types of the arguments. It returns the signature, and a function that generates
the LLVM instructions.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

WORDS = 16  # A wide word has this many words of 64 bits.

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic

_WORD, _INT = ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, WORDS)


class Wide(types.Type):  # type: ignore[misc]
    """Numba's type for a wide word."""

    def __init__(self) -> None:
        super().__init__(name="Wide")


_wide = Wide()
extending.register_model(Wide)(lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Generate the address of a word, from an intrinsic's first two arguments: an array and an offset."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [context.cast(builder, arguments[1], signature.args[1], types.int64)])


def _binary_operation(name: str) -> Callable[..., Any]:
    """Make the intrinsic that applies the LLVM builder's method of this name to two wide words."""

    def define(_: Any, a: Any, b: Any) -> Any:
        return _wide(_wide, _wide), lambda context, builder, _, values: getattr(builder, name)(*values)

    return intrinsic(define)


wide_and, wide_or, wide_xor, shift_left, shift_right = map(
    _binary_operation, ("and_", "or_", "xor", "shl", "lshr")
)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Read the wide word that starts at an offset, counted in words, of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, arguments), _VECTOR.as_pointer())
        return builder.load(address, align=8)

    return _wide(array, offset), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write a wide word at an offset, counted in words, of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, arguments), _VECTOR.as_pointer())
        builder.store(arguments[2], address, align=8)

    return types.void(array, offset, value), generate


@intrinsic
def broadcast(_: Any, word: Any) -> Any:
    """Return the wide word in which every word is the given one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INT(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INT, WORDS)(None))

    return _wide(types.uint64), generate


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask the processor to fetch a word of an array into its cache, because it is about to be written."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(
            _address(context, builder, signature, arguments), ir.IntType(8).as_pointer()
        )
        function_type = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], function_type)
        # The constants mean: for writing, into all levels of the cache, and data rather than instructions.
        builder.call(function, [address, _INT(1), _INT(3), _INT(1)])

    return types.void(array, offset), generate


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """Return the number of the lowest set bit of a 64-bit word, which must not be 0."""
    return types.uint64(types.uint64), lambda context, builder, _, values: builder.cttz(
        values[0], ir.IntType(1)(1)
    )
