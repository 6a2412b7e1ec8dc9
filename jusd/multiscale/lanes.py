"""Sixteen numbers that a kernel works on at once, in the processor's vector registers.

In a kernel, lanes take ``+ - * / < <= > >= & |`` and ``[k]`` like a small array, and a scalar
fills every lane. Each function is written with numpy, which says what it does and runs
when nothing is compiled; its decorator gives the instructions that replace it in a kernel. The
compiler's own vectoriser does not keep such short rows in registers, and is slow to compile them.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

BITS = 4
COUNT = 1 << BITS
Lanes = Any


def aligned(size: int, dtype: type = np.float64) -> np.ndarray:
    """Empty working space that starts on a cache line. A row that straddles two is slow to use."""
    spare: Any = np.empty(size + COUNT, dtype)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(spare)) % 64 // spare.itemsize
    return spare[start : start + size]


class _Vector(types.Type):
    def __init__(self, name: str, element: ir.Type) -> None:
        super().__init__(name)
        self.machine = ir.VectorType(element, COUNT)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if self == _NUMBERS and isinstance(other, types.Number) else None


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.machine)


_NUMBERS, _TRUTHS = _Vector("lanes", ir.DoubleType()), _Vector("lane_truths", ir.IntType(1))
_ARRAY, _SINGLES = (types.Array(kind, 1, "C") for kind in (types.float64, types.float32))
_INT, _LONG = ir.IntType(32), ir.IntType(64)


def _compiled(signature: Any, emit: Callable[..., Any]) -> Callable[[Any], Any]:
    """In a kernel, ``emit(builder, *arguments)`` replaces the function, or an operator on lanes."""

    def register(function: Any) -> Any:
        def fitting(first: Any, second: Any = None, third: Any = None) -> Any:
            on_lanes = isinstance(first, _Vector) or isinstance(second, _Vector)
            return signature if on_lanes or function.__module__ == __name__ else None

        def lower(context: Any, builder: Any, _: Any, values: tuple) -> Any:
            pairs = zip(signature.args, values, strict=True)
            arguments = (
                context.make_array(kind)(context, builder, value)
                if isinstance(kind, types.Array)
                else value
                for kind, value in pairs
            )
            return emit(builder, *arguments)

        type_callable(function)(lambda context: fitting)
        lower_builtin(function, *signature.args)(lower)
        return function

    return register


def _shuffle(builder: Any, vector: Any, order: Any) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, COUNT)([*map(_INT, order)]))


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, COUNT)(None), value, _INT(0))
    return _shuffle(builder, first, [0] * COUNT)


@lower_cast(types.Number, _Vector)
def _from_scalar(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    return _spread(builder, context.cast(builder, value, kind, types.float64))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _choice(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _folding(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        for bit in reversed(range(BITS)):
            partners = _shuffle(builder, vector, [k ^ (1 << bit) for k in range(COUNT)])
            vector = combine(builder, vector, partners)
        return builder.extract_element(vector, _INT(0))

    return emit


def _address(builder: Any, array: Any, start: Any) -> Any:
    vector = ir.VectorType(array.data.type.pointee, COUNT)
    return builder.bitcast(builder.gep(array.data, [start]), vector.as_pointer())


def _fetch(builder: Any, array: Any, start: Any) -> Any:
    vector = builder.load(_address(builder, array, start), align=4)
    return vector if vector.type == _NUMBERS.machine else builder.fpext(vector, _NUMBERS.machine)


def _store(builder: Any, array: Any, start: Any, vector: Any) -> Any:
    address = _address(builder, array, start)
    kind = address.type.pointee
    builder.store(
        vector if kind == vector.type else builder.fptrunc(vector, kind), address, align=4
    )
    return vector


def _root(builder: Any, vector: Any) -> Any:
    kind = ir.FunctionType(vector.type, [vector.type])
    name = f"llvm.sqrt.v{COUNT}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])


def _load(builder: Any, array: Any, start: Any) -> Any:
    """One instruction where all lanes are inside the array, and else a call."""
    last = builder.sub(array.nitems, _LONG(1))
    room = builder.sub(last, builder.add(start, _LONG(COUNT - 1)))
    quick, slow, done = (builder.append_basic_block() for _ in range(3))
    inside = builder.icmp_signed(">=", builder.or_(start, room), _LONG(0))
    builder.cbranch(inside, quick, slow).set_weights([1000, 1])
    with builder.goto_block(quick):
        at_once = _fetch(builder, array, start)
        builder.branch(done)
    with builder.goto_block(slow):
        singly = builder.call(_clipped_load(builder.module), [array.data, start, last])
        builder.branch(done)
    builder.position_at_end(done)
    result = builder.phi(_NUMBERS.machine)
    result.add_incoming(at_once, quick)
    result.add_incoming(singly, slow)
    return result


def _clipped_load(module: Any) -> Any:
    if (name := "jusd_clipped_load") in module.globals:
        return module.globals[name]
    kind = ir.FunctionType(_NUMBERS.machine, [ir.DoubleType().as_pointer(), _LONG, _LONG])
    function = ir.Function(module, kind, name)
    function.linkage = "linkonce_odr"
    for attribute in ("noinline", "optnone"):  # It is rarely run, and not worth compiling well.
        function.attributes.add(attribute)
    builder, (data, start, last) = ir.IRBuilder(function.append_basic_block()), function.args
    slot = builder.alloca(_NUMBERS.machine)
    with cgutils.for_range(builder, _LONG(COUNT)) as loop:
        index = builder.add(start, loop.index)
        index = builder.select(builder.icmp_signed("<", index, _LONG(0)), _LONG(0), index)
        index = builder.select(builder.icmp_signed(">", index, last), last, index)
        lane = builder.gep(builder.bitcast(slot, data.type), [loop.index])
        builder.store(builder.load(builder.gep(data, [index])), lane)
    builder.ret(builder.load(slot))
    return function


_ARITHMETIC, _TEST = _NUMBERS(_NUMBERS, _NUMBERS), _TRUTHS(_NUMBERS, _NUMBERS)
for _operator, _signature, _emit in (
    (operator.add, _ARITHMETIC, ir.IRBuilder.fadd),
    (operator.sub, _ARITHMETIC, ir.IRBuilder.fsub),
    (operator.mul, _ARITHMETIC, ir.IRBuilder.fmul),
    (operator.truediv, _ARITHMETIC, ir.IRBuilder.fdiv),
    (operator.lt, _TEST, _comparison("<")),
    (operator.le, _TEST, _comparison("<=")),
    (operator.gt, _TEST, _comparison(">")),
    (operator.ge, _TEST, _comparison(">=")),
    (operator.and_, _TRUTHS(_TRUTHS, _TRUTHS), ir.IRBuilder.and_),
    (operator.or_, _TRUTHS(_TRUTHS, _TRUTHS), ir.IRBuilder.or_),
    (operator.getitem, types.float64(_NUMBERS, types.int64), ir.IRBuilder.extract_element),
):
    _compiled(_signature, _emit)(_operator)


@_compiled(_NUMBERS(_NUMBERS), lambda builder, vector: vector)
def full(value: float) -> Lanes:
    return np.full(COUNT, float(value))


@_compiled(
    _NUMBERS(_NUMBERS),
    lambda builder, first: builder.fadd(first, _NUMBERS.machine([*map(float, range(COUNT))])),
)
def counting(first: float) -> Lanes:
    return first + np.arange(float(COUNT))


@_compiled(_NUMBERS(_ARRAY, types.int64), _load)
def load(array: np.ndarray, start: int) -> Lanes:
    """From ``start`` on. Lanes beyond an end of the array repeat that end."""
    return array.take(start + np.arange(COUNT), mode="clip")


@_compiled(_NUMBERS(_ARRAY, types.int64), _fetch)
def fetch(array: np.ndarray, start: int) -> Lanes:
    """``load`` without its test. Every lane must lie within the array."""
    return array[start : start + COUNT].copy()


@_compiled(_NUMBERS(_SINGLES, types.int64), _fetch)
def fetch_single(array: np.ndarray, start: int) -> Lanes:
    """From an array in single precision."""
    return array[start : start + COUNT].astype(float)


@_compiled(_NUMBERS(_ARRAY, types.int64, _NUMBERS), _store)
def store(array: np.ndarray, start: int, a: Lanes) -> Lanes:
    """Write ``a`` from ``start`` on, and return it. Every lane must lie within the array."""
    array[start : start + COUNT] = a
    return a


@_compiled(_NUMBERS(_SINGLES, types.int64, _NUMBERS), _store)
def store_single(array: np.ndarray, start: int, a: Lanes) -> Lanes:
    array[start : start + COUNT] = a
    return a


@_compiled(_NUMBERS(_NUMBERS), _root)
def root(a: Lanes) -> Lanes:
    return np.sqrt(a)


@_compiled(_NUMBERS(_NUMBERS), lambda builder, a: _shuffle(builder, a, reversed(range(COUNT))))
def backwards(a: Lanes) -> Lanes:
    return a[::-1]


@_compiled(_NUMBERS(_TRUTHS, _NUMBERS, _NUMBERS), ir.IRBuilder.select)
def where(condition: Lanes, a: Lanes, b: Lanes) -> Lanes:
    return np.where(condition, a, b)


@_compiled(_ARITHMETIC, _choice(">"))
def larger(a: Lanes, b: Lanes) -> Lanes:
    return np.where(a > b, a, b)


@_compiled(_ARITHMETIC, _choice("<"))
def smaller(a: Lanes, b: Lanes) -> Lanes:
    return np.where(a < b, a, b)


@_compiled(types.float64(_NUMBERS), _folding(_choice(">")))
def largest(a: Lanes) -> float:
    return a.max()


@_compiled(types.float64(_NUMBERS), _folding(_choice("<")))
def least(a: Lanes) -> float:
    return a.min()


@_compiled(types.float64(_NUMBERS), _folding(ir.IRBuilder.fadd))
def total(a: Lanes) -> float:
    for bit in reversed(range(BITS)):  # In the instructions' order, so that it rounds alike.
        a = a[: 1 << bit] + a[1 << bit :]
    return a[0]


@_compiled(
    types.int64(_TRUTHS),
    lambda builder, a: builder.zext(builder.bitcast(a, ir.IntType(COUNT)), _LONG),
)
def marks(condition: Lanes) -> int:
    """A bit for each lane in which the condition holds, from the lowest; so 0 if there is none."""
    return sum(1 << int(lane) for lane in np.flatnonzero(condition))


@_compiled(types.int64(types.int64), lambda builder, a: builder.cttz(a, ir.IntType(1)(0)))
def lowest_bit(bits: int) -> int:
    """The number of the lowest bit that is set; 64 if none is."""
    return int(bits & -bits).bit_length() - 1 if bits else 64
