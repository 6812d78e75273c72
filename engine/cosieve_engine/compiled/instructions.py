"""Machine instructions that Numba does not offer, as portable LLVM code.

LLVM maps the vectors to whatever the processor has, from SSE2 and NEON to AVX-512.
"""

from collections.abc import Callable, Iterator
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

BLOCK = 64
"""The numbers that the instructions on blocks look at in one go. They count as unsigned."""
ENTRIES_IN_LINE = 16
"""So many entries of a row or a column fit in one line of the processor's cache."""

_I32, _I64 = ir.IntType(32), ir.IntType(64)


def _instruction(returns: Any, emit: Callable[..., Any], name: str) -> Callable[..., int]:
    """An instruction on (array, index, operand); `emit` gets the element's address."""

    def declare(typing_context: Any, array: Any, index: Any, operand: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            data = context.make_array(array)(context, builder, arguments[0]).data
            return emit(builder, builder.gep(data, [arguments[1]]), arguments[2])

        return returns(array, types.int64, types.int64), generate

    declare.__name__ = name
    return cast(Callable[..., int], intrinsic(declare))


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _load_block(builder: Any, address: Any) -> Any:
    vector = ir.VectorType(address.type.pointee, BLOCK)
    return builder.load(builder.bitcast(address, vector.as_pointer()), align=1)


def _repeated(builder: Any, value: Any, count: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, count)(None), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, count)(None))


def _prefetch(builder: Any, address: Any, lines: Any) -> Any:
    first = builder.bitcast(address, cgutils.voidptr_t)
    with cgutils.for_range(builder, lines) as loop:
        line = builder.gep(first, [builder.mul(loop.index, _I64(64))])
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), line, _I32(0), _I32(3), _I32(1))
    return lines


def _block_max(builder: Any, address: Any, floor: Any) -> Any:
    block = _load_block(builder, address)
    lane = block.type.element
    largest = _call(builder, f"llvm.vector.reduce.umax.v{BLOCK}{lane}", lane, block)
    return _call(builder, "llvm.smax.i64", _I64, builder.zext(largest, _I64), floor)


def _block_compared(relation: str) -> Callable[..., Any]:
    def emit(builder: Any, address: Any, value: Any) -> Any:
        block = _load_block(builder, address)
        values = _repeated(builder, builder.trunc(value, block.type.element), BLOCK)
        return builder.bitcast(builder.icmp_unsigned(relation, block, values), _I64)

    return emit


def _equal_in_blocks(builder: Any, address: Any, distance: Any) -> Any:
    other = _load_block(builder, builder.gep(address, [distance]))
    are_equal = builder.icmp_unsigned("==", _load_block(builder, address), other)
    return builder.ctpop(builder.bitcast(are_equal, _I64))


def _load_word(builder: Any, address: Any, mask: Any) -> Any:
    return builder.and_(builder.load(builder.bitcast(address, _I64.as_pointer()), align=1), mask)


load_word = _instruction(types.int64, _load_word, "load_word")
"""load_word(bytes, index, mask): the eight bytes from `index` on, the first lowest, and `mask`."""

prefetch = _instruction(types.int64, _prefetch, "prefetch")
"""prefetch(array, index, lines): start loading cache lines. Any address is safe."""

block_max = _instruction(types.int64, _block_max, "block_max")
"""block_max(numbers, index, floor): the largest of `floor` and the block that starts at `index`."""

block_at_least = _instruction(types.uint64, _block_compared(">="), "block_at_least")
"""block_at_least(numbers, index, floor): one bit for each number of the block that reaches it."""

block_equal = _instruction(types.int64, _block_compared("=="), "block_equal")
"""block_equal(numbers, index, value): one bit for each number of the block that equals it."""

equal_in_blocks = _instruction(types.int64, _equal_in_blocks, "equal_in_blocks")
"""equal_in_blocks(numbers, index, distance): in how many places a block equals one further on."""


