"""A Numba type for eight complex numbers in vector registers.

The recurrences are serial in their index and independent across modes, and LLVM's loop vectoriser
does not find that form. With packs a kernel reads like scalar code and always compiles to vector
instructions, of whatever width the processor has. Packs take +, -, * with packs and with numbers.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .compiler import helper

LANES = 8
SLOT = 2 * LANES  # doubles that one pack takes in a scratch array
# Numba compiles a helper anew for each Python integer constant, but not for a NumPy one.
ZERO: Any = np.intp(0)
ONE: Any = np.intp(1)
YES: Any = np.bool_(True)

Pack = Any
_Parts = tuple[Any, Any]  # LLVM vectors of real and imaginary parts; the latter is None for a real number

_INDEX = ir.IntType(32)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_FUSE = ("contract",)


class PackType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="fastrse.Pack")


_PACK = PackType()
_PAIR = ir.LiteralStructType([_DOUBLES, _DOUBLES])


@register_model(PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack_type: Any) -> None:
        super().__init__(manager, pack_type, _PAIR)


def _constant(vector_type: Any, value: float) -> Any:
    return ir.Constant(vector_type, [value] * LANES)


def _broadcast(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(ir.Constant(_DOUBLES, ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, _constant(ir.VectorType(_INDEX, LANES), 0))


def _split(builder: Any, pack: Any) -> _Parts:
    return builder.extract_value(pack, 0), builder.extract_value(pack, 1)


def _join(builder: Any, real: Any, imag: Any) -> Any:
    pack = builder.insert_value(ir.Constant(_PAIR, ir.Undefined), real, 0)
    return builder.insert_value(pack, _constant(_DOUBLES, 0.0) if imag is None else imag, 1)


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> _Parts:
    if isinstance(kind, PackType):
        return _split(builder, value)
    if isinstance(kind, types.Complex):
        real, imag = _split(builder, value)
        return _broadcast(builder, real), _broadcast(builder, imag)
    return _broadcast(builder, context.cast(builder, value, kind, types.float64)), None


def _add(builder: Any, x: _Parts, y: _Parts) -> _Parts:
    real = builder.fadd(x[0], y[0], flags=_FUSE)
    if x[1] is None or y[1] is None:
        return real, x[1] if y[1] is None else y[1]
    return real, builder.fadd(x[1], y[1], flags=_FUSE)


def _subtract(builder: Any, x: _Parts, y: _Parts) -> _Parts:
    return _add(builder, x, (builder.fneg(y[0]), None if y[1] is None else builder.fneg(y[1])))


def _multiply(builder: Any, x: _Parts, y: _Parts, addend: _Parts | None = None) -> _Parts:
    if x[1] is None:
        x, y = y, x
    total = builder.fmul(x[0], y[0], flags=_FUSE), builder.fmul(x[1], y[0], flags=_FUSE)
    if addend is not None:
        total = _add(builder, total, addend)
    if y[1] is None:
        return total
    by_imag = builder.fmul(builder.fneg(x[1]), y[1], flags=_FUSE), builder.fmul(x[0], y[1], flags=_FUSE)
    return _add(builder, by_imag, total)


def _define(symbol: Any, emit: Callable[[Any, _Parts, _Parts], _Parts]) -> None:
    @type_callable(symbol)
    def _(context: Any) -> Any:
        return lambda x, y: _PACK if _PACK in (x, y) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, y = (_parts(context, builder, *pair) for pair in zip(signature.args, arguments, strict=True))
        return _join(builder, *emit(builder, x, y))

    for kinds in ((PackType, PackType), (PackType, types.Number), (types.Number, PackType)):
        lower_builtin(symbol, *kinds)(lower)


_define(operator.add, _add)
_define(operator.sub, _subtract)
_define(operator.mul, _multiply)


@intrinsic
def mul_add(typing: Any, pack: Any, factor: Any, addend: Any) -> Any:
    """pack · factor + addend, summed in the order that makes it four fused instructions."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, y, z = (_parts(context, builder, *pair) for pair in zip(signature.args, arguments, strict=True))
        return _join(builder, *_multiply(builder, x, y, z))

    return _PACK(_PACK, factor, addend), emit


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A pack with one number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _join(builder, *_parts(context, builder, signature.args[0], arguments[0]))

    return _PACK(types.complex128), emit


