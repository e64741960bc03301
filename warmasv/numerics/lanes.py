"""`Lanes` are eight numbers as one value, for loops too short for the compiler to vectorize.

Inside a kernel, `+ - * /` work on `Lanes`, and between `Lanes` and a number. LLVM splits them over
whatever registers the processor has. `load` and `store` check no bounds, so callers pad their
arrays with `padded`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from warmasv.numerics.jit import Floats, inline

LANES = 8
Lanes = Floats  # for type checkers, to which they behave like an array

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


_TYPE = LanesType()
register_model(LanesType)(lambda manager, type_: models.PrimitiveModel(manager, type_, _VECTOR))


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(picks))(picks))


def as_vector(context: Any, builder: Any, value: Any, type_: Any) -> Any:
    """Return lanes as they are, and a number copied into every lane."""
    if type_ == _TYPE:
        return value
    number = context.cast(builder, value, type_, types.float64)
    alone = builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
    return _shuffle(builder, alone, alone, [0] * LANES)


def _define_operator(operators: list[Any], instruction: str) -> None:
    def typer(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures
        both_fit = all(isinstance(side, LanesType | types.Number) for side in (left, right))
        return _TYPE if both_fit and _TYPE in (left, right) else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pair = zip(args, signature.args, strict=True)
        return getattr(builder, instruction)(*(as_vector(context, builder, *side) for side in pair))

    for function in operators:
        type_callable(function)(lambda context: typer)
        for sides in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
            lower_builtin(function, *sides)(emit)


_define_operator([operator.add, operator.iadd], "fadd")
_define_operator([operator.sub, operator.isub], "fsub")
_define_operator([operator.mul, operator.imul], "fmul")
_define_operator([operator.truediv, operator.itruediv], "fdiv")


def _address(context: Any, builder: Any, type_: Any, array: Any, offset: Any, of: Any) -> Any:
    start = context.make_array(type_)(context, builder, array).data
    return builder.bitcast(builder.gep(start, [offset]), of.as_pointer())


def _is_contiguous(array: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64)


def _load(typing_context: Any, array: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], _VECTOR), align=8)

    return (_TYPE(array, types.intp), emit) if _is_contiguous(array) else None


def _store(typing_context: Any, array: Any, start: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, args[0], args[1], _VECTOR)
        builder.store(as_vector(context, builder, args[2], value), address, align=8)

    return (types.void(array, types.intp, value), emit) if _is_contiguous(array) else None


def _prefetch(typing_context: Any, array: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, args[0], args[1], ir.IntType(8))
        of = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, of, "llvm.prefetch.p0")
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])  # data, to read and keep

    return types.void(array, types.intp), emit


def _load_rows(typing_context: Any, table: Any, first: Any, rows: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Whole rows are loaded and transposed, which is far quicker than a gather for each column.
        whole, of = ir.VectorType(_INDEX, LANES), ir.VectorType(ir.DoubleType(), 4)
        offsets, row = builder.mul(builder.fptosi(args[2], whole), whole(4)), []
        start = builder.mul(args[1], args[1].type(4))
        start = _address(context, builder, table, args[0], start, ir.DoubleType())
        for lane in range(LANES):
            offset = builder.zext(builder.extract_element(offsets, _INDEX(lane)), cgutils.intp_t)
            address = builder.bitcast(builder.gep(start, [offset]), of.as_pointer())
            row.append(builder.load(address, align=8))
        while len(row) > 1:
            picks = list(range(2 * row[0].type.count))
            row = [_shuffle(builder, row[i], row[i + 1], picks) for i in range(0, len(row), 2)]
        columns = [
            _shuffle(builder, row[0], row[0], list(range(k, 4 * LANES, 4))) for k in range(4)
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    signature = types.UniTuple(_TYPE, 4)(table, types.intp, _TYPE)
    return (signature, emit) if _is_contiguous(table) else None


def _if_less(typing_context: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, *choices = (
            as_vector(context, builder, *pair) for pair in zip(args, signature.args, strict=True)
        )
        return builder.select(builder.fcmp_ordered("<", a, b), *choices)

    return _TYPE(left, right, then, otherwise), emit


def _filled(typing_context: Any, number: Any) -> Any:
    return _TYPE(number), lambda context, builder, _, args: as_vector(
        context, builder, args[0], number
    )


def _lane_numbers(typing_context: Any) -> Any:
    return _TYPE(), lambda *_: _VECTOR([float(lane) for lane in range(LANES)])


def _floor(typing_context: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        of, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.floor.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, of, name), args)

    return _TYPE(_TYPE), emit


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def typer(typing_context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            (left,) = args
            while (half := left.type.count // 2) > 0:
                halves = (list(range(start, start + half)) for start in (0, half))
                left = combine(builder, *(_shuffle(builder, left, left, at) for at in halves))
            return builder.extract_element(left, _INDEX(0))

        return types.float64(_TYPE), emit

    return intrinsic(typer)


def _extreme(comparison: str) -> Any:
    return _reduction(lambda emit, a, b: emit.select(emit.fcmp_ordered(comparison, a, b), a, b))


load: Callable[[Floats, int], Lanes] = intrinsic(_load)
store: Callable[[Floats, int, Lanes | float], None] = intrinsic(_store)
# Start to bring what a later `load` will read into the cache. Any place is allowed.
prefetch: Callable[[Floats, int], None] = intrinsic(_prefetch)
# The four columns of a table, at the row that each lane names, counted from a given first row.
load_rows: Callable[[Floats, int, Lanes], tuple[Lanes, Lanes, Lanes, Lanes]] = intrinsic(_load_rows)
# `then if left < right else otherwise`, in each lane.
if_less: Callable[..., Lanes] = intrinsic(_if_less)
filled: Callable[[float], Lanes] = intrinsic(_filled)
lane_numbers: Callable[[], Lanes] = intrinsic(_lane_numbers)
floor: Callable[[Lanes], Lanes] = intrinsic(_floor)
sum_of: Callable[[Lanes], float] = _reduction(lambda emit, a, b: emit.fadd(a, b))
least_of: Callable[[Lanes], float] = _extreme("<")
greatest_of: Callable[[Lanes], float] = _extreme(">")


@inline
def add_to(array: Floats, start: int, value: Lanes) -> None:
    store(array, start, load(array, start) + value)


@inline
def at_least(value: Lanes, lowest: Lanes | float) -> Lanes:
    """Raise each lane to at least `lowest`. NaN becomes `lowest`."""
    return if_less(lowest, value, value, lowest)


@inline
def at_most(value: Lanes, highest: Lanes | float) -> Lanes:
    return if_less(value, highest, value, highest)


@inline
def padded(count: int) -> int:
    return count + -count % LANES
