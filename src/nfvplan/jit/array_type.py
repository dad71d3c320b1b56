"""Teaches numba to index a struct's arrays, with no more than a multiplication and a load.

Its own arrays carry seven fields and allow negative indexes, which costs time both to compile and to run.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_cast
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import infer_getattr, lower_builtin, lower_getattr, models, register_model

from nfvplan.jit.memory import WORD, constant, tagged


class ArrayType(types.IterableType):
    """Its value points at the array's place in the struct's table: the address, and then the shape."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"field({dtype}, {ndim})")

    def plain(self, ndim: int) -> Any:
        return types.Array(self.dtype, ndim, "C")

    @property
    def iterator_type(self) -> Any:
        return self.plain(self.ndim).iterator_type

    def can_convert_to(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other == self.plain(self.ndim) else None


@register_model(ArrayType)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, array_type: ArrayType) -> None:
        super().__init__(manager, array_type, WORD.as_pointer())


def _index_type(array: Any, index: Any) -> Any:
    """One whole number or a tuple of them, or None for any other subscript."""
    parts = index.types if isinstance(index, types.BaseTuple) else (index,)
    if (
        isinstance(array, ArrayType)
        and len(parts) <= array.ndim
        and all(isinstance(one, types.Integer) for one in parts)
    ):
        return types.UniTuple(types.int64, len(parts)) if isinstance(index, types.BaseTuple) else types.int64
    return None


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        array, index = arguments[0], _index_type(*arguments)
        if index is None:
            return None
        left = array.ndim - getattr(index, "count", 1)
        return (array.plain(left) if left else array.dtype)(array, index)


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        array, index = arguments[0], _index_type(*arguments[:2])
        whole = index is not None and getattr(index, "count", 1) == array.ndim
        return types.none(array, index, array.dtype) if whole else None


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        return types.int64(*arguments) if isinstance(arguments[0], ArrayType) else None


@infer_getattr
class _Attributes(AttributeTemplate):
    key = ArrayType

    def resolve_shape(self, array: ArrayType) -> Any:
        return types.UniTuple(types.int64, array.ndim)


def _extent(builder: Any, place: Any, axis: int) -> Any:
    return constant(builder, place, 1 + axis, WORD)


def _address(context: Any, builder: Any, array: ArrayType, place: Any, indexes: list[Any]) -> Any:
    for axis, index in enumerate(indexes if context.enable_boundscheck else ()):
        cgutils.do_boundscheck(context, builder, index, _extent(builder, place, axis), axis)
    offset = indexes[0] if indexes else WORD(0)
    for axis in range(1, array.ndim):
        offset = builder.mul(offset, _extent(builder, place, axis))
        offset = builder.add(offset, indexes[axis]) if axis < len(indexes) else offset
    return builder.gep(constant(builder, place, 0, context.get_data_type(array.dtype).as_pointer()), [offset])


def _indexes(builder: Any, index: Any) -> list[Any]:
    return list(cgutils.unpack_tuple(builder, index)) if isinstance(index.type, ir.Aggregate) else [index]


def _view(context: Any, builder: Any, array: ArrayType, place: Any, indexes: list[Any]) -> Any:
    """What is left after the first indexes, as one of numba's own arrays."""
    shape = [_extent(builder, place, axis) for axis in range(len(indexes), array.ndim)]
    strides = [WORD(context.get_abi_sizeof(context.get_data_type(array.dtype)))]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    view = context.make_array(array.plain(len(shape)))(context, builder)
    data = _address(context, builder, array, place, indexes)
    context.populate_array(view, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return view._getvalue()


@lower_builtin(operator.getitem, ArrayType, types.Integer)
@lower_builtin(operator.getitem, ArrayType, types.BaseTuple)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, place, indexes = signature.args[0], arguments[0], _indexes(builder, arguments[1])
    if len(indexes) < array.ndim:
        return _view(context, builder, array, place, indexes)
    item = tagged(builder.load(_address(context, builder, array, place, indexes)), array.dtype.name)
    return context.data_model_manager[array.dtype].from_data(builder, item)


@lower_builtin(operator.setitem, ArrayType, types.Integer, types.Any)
@lower_builtin(operator.setitem, ArrayType, types.BaseTuple, types.Any)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    array, (place, index, value) = signature.args[0], arguments
    item = context.data_model_manager[array.dtype].as_data(builder, value)
    tagged(builder.store(item, _address(context, builder, array, place, _indexes(builder, index))), array.dtype.name)


@lower_builtin(len, ArrayType)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _extent(builder, arguments[0], 0)


@lower_builtin("getiter", ArrayType)
def _iterate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = signature.args[0]
    start = context.get_function("getiter", signature.return_type(array.plain(array.ndim)))
    return start(builder, [_view(context, builder, array, arguments[0], [])])


@lower_getattr(ArrayType, "shape")
def _shape(context: Any, builder: Any, array: ArrayType, place: Any) -> Any:
    return cgutils.pack_array(builder, [_extent(builder, place, axis) for axis in range(array.ndim)])


@lower_cast(ArrayType, types.Array)
def _as_plain(context: Any, builder: Any, array: ArrayType, _: Any, place: Any) -> Any:
    return _view(context, builder, array, place, [])
