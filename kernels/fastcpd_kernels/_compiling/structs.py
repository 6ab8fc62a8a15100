"""The compiled form of a record: one of Numba's structs."""

import functools
import typing
from typing import Any

import numba
from numba import types
from numba.experimental import structref

from .records import Record


@structref.register
class _Struct(types.StructRef):
    def __init__(self, name: str, fields: Any) -> None:
        super().__init__(fields)
        self.name = name  # Numba's own lists every field, in every symbol that uses it.


@functools.cache
def _type(annotation: Any) -> Any:
    if typing.get_origin(annotation) is typing.Annotated:
        dtype, dimensions = annotation.__metadata__
        return types.Array(numba.from_dtype(dtype), dimensions, "C")
    if annotation in (bool, int, float):
        return numba.typeof(annotation())
    fields = {name: _type(field) for name, field in annotation.__annotations__.items()}
    if issubclass(annotation, Record):
        return _Struct(f"fastcpd.{annotation.__name__}", tuple(fields.items()))
    return types.BaseTuple.from_types(list(fields.values()), annotation)


@functools.cache
def constructor(record: Any) -> Any:
    struct = _type(record)
    return numba.njit(inline="always")(lambda: structref.new(struct))
