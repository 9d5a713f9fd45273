"""Kernels hand states to each other by address.

numba takes a named tuple apart at each call, and passes seven or more numbers for each of its arrays. A
learner's state then has many hundreds, and compiling their copies takes longer than compiling the learner.
Here the call from Python lays the state out in memory once, and a kernel reads a field where it needs it.
Nothing writes to that memory, since a tuple cannot change.
"""

import functools
import uuid
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.lowering import Lower
from numba.extending import NativeValue, models, register_model, unbox

from geometry.compiled.pipeline.libraries import is_state


class _Address(types.Type):
    def __init__(self, state: Any) -> None:
        self.state = state
        super().__init__(name=f"Address({state})")

    @property
    def key(self) -> Any:
        return self.state


@register_model(_Address)
class _AddressModel(models.PrimitiveModel):
    def __init__(self, manager: Any, address: _Address) -> None:
        super().__init__(manager, address, cgutils.voidptr_t)


@unbox(_Address)
def _lay_out(address: _Address, state: Any, unboxer: Any) -> Any:
    """Copy a Python state to the stack of the call. Its arrays are only pointed to."""
    builder, python, parts = unboxer.builder, unboxer.pyapi, []

    def write(kind: Any, value: Any, place: Any) -> None:
        if is_state(kind):
            for position, field in enumerate(kind):
                within = cgutils.gep_inbounds(builder, place, 0, position)
                write(field, python.tuple_getitem(value, position), within)
        elif type(kind) is types.Array:  # in place, which takes far less code
            status = python.numba_array_adaptor(value, builder.bitcast(place, cgutils.voidptr_t))
            parts.append(NativeValue(None, is_error=cgutils.is_not_null(builder, status)))
        else:
            parts.append(unboxer.unbox(kind, value))
            builder.store(parts[-1].value, place)

    def clean_up() -> None:
        for part in parts:
            if part.cleanup:
                part.cleanup()

    memory = cgutils.alloca_once(builder, unboxer.context.get_value_type(address.state))
    write(address.state, state, memory)
    failed = functools.reduce(builder.or_, (part.is_error for part in parts), cgutils.false_bit)
    return NativeValue(builder.bitcast(memory, cgutils.voidptr_t), is_error=failed, cleanup=clean_up)


class AddressLowering(Lower):
    """Writes the LLVM code of a kernel. `metadata["addressed"]` says which arguments come by address."""

    def init(self) -> None:
        super().init()
        for name in ("pre_lower", "lower_inst", "loadvar"):
            getattr(Lower, name)  # an override that numba no longer calls must fail, and not give wrong code
        description, self._addressed = self.fndesc, self.metadata["addressed"]
        self._argument_types = description.argtypes
        pairs = zip(description.argtypes, self._addressed, strict=True)
        description.argtypes = tuple(_Address(kind) if addressed else kind for kind, addressed in pairs)
        # No two versions may share a name, though they differ only in what goes by address, or come from
        # the caches of different processes.
        description.mangled_name += uuid.uuid4().hex
        self._sources: dict[str, Any] = {}  # of each variable: its value, or None if it has several
        for block in self.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                name = assignment.target.name
                self._sources[name] = None if name in self._sources else assignment.value

    def pre_lower(self) -> None:
        super().pre_lower()
        for address, kind, addressed in zip(self.fnargs, self._argument_types, self._addressed, strict=True):
            if addressed:  # LLVM may then read a field before a loop that perhaps needs it
                size = self.context.get_abi_sizeof(self.context.get_value_type(kind))
                address.attributes.dereferenceable, address.attributes.align = size, 8

    def _path(self, value: Any) -> tuple[int, ...] | None:
        """The number of an argument and the positions of the fields that lead to this value, if any do."""
        if isinstance(value, ir.Arg):
            return (value.index,) if self._addressed[value.index] else None
        if isinstance(value, ir.Var):
            kind, source = self.typeof(value.name), self._sources.get(value.name)
            path = self._path(source) if is_state(kind) else None
            return path if path and self._type_at(path) == kind else None
        if isinstance(value, ir.Expr) and value.op == "getattr" and (path := self._path(value.value)):
            fields = self.typeof(value.value.name).fields
            return (*path, fields.index(value.attr)) if value.attr in fields else None
        return None

    def _type_at(self, path: tuple[int, ...]) -> Any:
        kind = self._argument_types
        for position in path:
            kind = kind[position]
        return kind

    def _read(self, path: tuple[int, ...]) -> Any:
        builder, (argument, *positions) = self.builder, path
        layout = self.context.get_value_type(self._argument_types[argument])
        whole = builder.bitcast(self.fnargs[argument], layout.as_pointer())
        place = cgutils.gep_inbounds(builder, whole, 0, *positions)
        value = builder.load(place)
        value.set_metadata("invariant.load", self.module.add_metadata([]))  # no store to an array changes it
        if is_state(self._type_at(path)):  # for a call that passes it on
            value.state_address = builder.bitcast(place, cgutils.voidptr_t)
        return value

    def _path_of(self, name: str) -> tuple[int, ...] | None:
        return self._path(ir.Var(None, name, self.loc))

    def lower_inst(self, instruction: Any) -> None:
        path = self._path(instruction.value) if isinstance(instruction, ir.Assign) else None
        if not path:
            super().lower_inst(instruction)
        elif not self._path(target := instruction.target):  # a state with a path is read at each use instead
            kinds = self._type_at(path), self.typeof(target.name)
            self.storevar(self.context.cast(self.builder, self._read(path), *kinds), target.name)

    def loadvar(self, name: str) -> Any:
        path = self._path_of(name)
        return self._read(path) if path else super().loadvar(name)
