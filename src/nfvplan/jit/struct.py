"""Named arrays and numbers that Python and compiled code share.

Numba copies a named tuple of arrays at each call, which costs more than a small function's work.
A struct is passed as one pointer, to a table that holds each field's address and shape.
"""

from functools import cache
from typing import Any, NamedTuple, get_type_hints

import numpy as np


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
        if kind in (int, float):
            setattr(struct, name, _number(kind, fields[name].offset))
    return fields


def _number(kind: type, offset: int) -> property:
    return property(lambda self: self.numbers[kind][offset])


class Struct:
    """Declare the fields as annotations. Numbers start at 0, and arrays empty."""

    def __init__(self, **values: Any) -> None:
        kind: Any = type(self)
        fields = layout(kind)
        table = np.zeros(sum(1 + field.dimensions for field in fields.values()), np.int64)
        numbers = {int: table.data, float: table.view(np.float64).data}
        vars(self).update(fields=fields, table=table, numbers=numbers, address=table.ctypes.data)
        for name, field in fields.items():
            if field.dimensions:
                setattr(self, name, np.zeros((0,) * field.dimensions))
        for name, value in values.items():
            setattr(self, name, value)

    def _store(self, name: str, value: Any) -> None:
        own = vars(self)
        offset, kind, dimensions = own["fields"][name]
        if kind in (int, float):
            own["numbers"][kind][offset] = kind(value)
        elif dimensions:
            own[name] = array = np.ascontiguousarray(value, dtype=kind)
            own["table"][offset : offset + 1 + dimensions] = (array.ctypes.data, *array.shape)
        else:
            own[name] = value
            own["table"][offset] = vars(value)["address"]


# Set from outside the class, so that type checkers still know only the declared fields.
setattr(Struct, "__setattr__", Struct._store)  # noqa: B010
