"""Teaches numba to read and write a struct's fields."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import builtin_registry
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, models, register_model, typeof_impl, unbox

from nfvplan.jit.struct import Struct, layout

WORD = ir.IntType(64)


class StructType(types.Type):
    def __init__(self, struct: type) -> None:
        self.struct = struct
        super().__init__(struct.__name__)

    @property
    def key(self) -> type:
        return self.struct

    def field_type(self, name: str) -> Any:
        field = layout(self.struct)[name]
        if field.dimensions:
            return types.Array(getattr(types, field.kind), field.dimensions, "C")
        return {int: types.int64, float: types.float64}.get(field.kind) or StructType(field.kind)


@register_model(StructType)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, struct_type: StructType) -> None:
        super().__init__(manager, struct_type, WORD.as_pointer())


@typeof_impl.register(Struct)
def _type_of(struct: Struct, _: Any) -> StructType:
    return StructType(type(struct))


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct_type: StructType, name: str) -> Any:
        return struct_type.field_type(name) if name in layout(struct_type.struct) else None


@unbox(StructType)
def _unbox(_: StructType, struct: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(struct, "address")
    pointer = call.builder.bitcast(call.pyapi.long_as_voidptr(address), WORD.as_pointer())
    call.pyapi.decref(address)
    return NativeValue(pointer)


def _slot(builder: Any, table: Any, offset: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(table, [WORD(offset)], inbounds=True), kind.as_pointer())


def _constant(builder: Any, table: Any, offset: int, kind: Any) -> Any:
    """Addresses and shapes never change during a call, so LLVM may keep them in registers."""
    value = builder.load(_slot(builder, table, offset, kind))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@builtin_registry.lower_getattr_generic(StructType)
def _read(context: Any, builder: Any, struct_type: StructType, table: Any, name: str) -> Any:
    field, kind = layout(struct_type.struct)[name], struct_type.field_type(name)
    if isinstance(kind, StructType):
        return _constant(builder, table, field.offset, WORD.as_pointer())
    if not field.dimensions:
        return builder.load(_slot(builder, table, field.offset, context.get_value_type(kind)))
    item = context.get_data_type(kind.dtype)
    shape = [_constant(builder, table, field.offset + 1 + axis, WORD) for axis in range(field.dimensions)]
    strides = [WORD(context.get_abi_sizeof(item))]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    array = context.make_array(kind)(context, builder)
    data = _constant(builder, table, field.offset, item.as_pointer())
    shape_tuple, stride_tuple = cgutils.pack_array(builder, shape), cgutils.pack_array(builder, strides)
    context.populate_array(
        array, data=data, shape=shape_tuple, strides=stride_tuple, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


@builtin_registry.lower_setattr_generic(StructType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct_type, given = signature.args
    table, value = arguments
    kind = struct_type.field_type(name)
    slot = _slot(builder, table, layout(struct_type.struct)[name].offset, context.get_value_type(kind))
    builder.store(context.cast(builder, value, given, kind), slot)
