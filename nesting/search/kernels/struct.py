"""One pointer that gives kernels named numbers and tables.

Numba passes a tuple of arrays as seven machine words for each array, at every call. A struct costs one word,
which makes the search faster and halves the time that it takes to compile.

A table is indexed like an array, but without negative indices; a square one takes `[row, column]`.
Its indices are checked only under NUMBA_BOUNDSCHECK=1, as an array's are.
"""

import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
from numba import config, from_dtype, types
from numba.core import cgutils
from numba.core.datamodel import models
from numba.extending import intrinsic, lower_builtin, register_model, type_callable

_TABLE_FIELDS = np.dtype([("address", np.intp), ("length", np.intp)])


def record(**fields: Any) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


class _Table(types.Type):  # type: ignore[misc]
    def __init__(self, entry: Any) -> None:
        self.entry = entry
        super().__init__(name=f"Table({entry})")


@register_model(_Table)
class _TableModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Table) -> None:
        super().__init__(manager, kind, [("data", types.CPointer(kind.entry)), ("length", types.intp)])


def _entry_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table = cgutils.create_struct_proxy(signature.args[0])(context, builder, value=values[0])
    kind, index = signature.args[1], values[1]

    def checked(value: Any, value_kind: Any) -> Any:
        position = context.cast(builder, value, value_kind, types.intp)
        if config.BOUNDSCHECK:
            cgutils.do_boundscheck(context, builder, position, table.length)
        return position

    if isinstance(kind, types.BaseTuple):
        row, column = (checked(builder.extract_value(index, i), kind[i]) for i in (0, 1))
        return builder.gep(table.data, [builder.add(builder.mul(row, table.length), column)], inbounds=True)
    return builder.gep(table.data, [checked(index, kind)], inbounds=True)


def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.unpack_value(builder, signature.return_type, _entry_address(context, builder, signature, values))


def _set(context: Any, builder: Any, signature: Any, values: Any) -> None:
    entry = signature.args[0].entry
    value = context.cast(builder, values[2], signature.args[2], entry)
    context.pack_value(builder, entry, value, _entry_address(context, builder, signature, values))


def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


type_callable(operator.getitem)(lambda _: lambda table, index: table.entry if isinstance(table, _Table) else None)
type_callable(operator.setitem)(lambda _: lambda table, index, value: types.none if isinstance(table, _Table) else None)
type_callable(len)(lambda _: lambda table: types.intp if isinstance(table, _Table) else None)
for _index in (types.Integer, types.BaseTuple):
    lower_builtin(operator.getitem, _Table, _index)(_get)
    lower_builtin(operator.setitem, _Table, _index, types.Any)(_set)
lower_builtin(len, _Table)(_length)


class _StructRecord(types.Record):  # type: ignore[misc]
    @property
    def dtype(self) -> np.dtype:
        """Plain bytes, since NumPy has no type for a table."""
        return np.dtype(f"V{self.size}")

    def __repr__(self) -> str:
        """Numba asks at every pass over every kernel, and its own answer lists all fields anew."""
        return str(self.name)


register_model(_StructRecord)(models.RecordModel)


class StructType:
    """The layout of a struct. In a kernel, `at(address)` gives the struct of a `Struct`."""

    def __init__(self, numbers: Mapping[str, Any], tables: Mapping[str, Any]) -> None:
        self.tables = {name: np.dtype(entry) for name, entry in tables.items()}
        self.dtype = np.dtype([*numbers.items(), *((name, _TABLE_FIELDS) for name in tables)], align=True)
        fields = [
            (
                name,
                {"type": _Table(from_dtype(self.tables[name])) if name in tables else from_dtype(kind), "offset": at},
            )
            for name, (kind, at, *_) in (self.dtype.fields or {}).items()
        ]
        record = _StructRecord(fields, self.dtype.itemsize, aligned=True)

        def at(typing_context: Any, address: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                return builder.inttoptr(values[0], context.get_value_type(record))

            return record(types.intp), generate

        self.at = intrinsic(at)


class Struct:
    """A struct's memory, which lives as long as this object. Index it by name for a number or a table."""

    def __init__(self, kind: StructType, **tables: np.ndarray) -> None:
        self._kind, self._tables = kind, dict[str, np.ndarray]()
        self._memory = np.zeros(1, kind.dtype)
        self._fields = self._memory[0]
        self.address: int = self._memory.ctypes.data
        self.attach(**{name: tables[name] for name in kind.tables})

    def attach(self, **tables: np.ndarray) -> None:
        for name, table in tables.items():
            if table.dtype != self._kind.tables[name] or not table.flags.c_contiguous:
                raise TypeError(f"the table {name} must be contiguous and of type {self._kind.tables[name]}")
            self._tables[name], self._fields[name] = table, (table.ctypes.data, len(table))

    def __getitem__(self, name: str) -> Any:
        return self._tables[name] if name in self._tables else self._fields[name]

    def __setitem__(self, name: str, number: Any) -> None:
        self._fields[name] = number
