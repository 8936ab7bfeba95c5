"""Bare pointers into NumPy arrays, for compiled code.

A Numba array is seven words and a reference count, and tests every index for being negative.
The kernel hands its tables from function to function millions of times a second, so it passes
one pointer to a block of pointers. They check no bounds, and must not outlive their arrays.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.core.typing.templates import infer_global as typing_of
from numba.extending import intrinsic, lower_builtin, lower_getattr_generic, models, register_model


class Rows(types.Type):
    """A pointer to records. Indexing gives a reference to one, not a copy."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Rows({record})")


class Block(types.Type):
    """A pointer to named pointers."""

    def __init__(self, name: str, members: dict[str, Any]) -> None:
        self.members = members
        super().__init__(f"Block({name})")


register_model(Rows)(models.OpaqueModel)
register_model(Block)(models.OpaqueModel)


def _pointer_type(member: Any) -> Any:
    if isinstance(member, types.Record):
        return member
    is_table = isinstance(member.dtype, types.Record)
    return Rows(member.dtype) if is_table else types.CPointer(member.dtype)


@intrinsic
def pointers(_: Any, arrays: Any) -> Any:
    """A `Block` from a named tuple of records and contiguous arrays, valid in the caller."""
    members = dict(zip(arrays.fields, map(_pointer_type, arrays.types), strict=True))
    block = Block(arrays.instance_class.__name__, members)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        slots = cgutils.alloca_once(builder, cgutils.voidptr_t, size=len(members))
        for index, member in enumerate(arrays.types):
            value = builder.extract_value(arguments[0], index)
            if isinstance(member, types.Array):
                value = context.make_array(member)(context, builder, value).data
            slot = cgutils.gep(builder, slots, index)
            builder.store(builder.bitcast(value, cgutils.voidptr_t), slot)
        return builder.bitcast(slots, cgutils.voidptr_t)

    return block(arrays), generate


@infer_getattr
class _Member(AttributeTemplate):
    key = Block

    def generic_resolve(self, block: Block, name: str) -> Any:
        return block.members.get(name)


@lower_getattr_generic(Block)
def _get_member(context: Any, builder: Any, block: Block, value: Any, name: str) -> Any:
    slots = builder.bitcast(value, cgutils.voidptr_t.as_pointer())
    address = builder.load(cgutils.gep(builder, slots, list(block.members).index(name)))
    return builder.bitcast(address, context.get_value_type(block.members[name]))


@typing_of(operator.getitem)
class _GetRow(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        rows = arguments[0]
        return rows.record(rows, types.int64) if isinstance(rows, Rows) else None


@typing_of(operator.setitem)
class _SetRow(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        rows = arguments[0]
        return types.none(rows, types.int64, rows.record) if isinstance(rows, Rows) else None


@lower_builtin(operator.getitem, Rows, types.Integer)
def _get_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = builder.bitcast(arguments[0], context.get_value_type(signature.args[0].record))
    return builder.gep(first, [arguments[1]], inbounds=True)


@lower_builtin(operator.setitem, Rows, types.Integer, types.Record)
def _set_row(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    row = _get_row(context, builder, signature, arguments)
    size = context.get_constant(types.intp, signature.args[0].record.size)
    cgutils.raw_memcpy(builder, row, arguments[2], size, 1)
