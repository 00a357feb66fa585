"""Passes a kernel's named tuples by reference.

Numba spreads a tuple over one argument for each shape, stride and pointer of its arrays: hundreds, in the tabu search.
Compiling those, in every function and at every call, took longer than compiling the loops.
"""

from typing import Any
from zlib import crc32

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


class Reference(types.Type):
    """The address of a named tuple, which stays on the stack for as long as the outermost kernel runs."""

    def __init__(self, target: Any) -> None:
        self.target = target
        self.fields = target.fields
        super().__init__(f"reference to {target}")

    @property
    def key(self) -> Any:
        return self.target

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"{self.target.instance_class.__name__}{crc32(self.name.encode())}", ()


def pass_by_reference(tuple_class: type) -> None:
    as_tuple = typeof_impl.dispatch(tuple)
    typeof_impl.register(tuple_class, lambda value, context: Reference(as_tuple(value, context)))


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, ir.IntType(8).as_pointer())


@unbox(Reference)
def _unbox(reference: Reference, value: Any, c: Any) -> NativeValue:
    native = c.unbox(reference.target, value)
    address = c.builder.bitcast(cgutils.alloca_once_value(c.builder, native.value), ir.IntType(8).as_pointer())

    def clean_up() -> None:
        if c.context.enable_nrt:
            c.context.nrt.decref(c.builder, reference.target, native.value)
        if native.cleanup:
            native.cleanup()

    return NativeValue(address, native.is_error, clean_up)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return reference.target[reference.fields.index(name)] if name in reference.fields else None


@lower_getattr_generic(Reference)
def _get_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    """Through a function, so that the loads are written out once and not at every use."""
    index = reference.fields.index(name)
    field_type = context.get_value_type(reference.target[index])
    getter = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(field_type, [address.type]), f"{name}.of.{crc32(reference.name.encode())}"
    )
    if getter.is_declaration:
        getter.linkage = "internal"
        getter.attributes.add("alwaysinline")
        body = ir.IRBuilder(getter.append_basic_block())
        whole = body.bitcast(getter.args[0], context.get_value_type(reference.target).as_pointer())
        body.ret(_invariant_load(body, cgutils.gep_inbounds(body, whole, 0, index), field_type))
    value = builder.call(getter, [address])
    if context.enable_nrt:
        context.nrt.incref(builder, reference.target[index], value)
    return value


def _invariant_load(builder: Any, address: Any, value_type: Any) -> Any:
    """A tuple never changes. Told so, LLVM moves the loads out of loops, which it can then vectorise."""
    if not isinstance(value_type, ir.Aggregate):
        loaded = builder.load(address)
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded
    value = ir.Constant(value_type, ir.Undefined)
    for index, element in enumerate(value_type.elements):
        part = _invariant_load(builder, cgutils.gep_inbounds(builder, address, 0, index), element)
        value = builder.insert_value(value, part, index)
    return value