def _declare_lower_block(
    typing_context: Any, least: Any, start: Any, numbers: Any, offset: Any, added: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target = context.make_array(least)(context, builder, arguments[0]).data
        source = context.make_array(numbers)(context, builder, arguments[2]).data
        address = builder.gep(target, [arguments[1]])
        old = _load_block(builder, address)
        new = builder.add(
            _load_block(builder, builder.gep(source, [arguments[3]])),
            _repeated(builder, builder.trunc(arguments[4], old.type.element), BLOCK),
        )
        lower = builder.select(builder.icmp_unsigned("<", new, old), new, old)
        builder.store(lower, builder.bitcast(address, old.type.as_pointer()), align=1)
        return arguments[1]

    return types.int64(least, types.int64, numbers, types.int64, types.int64), generate


lower_block = cast(Callable[..., int], intrinsic(_declare_lower_block))
"""lower_block(least, start, numbers, offset, added): lower each number of a block of `least` to
its counterpart in a block of `numbers` plus `added`, if that is less."""


def _declare_lowest_bit(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.uint64), generate


lowest_bit = cast(Callable[[int], int], intrinsic(_declare_lowest_bit))
"""The position of the lowest bit that is set."""


def _declare_count_bits(typing_context: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, given: builder.ctpop(given[0])


count_bits = cast(Callable[[int], int], intrinsic(_declare_count_bits))


def _declare_copy_block(
    typing_context: Any, text: Any, start: Any, out: Any, size: Any, lowers: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(text)(context, builder, arguments[0]).data
        target = context.make_array(out)(context, builder, arguments[2]).data
        block = _load_block(builder, builder.gep(source, [arguments[1]]))
        first, letters, case = (block.type([byte] * BLOCK) for byte in (ord("A"), 26, 32))
        is_capital = builder.icmp_unsigned("<", builder.sub(block, first), letters)
        lowered = builder.select(is_capital, builder.or_(block, case), block)
        address = builder.bitcast(builder.gep(target, [arguments[3]]), block.type.as_pointer())
        builder.store(builder.select(arguments[4], lowered, block), address, align=1)
        return arguments[3]

    return types.int64(text, types.int64, out, types.int64, types.boolean), generate


copy_block = cast(Callable[..., int], intrinsic(_declare_copy_block))
"""copy_block(text, start, out, size, lowers): a block of bytes, if asked with ASCII lowered."""


def _declare_add_line(
    typing_context: Any, entries: Any, start: Any, bits: Any, scale: Any, sums: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def repeated(value: Any) -> Any:
            return _repeated(builder, value, ENTRIES_IN_LINE)

        source = context.make_array(entries)(context, builder, arguments[0]).data
        target = context.make_array(sums)(context, builder, arguments[4]).data
        numbers, shift = ir.VectorType(_I32, ENTRIES_IN_LINE), builder.trunc(arguments[2], _I32)
        address = builder.bitcast(builder.gep(source, [arguments[1]]), numbers.as_pointer())
        line, scales = builder.load(address, align=4), repeated(arguments[3])
        levels = builder.and_(line, repeated(builder.sub(builder.shl(_I32(1), shift), _I32(1))))
        scaled = builder.fmul(builder.sitofp(levels, scales.type), scales)
        values = builder.fptosi(builder.fadd(scaled, repeated(ir.FloatType()(0.5))), numbers)
        both = (_lanes(builder, vector) for vector in (builder.lshr(line, repeated(shift)), values))
        for slot, value in zip(*both, strict=True):
            total = builder.gep(target, [builder.zext(slot, _I64)])
            builder.store(
                builder.add(builder.load(total), builder.trunc(value, total.type.pointee)), total
            )
        return arguments[1]

    return types.int64(entries, types.int64, types.int64, types.float32, sums), generate


def _lanes(builder: Any, vector: Any) -> Iterator[Any]:
    """Through memory, which is faster than out of a register. Only an atomic load stays a load."""
    room = cgutils.alloca_once(builder, vector.type)
    builder.store(vector, room)
    first = builder.bitcast(room, _I32.as_pointer())
    for lane in range(vector.type.count):
        yield builder.load_atomic(builder.gep(first, [_I32(lane)]), "monotonic", 4)


add_line = cast(Callable[..., int], intrinsic(_declare_add_line))
"""add_line(entries, start, bits, scale, sums): for a line of a column's entries, add each level
times `scale`, rounded, to the sum of its slot."""
