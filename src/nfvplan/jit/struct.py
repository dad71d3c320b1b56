"""Named arrays and numbers that Python and compiled code share.

Numba copies a named tuple of arrays at each call, which costs more than a small function's work.
A struct is passed as one pointer, to a table that holds each field's address and shape.
"""

from functools import cache
from typing import Annotated, Any, NamedTuple, get_type_hints

import numpy as np
from numpy.typing import NDArray


class Field(NamedTuple):
    """`kind` is int, float, a class of struct, or the dtype of an array with that many `dimensions`."""

    offset: int
    kind: Any
    dimensions: int


@cache
def layout(struct: Any) -> dict[str, Field]:
    fields, offset = {}, 0
    for name, hint in get_type_hints(struct, include_extras=True).items():
        kind, dimensions = getattr(hint, "__metadata__", (hint, 0))
        fields[name] = Field(offset, kind, dimensions)
        offset += 1 + dimensions
    return fields


class Struct:
    """Declare the fields as annotations. Numbers start at 0, and arrays empty."""

    def __init__(self, **values: Any) -> None:
        fields = self._layout()
        table = np.zeros(sum(1 + field.dimensions for field in fields.values()), np.int64)
        vars(self).update(table=table, address=table.ctypes.data)
        for name, field in fields.items():
            if field.dimensions:
                setattr(self, name, np.zeros((0,) * field.dimensions))
        for name, value in values.items():
            setattr(self, name, value)

    def _layout(self) -> dict[str, Field]:
        kind: Any = type(self)
        return layout(kind)

    def _number(self, name: str) -> Any:
        field = self._layout().get(name)
        if field is None or field.kind not in (int, float):
            raise AttributeError(name)
        return field.kind(vars(self)["table"].view(field.kind)[field.offset])

    def _store(self, name: str, value: Any) -> None:
        field, table = self._layout()[name], vars(self)["table"]
        if field.kind in (int, float):
            table.view(field.kind)[field.offset] = value
        elif field.dimensions:
            vars(self)[name] = array = np.ascontiguousarray(value, dtype=field.kind)
            table[field.offset : field.offset + 1 + field.dimensions] = (array.ctypes.data, *array.shape)
        else:
            vars(self)[name] = value
            table[field.offset] = vars(value)["address"]


# Set from outside the class, so that type checkers still know only the declared fields.
for _hook, _method in (("__getattr__", Struct._number), ("__setattr__", Struct._store)):
    setattr(Struct, _hook, _method)
