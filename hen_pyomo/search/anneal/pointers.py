"""Bare pointers into NumPy arrays, for compiled code.

A Numba array is seven words and a reference count, and tests every index for being negative.
The kernel hands its tables from function to function millions of times a second, so it uses
pointers: one word each. They check no bounds, and must not outlive their arrays.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model


class Rows(types.Type):
    """A pointer to records. Indexing gives a reference to one, not a copy."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Rows({record})")


register_model(Rows)(models.OpaqueModel)


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """The address of a contiguous array's first element."""
    is_record = isinstance(array.dtype, types.Record)
    result = Rows(array.dtype) if is_record else types.CPointer(array.dtype)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.bitcast(data, context.get_value_type(result))

    return result(array), generate


@infer_global(operator.getitem)
class _GetRow(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        rows = arguments[0]
        return rows.record(rows, types.int64) if isinstance(rows, Rows) else None


@infer_global(operator.setitem)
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
