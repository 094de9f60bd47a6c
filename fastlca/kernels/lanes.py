"""A numba type for sixteen values side by side, which LLVM keeps in vector registers.

Loops over lanes are only sometimes vectorised by the compiler; these operations always are.
Each one is exactly rounded, so the bits do not depend on the CPU's vector width.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
_INDEX = ir.IntType(32)
_WORDS = ir.VectorType(ir.IntType(64), LANES)


class Lanes(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"Lanes({element})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.element).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


def operation(typer: Callable[..., Any]) -> Any:
    """`intrinsic`, for type checkers: callers do not pass the typing context."""
    return intrinsic(typer)


def broadcast(builder: Any, scalar: Any, width: int = LANES) -> Any:
    """LLVM code that repeats a scalar."""
    empty = ir.Constant(ir.VectorType(scalar.type, width), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, width), None))


def _operands(context: Any, builder: Any, given: Any, values: Any, lanes: Lanes) -> list[Any]:
    return [
        value
        if isinstance(kind, Lanes)
        else broadcast(builder, context.cast(builder, value, kind, lanes.element))
        for kind, value in zip(given, values, strict=True)
    ]


def _common(*given: Any) -> Lanes | None:
    """The one Lanes type among the operands; scalars adapt to it."""
    found = {kind for kind in given if isinstance(kind, Lanes)}
    return found.pop() if len(found) == 1 else None


def _lanewise(emit: Callable[..., Any], *given: Any) -> Any:
    lanes = _common(*given)
    if lanes is None:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values, lanes))

    return lanes(*given), generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        suffix = f"v{LANES}f{64 if isinstance(vector.element, ir.DoubleType) else 32}"
        kind = ir.FunctionType(vector, [vector] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
        return builder.call(function, values)

    return emit


def _register(symbol: Any, instruction: str) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        whole = isinstance(a.type.element, ir.IntType)
        return getattr(builder, instruction if whole else f"f{instruction}")(a, b)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = signature.return_type
        return emit(builder, *_operands(context, builder, signature.args, values, lanes))

    type_callable(symbol)(lambda context: lambda left, right: _common(left, right))
    for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(symbol, *operands)(generate)


_register(operator.add, "add")
_register(operator.sub, "sub")
_register(operator.mul, "mul")
_register(operator.truediv, "div")
_register(operator.and_, "and_")
_register(operator.or_, "or_")
_register(operator.xor, "xor")
_register(operator.lshift, "shl")
_register(operator.rshift, "ashr")


@operation
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once."""
    return _lanewise(_llvm("fma"), a, b, c)


@operation
def absolute(_: Any, a: Any) -> Any:
    return _lanewise(_llvm("fabs"), a)


@operation
def root(_: Any, a: Any) -> Any:
    return _lanewise(_llvm("sqrt"), a)