@intrinsic
def lane(typing: Any, pack: Any, index: Any) -> Any:
    """The number in one lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = context.make_complex(builder, types.complex128)
        real, imag = _split(builder, arguments[0])
        number.real = builder.extract_element(real, arguments[1])
        number.imag = builder.extract_element(imag, arguments[1])
        return number._getvalue()

    return types.complex128(_PACK, types.intp), emit


@intrinsic
def with_lane(typing: Any, pack: Any, index: Any, value: Any) -> Any:
    """The pack with one lane replaced."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(_split(builder, arguments[0]), _split(builder, arguments[2]), strict=True)
        return _join(builder, *(builder.insert_element(old, new, arguments[1]) for old, new in pairs))

    return _PACK(_PACK, types.intp, types.complex128), emit


def _slot_pointers(context: Any, builder: Any, signature: Any, arguments: Any) -> _Parts:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    slot = arguments[1]
    start = builder.gep(data, [builder.mul(slot, slot.type(SLOT))])
    real, imag = start, builder.gep(start, [slot.type(LANES)])
    return builder.bitcast(real, _DOUBLES.as_pointer()), builder.bitcast(imag, _DOUBLES.as_pointer())


@intrinsic
def load(typing: Any, scratch: Any, slot: Any) -> Any:
    """The pack in a slot of a contiguous float64 array: LANES real parts, then LANES imaginary ones."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _slot_pointers(context, builder, signature, arguments)
        return _join(builder, *(builder.load(pointer, align=8) for pointer in pointers))

    return _PACK(scratch, types.intp), emit


@intrinsic
def store(typing: Any, scratch: Any, slot: Any, pack: Any) -> Any:
    """The inverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _slot_pointers(context, builder, signature, arguments)
        for part, pointer in zip(_split(builder, arguments[2]), pointers, strict=True):
            builder.store(part, pointer, align=8)
        return context.get_dummy_value()

    return types.none(scratch, types.intp, _PACK), emit


@intrinsic
def reciprocal(typing: Any, value: Any) -> Any:
    """1/z for a pack or a number, with 1e-150 < |z| < 1e150. Zero gives zero, where Numba would raise."""
    kind = _PACK if value == _PACK else types.complex128

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real, imag = _split(builder, arguments[0])
        one, least = (_constant(_DOUBLES, x) if kind == _PACK else real.type(x) for x in (1.0, 1e-307))
        square = builder.fadd(builder.fmul(real, real, flags=_FUSE), least, flags=_FUSE)
        scale = builder.fdiv(one, builder.fadd(builder.fmul(imag, imag, flags=_FUSE), square, flags=_FUSE))
        result = builder.insert_value(arguments[0], builder.fmul(real, scale), 0)
        return builder.insert_value(result, builder.fneg(builder.fmul(imag, scale)), 1)

    return kind(kind), emit


