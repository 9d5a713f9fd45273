"""Short LLVM code for what kernels do most: indexing, arithmetic, `len`, `min`, `max` and loops over a range.

numba's general code for `x[i]` has dozens of instructions, and that for a loop over a hundred. LLVM would
reduce them to the few that are written here, but only after they had all been made and parsed.
"""

import functools
import operator
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.lowering import Lower

_ZERO, _ONE = cgutils.intp_t(0), cgutils.intp_t(1)
_RANGE, _COUNTER, _SLICE = types.range_state64_type, types.range_iter64_type, types.slice2_type
_operators: dict[Any, Any] = {}  # by operator and types of operands, what numba needs to find its code


def extreme_signature(function: Any, arguments: Any) -> Any:
    """That of `min` or `max` on numbers of one type, for which numba would compile a function of its own."""
    kinds = [types.unliteral(kind) for kind in arguments] if function is min or function is max else []
    return kinds[0](*kinds) if len(kinds) > 1 and set(kinds) in ({types.float64}, {types.int64}) else None


class ShortLowering(Lower):
    """Whatever has no shortcut is left to numba, as is most of a kernel that counts references."""

    def init(self) -> None:
        super().init()
        for name in ("lower_getitem", "lower_setitem", "lower_binop", "lower_expr"):
            getattr(Lower, name)  # an override that numba no longer calls must fail
        self._is_plain = not self.context.enable_nrt
        if self._is_plain:  # half of the statements delete a variable, which here has no reference to give up
            for block in self.blocks.values():
                block.body = [statement for statement in block.body if not isinstance(statement, ir.Del)]

    def _load_as(self, variable: Any, kind: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(variable.name), self.typeof(variable.name), kind)

    def _field(self, kind: Any, value: Any, name: str) -> Any:
        return self.context.data_model_manager[kind].get(self.builder, value, name)

    def _struct(self, kind: Any, **fields: Any) -> Any:
        model = self.context.data_model_manager[kind]
        value = model.get_value_type()(None)
        for name, field in fields.items():
            value = model.set(self.builder, value, field, name)
        return value

    def _extreme(self, symbol: str, *values: Any) -> Any:
        """The least for "<" and the greatest for ">". As in Python, a NaN wins only if it comes first."""
        builder = self.builder
        compare = builder.icmp_signed if values[0].type == cgutils.intp_t else builder.fcmp_ordered
        return functools.reduce(lambda best, x: builder.select(compare(symbol, x, best), x, best), values)

    def _from_end(self, index: Any, size: Any) -> Any:
        """A negative index counts from the end."""
        builder = self.builder
        return builder.select(builder.icmp_signed("<", index, _ZERO), builder.add(index, size), index)

    def _is_simple_index(self, kind: Any, index_kind: Any) -> bool:
        """Whole numbers and then at most one slice without a step, in a C-contiguous array of numbers."""
        parts = list(index_kind) if isinstance(index_kind, types.BaseTuple) else [index_kind]
        if parts and parts[-1] == _SLICE:
            parts.pop()
        return (
            self._is_plain
            and not self.context.enable_boundscheck
            and type(kind) is types.Array
            and (kind.layout, kind.aligned) == ("C", True)
            and isinstance(kind.dtype, types.Number | types.Boolean)
            and all(isinstance(part, types.Integer) for part in parts)
        )

    def _locate(self, kind: Any, array: Any, index_kind: Any, index: Any) -> tuple[Any, list[Any]]:
        """The address of the first entry that is indexed, and the shape of the part that begins there."""
        builder, offset, shape = self.builder, _ZERO, []
        parts = [(index_kind, index)]
        if isinstance(index_kind, types.BaseTuple):
            parts = list(zip(index_kind, cgutils.unpack_tuple(builder, index, len(index_kind)), strict=True))
        sizes = cgutils.unpack_tuple(builder, self._field(kind, array, "shape"), kind.ndim)
        for axis, size in enumerate(sizes):
            part_kind, part = parts[axis] if axis < len(parts) else (None, None)
            if part_kind is None:
                start = _ZERO
                shape.append(size)
            elif part_kind == _SLICE:
                ends = (self._from_end(self._field(_SLICE, part, end), size) for end in ("start", "stop"))
                start, stop = (self._extreme("<", self._extreme(">", end, _ZERO), size) for end in ends)
                shape.append(self._extreme(">", builder.sub(stop, start), _ZERO))
            else:
                start = self.context.cast(builder, part, part_kind, types.intp)
                start = self._from_end(start, size) if part_kind.signed else start
            offset = builder.add(builder.mul(offset, size), start) if axis else start
        return builder.gep(self._field(kind, array, "data"), [offset]), shape

    def lower_getitem(self, wanted: Any, expression: Any, target: Any, index: Any, signature: Any) -> Any:
        (kind, index_kind), found = signature.args, signature.return_type
        if not self._is_simple_index(kind, index_kind):
            return super().lower_getitem(wanted, expression, target, index, signature)
        builder, array = self.builder, self._load_as(target, kind)
        address, shape = self._locate(kind, array, index_kind, self._load_as(index, index_kind))
        if shape:
            strides = cgutils.unpack_tuple(builder, self._field(kind, array, "strides"), kind.ndim)
            result = self._struct(
                found,
                data=address,
                shape=cgutils.pack_array(builder, shape),
                strides=cgutils.pack_array(builder, strides[-len(shape) :]),
                nitems=functools.reduce(builder.mul, shape),
                **{name: self._field(kind, array, name) for name in ("itemsize", "meminfo", "parent")},
            )
        else:
            result = self.context.unpack_value(builder, kind.dtype, address)
        return self.context.cast(builder, result, found, wanted)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        kind, index_kind, value_kind = signature.args
        if self._is_simple_index(kind, index_kind):
            array, position = self._load_as(target, kind), self._load_as(index, index_kind)
            address, shape = self._locate(kind, array, index_kind, position)
            if not shape:
                entry = self.context.cast(
                    self.builder, self._load_as(value, value_kind), value_kind, kind.dtype
                )
                return self.context.pack_value(self.builder, kind.dtype, entry, address)
        return super().lower_setitem(target, index, value, signature)

    def lower_binop(self, wanted: Any, expression: Any, function: Any) -> Any:
        """numba would first look three times for code that suits a constant, which only a power has."""
        signature = self.fndesc.calltypes[expression]
        is_on_numbers = all(isinstance(kind, types.Number) for kind in signature.args)
        if function in (operator.pow, operator.ipow) or not (self._is_plain and is_on_numbers):
            return super().lower_binop(wanted, expression, function)
        if (key := (function, signature.args)) not in _operators:
            typing = self.context.typing_context
            callee = typing.resolve_value_type(function)
            _operators[key] = callee, callee.get_call_type(typing, signature.args, {})
        operands = tuple(map(self._load_as, (expression.lhs, expression.rhs), signature.args))
        result = self.context.get_function(*_operators[key])(self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, wanted)

    def lower_expr(self, wanted: Any, expression: Any) -> Any:
        step, result = expression.op if self._is_plain else None, None
        if step in ("pair_first", "pair_second"):  # a loop's next value, and whether there is one
            name = expression.value.name
            return self._field(self.typeof(name), self.loadvar(name), step.removeprefix("pair_"))
        signature = self.fndesc.calltypes.get(expression)
        if step == "call" and not expression.kws:
            result = self._call(expression, signature)
        elif step == "getiter" and signature.args == (_RANGE,):
            result = self._start_counting(self._load_as(expression.value, _RANGE))
        elif step == "iternext" and signature.args == (_COUNTER,):
            result = self._count(self._load_as(expression.value, _COUNTER), signature.return_type)
        if result is None:
            return super().lower_expr(wanted, expression)
        return self.context.cast(self.builder, result, signature.return_type, wanted)

    def _call(self, expression: Any, signature: Any) -> Any:
        callee, kinds = self.typeof(expression.func.name), signature.args
        function = getattr(callee, "typing_key", None)
        arguments = functools.partial(
            self.fold_call_args, callee, signature, expression.args, expression.vararg, ()
        )
        if function is len and type(kinds[0]) is types.Array and kinds[0].ndim:
            return self.builder.extract_value(self._field(kinds[0], arguments()[0], "shape"), 0)
        if extreme_signature(function, kinds):
            return self._extreme("<" if function is min else ">", *arguments())
        if function is range and kinds in ((types.int64,), (types.int64,) * 2):
            start, stop = [_ZERO, *arguments()][-2:]
            span = self._struct(_RANGE, start=start, stop=stop, step=_ONE)
            span.ends = start, stop
            return span
        return None

    def _start_counting(self, span: Any) -> Any:
        if not hasattr(span, "ends"):  # it has a step, or was made elsewhere
            return None
        builder, (start, stop) = self.builder, span.ends
        present, left = (cgutils.alloca_once_value(builder, x) for x in (start, builder.sub(stop, start)))
        return self._struct(_COUNTER, iter=present, stop=stop, step=_ONE, count=left)

    def _count(self, counter: Any, pair: Any) -> Any:
        builder = self.builder
        present, left, step = (self._field(_COUNTER, counter, name) for name in ("iter", "count", "step"))
        value, count = builder.load(present), builder.load(left)
        with builder.if_then(goes_on := builder.icmp_signed(">", count, _ZERO)):
            builder.store(builder.sub(count, _ONE, flags=["nsw"]), left)
            builder.store(builder.add(value, step), present)
        return self._struct(pair, first=value, second=goes_on)
