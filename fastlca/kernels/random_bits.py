"""Random bits as a pure function of seed, variable and draw: Philox4x32-10 (Salmon et al., 2011).

With no state, threads, shards and resumed runs agree, and a variable that no result needs is
never drawn. Draw 16b + 8h + 2q + w takes word 2h + w of the counter (variable, 4b + q, 0, 0).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from fastlca.kernels.jit import inlined, inner, kernel, uncounted
from fastlca.kernels.lanes import (
    LANES,
    Lanes,
    all_below,
    broadcast,
    fma,
    if_below,
    load,
    operation,
    store,
    to_float,
    widen,
)

_MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
_KEY_STEPS = (0x9E3779B9, 0xBB67AE85)
_ROUNDS = 10
_COUNTERS = LANES // 4  # For one variable in one batch: each gives four words.
_LOW = 0xFFFFFFFF
# A batch that no run reaches; its bits key each variable's Latin hypercube permutation.
_KEY_BATCH = 2**30 - 1
_STEPS = 6  # Of its Feistel network.


@operation
def philox(_: Any, seed: Any, variables: Any, batch: Any) -> Any:
    """Sixteen words for each variable of a tuple, whose length is a power of two.

    Each counter word sits in the low half of a 64-bit lane; above it is junk.
    """
    count = len(variables)
    width = _COUNTERS * count

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.VectorType(ir.IntType(64), width)

        def spread(value: Any, kind: Any, lanes: int) -> Any:
            return broadcast(builder, context.cast(builder, value, kind, types.uint64), lanes)

        def picked(left: Any, right: Any, places: Sequence[int]) -> Any:
            mask = ir.VectorType(ir.IntType(32), len(places))(list(places))
            return builder.shuffle_vector(left, right, mask)

        def low(word: Any) -> Any:
            return builder.and_(word, wide([_LOW] * width))

        def high(word: Any) -> Any:
            return builder.lshr(word, wide([32] * width))

        streams = [
            spread(variable, variables.dtype, _COUNTERS)
            for variable in cgutils.unpack_tuple(builder, values[1])
        ]
        while len(streams) > 1:
            pairs = zip(streams[::2], streams[1::2], strict=True)
            streams = [picked(a, b, range(2 * a.type.count)) for a, b in pairs]
        key = spread(values[0], seed, width)
        quarters = builder.add(
            builder.mul(spread(values[2], batch, width), wide([_COUNTERS] * width)),
            wide(list(range(_COUNTERS)) * count),
        )
        words, keys = [streams[0], quarters, wide(None), wide(None)], [key, high(key)]
        for _ in range(_ROUNDS):
            first, second = (
                builder.mul(low(word), wide([multiplier] * width))
                for word, multiplier in zip(words[::2], _MULTIPLIERS, strict=True)
            )
            words = [
                builder.xor(high(second), builder.xor(words[1], keys[0])),
                second,
                builder.xor(high(first), builder.xor(words[3], keys[1])),
                first,
            ]
            steps = zip(keys, _KEY_STEPS, strict=True)
            keys = [builder.add(half, wide([step] * width)) for half, step in steps]
        front, back = (
            builder.bitcast(
                builder.or_(low(words[even]), builder.shl(words[even + 1], wide([32] * width))),
                ir.VectorType(ir.IntType(32), 2 * width),
            )
            for even in (0, 2)
        )
        places = np.arange(4 * width).reshape(2, count, LANES // 2)
        rows = [picked(front, back, places[:, own].ravel().tolist()) for own in range(count)]
        return context.make_tuple(builder, signature.return_type, rows)

    return types.UniTuple(Lanes(types.int32), count)(seed, variables, batch), generate


@kernel
def fill_bits(seed: int, variables: Any, batch: int, strata: int, bits: Any) -> None:
    """32 bits for each variable and lane, spread over `strata` equal strata unless that is 0."""
    _draw(seed, variables, batch, bits)
    if strata:
        _stratify(seed, variables, batch, strata, bits)


@uncounted
def _draw(seed: int, variables: Any, batch: Any, bits: Any) -> None:
    # Four at a time fill the widest vectors, and hide the latency of a round.
    last = len(variables) - 1
    for first in range(0, len(variables), 4):
        rows = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
        streams = variables[rows[0]], variables[rows[1]], variables[rows[2]], variables[rows[3]]
        words = philox(seed, streams, batch)
        store(bits, rows[0], words[0])
        store(bits, rows[1], words[1])
        store(bits, rows[2], words[2])
        store(bits, rows[3], words[3])


@inlined
def unsigned(word: Any) -> Any:
    """Words as the float64 values from 0 to 2³² − 1 that they stand for."""
    return fma(_exact(_upper(word, 16)), 65536.0, _exact(word & 0xFFFF))


@operation
def _as_word(_: Any, values: Any) -> Any:
    """The inverse of `unsigned`, rounding down."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fptoui(arguments[0], context.get_value_type(signature.return_type))

    return Lanes(types.int32)(values), generate


@inner
def _stratify(seed: int, variables: Any, batch: int, strata: int, bits: Any) -> None:
    """Latin hypercube without a table: a keyed Feistel network permutes the strata."""
    width = np.int64(np.ceil(np.sqrt(strata)))
    height = (strata + width - 1) // width
    # The last row of each holds the cells that the draws start from.
    count = len(variables)
    cells = np.empty((3, count + 1, LANES), np.int32)
    keys, columns, lines = cells[0], cells[1], cells[2]
    for lane in range(LANES):
        lines[count, lane], columns[count, lane] = divmod((batch * LANES + lane) % strata, width)
    _draw(seed, variables, np.int64(_KEY_BATCH), keys)
    # A step of all rows at a time, since each step waits for the one before.
    for step in range(0, _STEPS, 2):
        for row in range(count):
            source = row if step else count
            down = load(lines, source)
            store(columns, row, _shifted(load(columns, source), down, keys[row, step], width))
        for row in range(count):
            down = load(lines, row if step else count)
            store(lines, row, _shifted(down, load(columns, row), keys[row, step + 1], height))
    for row in range(count):
        across, down = load(columns, row), load(lines, row)
        stratum = fma(_exact(down), width, _exact(across))
        # The rectangle has a few cells too many: a lane walks on until its cycle comes back.
        while not all_below(stratum, strata):
            for step in range(0, _STEPS, 2):
                across = _shifted(across, down, keys[row, step], width)
                down = _shifted(down, across, keys[row, step + 1], height)
            stratum = if_below(stratum, strata, stratum, fma(_exact(down), width, _exact(across)))
        place = (stratum * 2.0**32 + unsigned(load(bits, row))) / strata
        store(bits, row, _as_word(if_below(place, _LOW, place, _LOW)))


@inlined
def _shifted(value: Any, other: Any, key: Any, size: Any) -> Any:
    """value + hash(other, key), modulo a size of at most 2^16."""
    mixed = (other ^ key) * 0x85EBCA6B
    mixed = (mixed ^ _upper(mixed, 15)) * 0xC2B2AE35
    excess = value + _upper(_upper(mixed, 16) * size, 16) - size
    return excess + ((excess >> 31) & size)


@inlined
def _upper(word: Any, dropped: int) -> Any:
    """A shift to the right that brings in zeros."""
    return (word >> dropped) & (_LOW >> dropped)


@inlined
def _exact(small: Any) -> Any:
    """Whole numbers below 2²⁴, as float64."""
    return widen(to_float(small))
