"""Teaches numba to read and write a struct's fields."""

from typing import Any

from numba import types
from numba.core.imputils import builtin_registry
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, models, register_model, typeof_impl, unbox

from nfvplan.jit.array_type import ArrayType
from nfvplan.jit.memory import WORD, constant, slot, tagged
from nfvplan.jit.struct import Struct, layout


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
            return ArrayType(getattr(types, field.kind), field.dimensions)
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


@builtin_registry.lower_getattr_generic(StructType)
def _read(context: Any, builder: Any, struct_type: StructType, table: Any, name: str) -> Any:
    offset, kind = layout(struct_type.struct)[name].offset, struct_type.field_type(name)
    if isinstance(kind, StructType):
        return constant(builder, table, offset, WORD.as_pointer())
    if isinstance(kind, ArrayType):
        return slot(builder, table, offset, WORD)
    return tagged(builder.load(slot(builder, table, offset, context.get_value_type(kind))), f"{struct_type}.{name}")


@builtin_registry.lower_setattr_generic(StructType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (struct_type, given), (table, value) = signature.args, arguments
    kind = struct_type.field_type(name)
    address = slot(builder, table, layout(struct_type.struct)[name].offset, context.get_value_type(kind))
    tagged(builder.store(context.cast(builder, value, given, kind), address), f"{struct_type}.{name}")