@operation
def if_below(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a < b; `otherwise` in the others, and where either is NaN."""

    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return _lanewise(emit, a, b, then, otherwise)


@operation
def larger(_: Any, a: Any, b: Any) -> Any:
    """The larger of each pair; `a` where either is NaN."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), b, a)

    return _lanewise(emit, a, b)


@operation
def all_below(_: Any, a: Any, b: Any) -> Any:
    """Whether a < b in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        below = builder.fcmp_ordered("<", *_operands(context, builder, signature.args, values, a))
        mask = builder.bitcast(below, ir.IntType(LANES))
        return builder.icmp_unsigned("==", mask, mask.type(-1))

    return types.boolean(a, b), generate


@operation
def filled(_: Any, value: Any) -> Any:
    """A number in every lane, as float64."""
    lanes = Lanes(types.float64)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _operands(context, builder, signature.args, values, lanes)[0]

    return lanes(value), generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, values[0]).data
    vectors = builder.bitcast(data, context.get_value_type(Lanes(array.dtype)).as_pointer())
    return builder.gep(vectors, [context.cast(builder, values[1], index, types.intp)])


@operation
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of a C-contiguous array with LANES columns. The row is not checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.load(address, align=4, typ=context.get_value_type(signature.return_type))

    return (Lanes(array.dtype)(array, row), generate) if array.layout == "C" else None


@operation
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    fits = array.layout == "C" and value == Lanes(array.dtype)
    return (types.none(array, row, value), generate) if fits else None


@operation
def load_short(_: Any, array: Any, row: Any) -> Any:
    """A row of short doubles, as float64.

    A short double is the upper half of a float64, kept in an int32. It has six digits, which is
    enough for a guess, and unlike a float32 it has the whole range, so nothing needs scaling.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        halves = builder.load(address, align=4, typ=ir.VectorType(_INDEX, LANES))
        bits = builder.shl(builder.zext(halves, _WORDS), _WORDS([32] * LANES))
        return builder.bitcast(bits, context.get_value_type(signature.return_type))

    fits = array.layout == "C" and array.dtype == types.int32
    return (Lanes(types.float64)(array, row), generate) if fits else None


@operation
def store_short(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Round float64 values to the nearest short doubles."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rounded = builder.add(builder.bitcast(values[2], _WORDS), _WORDS([2**31] * LANES))
        upper = builder.lshr(rounded, _WORDS([32] * LANES))
        halves = builder.trunc(upper, ir.VectorType(_INDEX, LANES))
        builder.store(halves, _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    fits = array.layout == "C" and array.dtype == types.int32 and value == Lanes(types.float64)
    return (types.none(array, row, value), generate) if fits else None


@operation
def copy_transposed(_: Any, array: Any, rows: Any, first: Any, target: Any) -> Any:
    """target[:, first : first + LANES] = array[rows[first : first + LANES]].T, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source, listed, out = (
            context.make_array(signature.args[at])(context, builder, values[at]) for at in (0, 1, 3)
        )
        start = context.cast(builder, values[2], first, types.intp)
        vector = context.get_value_type(Lanes(array.dtype))
        square = []
        for place in range(LANES):
            row = builder.load(builder.gep(listed.data, [builder.add(start, start.type(place))]))
            row = context.cast(builder, row, rows.dtype, types.intp)
            address = builder.gep(builder.bitcast(source.data, vector.as_pointer()), [row])
            square.append(builder.load(address, align=4, typ=vector))
        width = builder.extract_value(out.shape, 1)
        for lane, column in enumerate(_transposed(builder, square)):
            place = builder.add(builder.mul(width, width.type(lane)), start)
            address = builder.bitcast(builder.gep(out.data, [place]), vector.as_pointer())
            builder.store(column, address, align=4)
        return context.get_dummy_value()

    fits = array.dtype == target.dtype and array.layout == rows.layout == target.layout == "C"
    return (types.none(array, rows, first, target), generate) if fits else None


def _transposed(builder: Any, square: list[Any]) -> list[Any]:
    """Each round interleaves the halves of a square, which rotates the bits of an item's place."""
    half = LANES // 2
    interleaved = [place + side for place in range(LANES) for side in (0, LANES)]
    masks = [ir.VectorType(_INDEX, LANES)(interleaved[at : at + LANES]) for at in (0, LANES)]
    for _ in range(LANES.bit_length() - 1):
        pairs = zip(square[:half], square[half:], strict=True)
        square = [builder.shuffle_vector(a, b, mask) for a, b in pairs for mask in masks]
    return square


@operation
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring a row of LANES columns, or an item of a flat array, into the second cache.

    An index past the end does no harm.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        width = 1 if array.ndim == 1 else LANES
        place = context.cast(builder, values[1], index, types.intp)
        start = builder.gep(data, [builder.mul(place, place.type(width))])
        start = builder.bitcast(start, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [start.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, width * array.dtype.bitwidth // 8, 64):
            line = builder.gep(start, [_INDEX(offset)])
            builder.call(function, [line, _INDEX(0), _INDEX(1), _INDEX(1)])
        return context.get_dummy_value()

    return types.none(array, index), generate


def _conversion(instruction: str, element: Any) -> Any:
    def convert(_: Any, a: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(values[0], context.get_value_type(Lanes(element)))

        return Lanes(element)(a), generate

    return operation(convert)


widen = _conversion("fpext", types.float64)
narrow = _conversion("fptrunc", types.float32)
to_float = _conversion("sitofp", types.float32)
as_float = _conversion("bitcast", types.float32)
as_bits = _conversion("bitcast", types.int32)