@intrinsic
def slanted_real(typing: Any, pack: Any) -> Any:
    """Re z + 0.7 Im z: a real stand-in for z that does not vanish on either axis."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real, imag = _split(builder, arguments[0])
        return _join(builder, builder.fadd(real, builder.fmul(imag, _constant(_DOUBLES, 0.7))), None)

    return _PACK(_PACK), emit


@intrinsic
def conjugate(typing: Any, pack: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real, imag = _split(builder, arguments[0])
        return _join(builder, real, builder.fneg(imag))

    return _PACK(_PACK), emit


@intrinsic
def real_part(typing: Any, pack: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _join(builder, _split(builder, arguments[0])[0], None)

    return _PACK(_PACK), emit


@intrinsic
def times_i(typing: Any, pack: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real, imag = _split(builder, arguments[0])
        return _join(builder, builder.fneg(imag), real)

    return _PACK(_PACK), emit


def _sizes(builder: Any, pack: Any) -> Any:
    fabs = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_DOUBLES, [_DOUBLES]), f"llvm.fabs.v{LANES}f64"
    )
    return builder.fadd(*(builder.call(fabs, [part]) for part in _split(builder, pack)))


@intrinsic
def sizes(typing: Any, pack: Any) -> Any:
    """|Re z| + |Im z| in each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _join(builder, _sizes(builder, arguments[0]), None)

    return _PACK(_PACK), emit


@intrinsic
def binary_exponent(typing: Any, first: Any, second: Any) -> Any:
    """Per lane, an integer e such that the larger of two packs is about 2**e."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        size = _constant(_DOUBLES, 1e-300)
        for pack in arguments:
            size = builder.fadd(size, _sizes(builder, pack))
        biased = builder.lshr(builder.bitcast(size, _INTEGERS), _constant(_INTEGERS, 52))
        return _join(builder, builder.sitofp(builder.sub(biased, _constant(_INTEGERS, 1023)), _DOUBLES), None)

    return _PACK(_PACK, _PACK), emit


@intrinsic
def scaled_down(typing: Any, pack: Any, exponent: Any) -> Any:
    """pack / 2**exponent, exactly, for a whole exponent from −1023 up. Past 1022 the result is zero."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        power = builder.fptosi(builder.extract_value(arguments[1], 0), _INTEGERS)
        biased, zero = builder.sub(_constant(_INTEGERS, 1023), power), _constant(_INTEGERS, 0)
        biased = builder.select(builder.icmp_signed(">", biased, zero), biased, zero)
        bits = builder.shl(biased, _constant(_INTEGERS, 52))
        factor = builder.bitcast(bits, _DOUBLES), None
        return _join(builder, *_multiply(builder, _split(builder, arguments[0]), factor))

    return _PACK(_PACK, _PACK), emit


@intrinsic
def select(typing: Any, first: Any, second: Any, if_greater: Any, otherwise: Any) -> Any:
    """Per lane, one of two packs, by whether Re first > Re second."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, second, one, other = (_split(builder, pack) for pack in arguments)
        greater = builder.fcmp_ordered(">", first[0], second[0])
        return _join(builder, *(builder.select(greater, *pair) for pair in zip(one, other, strict=True)))

    return _PACK(_PACK, _PACK, _PACK, _PACK), emit


@helper
def aligned_empty(count: int) -> np.ndarray:
    """Scratch space that starts on a cache line. A pack that straddles two takes twice as long to move."""
    space = np.empty(count + LANES)
    return space[-(np.intp(space.ctypes.data) // 8) % LANES :]


@helper
def gather(values: np.ndarray, start: int) -> Pack:
    """The next LANES values of an array. Past its end the last value repeats."""
    pack = splat(0j)
    for j in range(LANES):
        pack = with_lane(pack, j, values[min(start + j, len(values) - 1)])
    return pack


@helper
def size(z: complex) -> float:
    """|Re z| + |Im z|: as good as |z| for bounds, and far cheaper."""
    return abs(z.real) + abs(z.imag)


@helper
def modulus(z: complex) -> float:
    """|z| without hypot's care for overflow, which costs several times as much."""
    return math.sqrt(z.real * z.real + z.imag * z.imag)


@helper
def squared(z: Pack) -> Pack:
    """|z|²."""
    return real_part(z * conjugate(z))


@helper
def scatter(pack: Pack, values: np.ndarray, start: int) -> None:
    """The inverse of `gather`."""
    for j in range(min(LANES, len(values) - start)):
        values[start + j] = lane(pack, j)
