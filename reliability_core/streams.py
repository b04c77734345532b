"""Random streams that depend on what is being drawn, never on who draws it or when.

A stream is named by (seed, purpose, span, component). One Philox4x64-10 block of that name seeds a
xoshiro256++ generator, so opening a stream costs nanoseconds and needs no coordination. Its state
is a tuple of four words that each draw takes and returns: `value, state = uniform(state)`.
"""

import hashlib
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gridrisk.reliability_core.compiled import hot_loop, inlined, kernel, likely

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]

# numba turns uint64 combined with a plain integer into a signed or floating value: wrap each constant.
u64 = np.uint64
_UNIT = 2.0**-53


def stream_key(name: str) -> np.uint64:
    """A stable number for a purpose or a component, so that editing one leaves the others' draws alone."""
    return u64(int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), "little"))


@intrinsic
def _high_product(_context: Any, _a: Any, _b: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(value, wide) for value in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@kernel
def open_stream(seed: int, purpose: int, span: int, component: int) -> State:
    """The Philox4x64-10 block with key (seed, purpose) and counter (1, span, component, 0)."""
    m0, m1 = u64(0xD2E7470EE14C6C93), u64(0xCA5A826395121157)
    k0, k1 = u64(seed), u64(purpose)
    c0, c1, c2, c3 = u64(1), u64(span), u64(component), u64(0)
    for _ in range(10):
        c0, c1, c2, c3 = _high_product(m1, c2) ^ c1 ^ k0, m1 * c2, _high_product(m0, c0) ^ c3 ^ k1, m0 * c0
        k0 += u64(0x9E3779B97F4A7C15)
        k1 += u64(0xBB67AE8584CAA73B)
    return c0, c1, c2, c3


@inlined
def _rotate(word: np.uint64, bits: int) -> np.uint64:
    return (word << u64(bits)) | (word >> u64(64 - bits))


@inlined
def word(state: State) -> tuple[np.uint64, State]:
    """64 random bits."""
    a, b, c, d = state
    bits = _rotate(a + d, 23) + a
    c ^= a
    d ^= b
    return bits, (a ^ d, b ^ c, c ^ (b << u64(17)), _rotate(d, 45))


@inlined
def uniform(state: State) -> tuple[float, State]:
    """Uniform on [0, 1)."""
    bits, state = word(state)
    return np.int64(bits >> u64(11)) * _UNIT, state


def _ziggurat() -> tuple[np.ndarray, np.ndarray]:
    """Right edges of 1,024 layers of equal area under exp(-x), and the density at each edge."""
    tail = 9.256164544265545  # solved for, so that the last layer ends at the peak
    area = (tail + 1) * math.exp(-tail)
    edges = [tail + 1, tail]
    for _ in range(1022):
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    edges.append(0.0)
    return np.array(edges), np.array([math.exp(-edge) for edge in edges])


_EDGE, _DENSITY = _ziggurat()
_WIDTH = _EDGE * _UNIT


@inlined
def _point(state: State) -> tuple[float, np.uint64, State]:
    bits, state = word(state)
    layer = bits & u64(1023)
    return np.int64(bits >> u64(11)) * _WIDTH[layer], layer, state


@hot_loop
def _past_the_edge(x: float, layer: np.uint64, state: State) -> tuple[float, State]:
    offset = 0.0
    while x >= _EDGE[layer + u64(1)]:
        if layer == 0:
            offset += _EDGE[1]  # the tail is the same law again, shifted
        else:
            height, state = uniform(state)
            if _DENSITY[layer] + height * (_DENSITY[layer + u64(1)] - _DENSITY[layer]) < math.exp(-x):
                break
        x, layer, state = _point(state)
    return offset + x, state


@inlined
def exponential(state: State) -> tuple[float, State]:
    """Exponential with mean 1, by Marsaglia and Tsang's ziggurat."""
    x, layer, state = _point(state)
    if likely(x < _EDGE[layer + u64(1)]):
        return x, state
    return _past_the_edge(x, layer, state)


@kernel
def normal(state: State) -> tuple[float, State]:
    """Standard normal, by Box and Muller."""
    radius, state = exponential(state)
    turn, state = uniform(state)
    return math.sqrt(2.0 * radius) * math.cos(2.0 * math.pi * turn), state


@kernel
def gamma(state: State, shape: float) -> tuple[float, State]:
    """Gamma with scale 1, by Marsaglia and Tsang's cubed normal."""
    boost = 1.0
    if shape < 1.0:
        e, state = exponential(state)
        boost = math.exp(-e / shape)
        shape += 1.0
    d = shape - 1.0 / 3.0
    while True:
        z, state = normal(state)
        e, state = exponential(state)
        v = (1.0 + z / math.sqrt(9.0 * d)) ** 3
        if v > 0.0 and -e < 0.5 * z * z + d - d * v + d * math.log(v):
            return boost * d * v, state


@kernel
def alias_table(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Walker's table for `choose`: the chance of keeping each slot, and the slot's alias."""
    count = weights.size
    keep = weights * (count / weights.sum())
    alias = np.arange(count)
    light = [slot for slot in range(count) if keep[slot] < 1.0]
    heavy = [slot for slot in range(count) if keep[slot] >= 1.0]
    while light and heavy:
        slot, donor = light.pop(), heavy[-1]
        alias[slot] = donor
        keep[donor] -= 1.0 - keep[slot]
        if keep[donor] < 1.0:
            light.append(heavy.pop())
    return keep, alias


@inlined
def choose(state: State, table: np.ndarray) -> tuple[np.uint64, State]:
    """An index drawn from records that hold an `alias_table` as `keep` and `alias`, with a single word."""
    bits, state = word(state)
    count = u64(table.size)
    slot = _high_product(bits, count)
    # The low half of the product is the fraction left over once the slot is taken out.
    fraction = np.int64((bits * count) >> u64(11)) * _UNIT
    # Masking in place of a branch, which the processor could not predict.
    swap = u64(-np.int64(fraction >= table[slot]["keep"]))
    return slot ^ ((slot ^ u64(table[slot]["alias"])) & swap), state
