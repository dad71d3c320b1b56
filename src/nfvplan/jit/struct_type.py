"""Teaches numba to read and write a bundle's fields."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import builtin_registry
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, models, register_model, typeof_impl, unbox

from nfvplan.jit.struct import Bundle, layout

WORD = ir.IntType(64)


class BundleType(types.Type):
    def __init__(self, bundle: type) -> None:
        self.bundle = bundle
        super().__init__(bundle.__name__)

    @property
    def key(self) -> type:
        return self.bundle

    def field_type(self, name: str) -> Any:
        field = layout(self.bundle)[name]
        if field.dimensions:
            return types.Array(getattr(types, field.kind), field.dimensions, "C")
        return {int: types.int64, float: types.float64}.get(field.kind) or BundleType(field.kind)


@register_model(BundleType)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, bundle_type: BundleType) -> None:
        super().__init__(manager, bundle_type, WORD.as_pointer())


@typeof_impl.register(Bundle)
def _type_of(bundle: Bundle, _: Any) -> BundleType:
    return BundleType(type(bundle))


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, bundle_type: BundleType, name: str) -> Any:
        return bundle_type.field_type(name) if name in layout(bundle_type.bundle) else None


@unbox(BundleType)
def _unbox(_: BundleType, bundle: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(bundle, "address")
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


@builtin_registry.lower_getattr_generic(BundleType)
def _read(context: Any, builder: Any, bundle_type: BundleType, table: Any, name: str) -> Any:
    field, kind = layout(bundle_type.bundle)[name], bundle_type.field_type(name)
    if isinstance(kind, BundleType):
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


@builtin_registry.lower_setattr_generic(BundleType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    bundle_type, given = signature.args
    table, value = arguments
    kind = bundle_type.field_type(name)
    slot = _slot(builder, table, layout(bundle_type.bundle)[name].offset, context.get_value_type(kind))
    builder.store(context.cast(builder, value, given, kind), slot)
