"""The few operations that Numba's Python cannot say: raw memory, the frame, and guards."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic

from node.engines.compiled import slots

Words = Any
"""A pointer to 64-bit words: the shared block or the frame."""

WORD = ir.IntType(64)
_BYTES = ir.IntType(8).as_pointer()
_WORDS = types.CPointer(types.int64)


class GuardError(Exception):
    """A guard bit. The shared block says which, and where."""


def intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], _intrinsic(typer))


def is_integer(*kinds: Any) -> bool:
    return all(isinstance(kind, types.Integer | types.Boolean) for kind in kinds)


def _accessors(stored: Any, seen: Any) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """`load(address, index)` and `store(address, index, value)` for an array of `stored`."""
    narrow = isinstance(stored, ir.IntType) and stored.width < 64

    def element(builder: Any, address: Any, index: Any) -> Any:
        return builder.gep(builder.inttoptr(address, stored.as_pointer()), [index])

    def load(_: Any, address: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            value = builder.load(element(builder, *arguments), align=1)
            return builder.zext(value, WORD) if narrow else value

        return seen(types.int64, types.int64), emit

    def store(_: Any, address: Any, index: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            *place, value = arguments
            builder.store(
                builder.trunc(value, stored) if narrow else value, element(builder, *place)
            )
            return context.get_dummy_value()

        if is_integer(value) or value == seen:
            return types.none(types.int64, types.int64, seen), emit
        return None

    return intrinsic(load), intrinsic(store)


load8, store8 = _accessors(ir.IntType(8), types.int64)
load32, store32 = _accessors(ir.IntType(32), types.int64)
load64, store64 = _accessors(WORD, types.int64)
load_float, store_float = _accessors(ir.DoubleType(), types.float64)


@intrinsic
def words(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], WORD.as_pointer())

    return _WORDS(types.int64), emit


@intrinsic
def open_frame(_: Any, shared: Any, copied: Any, size: Any) -> Any:
    """`size` words on the stack, of which the first `copied` are the shared block's."""
    if not (isinstance(copied, types.IntegerLiteral) and isinstance(size, types.IntegerLiteral)):
        return None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        frame = cgutils.alloca_once(builder, WORD, size=size.literal_value)
        for slot in map(WORD, range(copied.literal_value)):
            builder.store(
                builder.load(builder.gep(arguments[0], [slot])), builder.gep(frame, [slot])
            )
        builder.store(
            builder.ptrtoint(arguments[0], WORD), builder.gep(frame, [WORD(slots.SHARED)])
        )
        return frame

    return _WORDS(_WORDS, copied, size), emit


def _store_shared(builder: Any, frame: Any, slot: Any, value: Any) -> None:
    address = builder.load(builder.gep(frame, [WORD(slots.SHARED)]))
    builder.store(value, builder.gep(builder.inttoptr(address, WORD.as_pointer()), [slot]))


def emit_guard(context: Any, builder: Any, failed: Any, frame: Any, *report: Any) -> None:
    """If `failed`, leave the site, the guard and its values in the shared block, and raise."""
    with builder.if_then(failed, likely=False):
        for offset, value in enumerate(report):
            _store_shared(builder, frame, WORD(slots.FAULT_SITE + offset), value)
        context.call_conv.return_user_exc(builder, GuardError, ())


@intrinsic
def require(_: Any, f: Any, holds: Any, site: Any, guard: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        frame, holds, *report = arguments
        emit_guard(context, builder, builder.not_(holds), frame, *report)
        return context.get_dummy_value()

    return types.none(_WORDS, types.boolean, *[types.int64] * 5), emit


@intrinsic
def fail(_: Any, f: Any, site: Any) -> Any:
    """The protocol's own `raise`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        emit_guard(context, builder, cgutils.true_bit, *arguments, WORD(slots.RAISED))
        return context.get_dummy_value()

    return types.none(_WORDS, types.int64), emit


VALUE_TYPES = (int, bool, float)


@intrinsic
def keep_for_message(_: Any, f: Any, index: Any, value: Any) -> Any:
    """Leave a number that a `raise` puts in its message, with its type."""
    kind = bool if isinstance(value, types.Boolean) else int if is_integer(value) else float

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        frame, index, value = arguments
        for first, word in (
            (slots.FAULT_VALUES, builder.bitcast(value, WORD)),
            (slots.FAULT_TYPES, WORD(VALUE_TYPES.index(kind))),
        ):
            _store_shared(builder, frame, builder.add(index, WORD(first)), word)
        return context.get_dummy_value()

    return types.none(_WORDS, types.int64, types.float64 if kind is float else types.int64), emit


def _c_function(builder: Any, name: str, result: Any, *parameters: Any) -> Any:
    return cgutils.get_or_insert_function(builder.module, ir.FunctionType(result, parameters), name)


@intrinsic
def heed_signals(_: Any) -> Any:
    """Let Python handle Ctrl-C, so that a step which never ends can still be interrupted."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        status = builder.call(_c_function(builder, "PyErr_CheckSignals", ir.IntType(32)), [])
        python.gil_release(lock)
        with builder.if_then(cgutils.is_not_null(builder, status), likely=False):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), emit


@intrinsic
def malloc(_: Any, size: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.call(_c_function(builder, "malloc", _BYTES, WORD), arguments)
        return builder.ptrtoint(address, WORD)

    return types.int64(types.int64), emit


@intrinsic
def free(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = _c_function(builder, "free", ir.VoidType(), _BYTES)
        builder.call(function, [builder.inttoptr(arguments[0], _BYTES)])
        return context.get_dummy_value()

    return types.none(types.int64), emit


@intrinsic
def copy_bytes(_: Any, target: Any, source: Any, size: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, source = (builder.inttoptr(address, _BYTES) for address in arguments[:2])
        cgutils.raw_memcpy(builder, target, source, arguments[2], 1)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.int64), emit


@intrinsic
def clear_bytes(_: Any, address: Any, size: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cgutils.memset(builder, builder.inttoptr(arguments[0], _BYTES), arguments[1], 0)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), emit
