"""What the functions of `simd` compile to. Importing this teaches numba."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from quickroute.algorithms.core.simd import (
    LANES,
    any_lane,
    load,
    minimum,
    prefetch,
    smallest,
    store,
    where,
)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"lanes({element}, {width})")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


register_model(_Vector)(_VectorModel)


def _row_kind(rows: Any) -> _Vector:
    return _Vector(rows.dtype, LANES if rows.ndim == 2 else 1)


class _Call:
    """The arguments of one call that is being compiled."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.kinds, self.result = signature.args, signature.return_type

    def vector(self, index: int, kind: _Vector) -> Any:
        """An argument as a vector: a plain number is copied to every lane."""
        if isinstance(self.kinds[index], _Vector):
            return self.values[index]
        number = self.context.cast(
            self.builder, self.values[index], self.kinds[index], kind.element
        )
        vector = ir.Constant(self.context.get_value_type(kind), ir.Undefined)
        for lane in range(kind.width):
            vector = self.builder.insert_element(vector, number, ir.IntType(32)(lane))
        return vector

    def pair(self) -> tuple[Any, Any]:
        return self.values[0], self.vector(1, self.kinds[0])

    def row_pointer(self) -> Any:
        data = self.context.make_array(self.kinds[0])(
            self.context, self.builder, self.values[0]
        ).data
        row = self.context.cast(self.builder, self.values[1], self.kinds[1], types.intp)
        kind = _row_kind(self.kinds[0])
        start = self.builder.gep(data, [self.builder.mul(row, row.type(kind.width))])
        return self.builder.bitcast(start, self.context.get_value_type(kind).as_pointer())

    def lower_of(self, first: Any, second: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered("<", first, second), first, second)


def _define(
    function: Any, first: type, result: Callable[..., Any], emit: Callable[[_Call], Any]
) -> None:
    """Teach numba `function` for calls whose first argument is of the kind `first`."""

    def fits(kind: Any) -> bool:
        dense = getattr(kind, "layout", "C") == "C"
        return isinstance(kind, first) and (dense or function is prefetch)

    count = result.__code__.co_argcount
    typers = {
        1: lambda one: result(one) if fits(one) else None,
        2: lambda one, two: result(one, two) if fits(one) else None,
        3: lambda one, two, three: result(one, two, three) if fits(one) else None,
    }
    type_callable(function)(lambda context: typers[count])
    lower_builtin(function, first, *[types.Any] * (count - 1))(lambda *call: emit(_Call(*call)))


def _emit_store(call: _Call) -> Any:
    # Unless it is volatile, LLVM turns "store the lesser" into a masked store, which is several
    # times slower on AMD processors. llvmlite has no switch for that, so the text is edited.
    value = call.vector(2, _row_kind(call.kinds[0]))
    instruction = call.builder.store(value, call.row_pointer(), align=4)
    describe = instruction.descr

    def describe_as_volatile(text: list[str]) -> None:
        describe(text)
        text[-1] = text[-1].replace("store ", "store volatile ", 1)

    instruction.descr = describe_as_volatile
    return call.context.get_dummy_value()


def _emit_prefetch(call: _Call) -> Any:
    array = call.context.make_array(call.kinds[0])(call.context, call.builder, call.values[0])
    position = call.context.cast(call.builder, call.values[1], call.kinds[1], types.intp)
    place = cgutils.get_item_pointer(call.context, call.builder, call.kinds[0], array, [position])
    whole = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, whole, whole, whole])
    function = cgutils.get_or_insert_function(call.builder.module, kind, "llvm.prefetch.p0")
    address = call.builder.bitcast(place, cgutils.voidptr_t)
    call.builder.call(function, [address, whole(0), whole(3), whole(1)])  # to read, and to keep
    return call.context.get_dummy_value()


def _emit_where(call: _Call) -> Any:
    return call.builder.select(call.values[0], *(call.vector(at, call.result) for at in (1, 2)))


def _emit_any(call: _Call) -> Any:
    bits = call.builder.bitcast(call.values[0], ir.IntType(call.kinds[0].width))
    return call.builder.icmp_unsigned("!=", bits, bits.type(0))


def _emit_smallest(call: _Call) -> Any:
    lanes = [ir.IntType(32)(lane) for lane in range(call.kinds[0].width)]
    values = [call.builder.extract_element(call.values[0], lane) for lane in lanes]
    while len(values) > 1:
        values = [*values[2:], call.lower_of(values[0], values[1])]
    return values[0]


def _define_comparison(function: Any, symbol: str) -> None:
    def emit(call: _Call) -> Any:
        whole = isinstance(call.kinds[0].element, types.Integer)
        compare = call.builder.icmp_signed if whole else call.builder.fcmp_ordered
        return compare(symbol, *call.pair())

    _define(function, _Vector, lambda left, right: _Vector(types.boolean, left.width), emit)


_define(
    load,
    types.Array,
    lambda rows, row: _row_kind(rows),
    lambda call: call.builder.load(call.row_pointer(), align=4),
)
_define(store, types.Array, lambda rows, row, value: types.none, _emit_store)
_define(prefetch, types.Array, lambda values, position: types.none, _emit_prefetch)
_define(
    where,
    _Vector,
    lambda condition, yes, no: no if isinstance(no, _Vector) else _Vector(no, condition.width),
    _emit_where,
)
_define(minimum, _Vector, lambda left, right: left, lambda call: call.lower_of(*call.pair()))
_define(any_lane, _Vector, lambda condition: types.boolean, _emit_any)
_define(smallest, _Vector, lambda value: value.element, _emit_smallest)
_define(operator.add, _Vector, lambda left, _: left, lambda call: call.builder.fadd(*call.pair()))
_define(operator.and_, _Vector, lambda left, _: left, lambda call: call.builder.and_(*call.pair()))
_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")
_define_comparison(operator.ne, "!=")
