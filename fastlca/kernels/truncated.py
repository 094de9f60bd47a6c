"""Normals and lognormals with bounds, by inverting their CDFs in float64 vector arithmetic.

Near a bound the value is a small difference, so the normal score needs more digits than float32
has. The polynomials are Chebyshev interpolants, each good to 4e-11.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.jit import inlined, kernel
from fastlca.kernels.lanes import (
    all_below,
    as_bits,
    as_float,
    fma,
    if_below,
    load,
    narrow,
    root,
    store,
    to_float,
    widen,
)
from fastlca.kernels.random_bits import fill_bits, unsigned
from fastlca.kernels.transforms import LN_2, ROOT_HALF_BITS, polynomial

# The least probability that the bounds must keep, for every draw to fall within `_TAIL`'s range.
LEAST_KEPT = 1e-3

# z / x with x = erf(z / √2), in w − 4.5 for w = −log2(1 − x²) below 9; then in √w − 4.9 up to 46.
_CENTRE = (
    -1.8893199185486194e-16,
    6.637567750432304e-16,
    2.983515617008087e-14,
    -2.642282141660587e-13,
    -1.2991978731732473e-12,
    3.8720330173103233e-11,
    -2.1838788807577417e-10,
    -2.1789844459094554e-09,
    4.618784317266576e-08,
    -2.168605853393401e-07,
    -3.1304234201721187e-06,
    6.109139969381391e-05,
    -0.00035090299788315745,
    -0.004090817134432771,
    0.2354859943129062,
    2.3366377366911046,
)
_TAIL = (
    6.641287872515677e-10,
    -1.3086501573526727e-09,
    -1.0942089105263418e-08,
    3.759627127915774e-08,
    -3.8220989417244066e-09,
    -1.6913939533698612e-07,
    5.668706373393604e-07,
    -1.6945018126051824e-06,
    4.30214694881045e-06,
    -8.949502716970996e-06,
    1.9072739860542843e-05,
    -5.375159853296088e-05,
    0.0001894701653844235,
    -0.0006315632117061466,
    0.0010431533911688768,
    1.1888047062738543,
    5.543807411649875,
)
# The series of log2((1 + s) / (1 − s)) / s in s², and of 2^t.
_LOG = tuple(2 / (LN_2 * k) for k in range(13, 0, -2))
_POWER = tuple(LN_2**k / math.factorial(k) for k in range(8, -1, -1))
_ROUNDER = 1.5 * 2**52  # Adding it rounds a float64 to a whole number.
_BIAS = 127  # Of a float32's exponent.


class Truncated(NamedTuple):
    """Each gives t = start + width * z for a truncated normal z, or sign * 2^t if lognormal."""

    variables: Any  # uint32 (members,): the key of each one's random stream
    slots: Any  # uint32 (members,)
    cut: Any  # float64 (members, 2): the probabilities that z loses below and above
    starts: Any  # float64 (members,)
    widths: Any  # float64 (members,)
    signs: Any  # float32 (members,): 0 for a normal
    limits: Any  # float32 (members, 2): the bounds, which rounding must not pass


@kernel
def fill_truncated(
    group: Truncated, seed: int, first_batch: int, strata: int, bits: Any, work: Any, out: Any
) -> None:
    """As `fill_group`, but `work` is float64 (2, len(bits), LANES)."""
    variables, slots, cut, starts, widths, signs, limits = group
    middles, logs = work[0], work[1]
    for batch in range(len(out)):
        target = out[batch]
        for first in range(0, len(variables), len(bits)):
            count = min(len(bits), len(variables) - first)
            fill_bits(seed, variables[first : first + count], first_batch + batch, strata, bits)
            for row in range(count):
                own = np.uint32(first + row)
                kept = 1.0 - cut[own, 0] - cut[own, 1]
                share = fma(unsigned(load(bits, row)), 2.0**-32, 2.0**-33)
                # Each side is a sum of positive terms, so both tails keep their digits.
                below, above = fma(share, kept, cut[own, 0]), fma(1.0 - share, kept, cut[own, 1])
                store(middles, row, below - above)
                store(logs, row, 0.0 - _log2(below * above * 4.0))
            for row in range(count):
                w = load(logs, row)
                ratio = polynomial(_CENTRE, w - 4.5)
                if not all_below(w, 9.0):
                    ratio = if_below(w, 9.0, ratio, polynomial(_TAIL, root(w) - 4.9))
                store(middles, row, ratio * load(middles, row))
            for row in range(count):
                own = np.uint32(first + row)
                t = fma(load(middles, row), widths[own], starts[own])
                value = _power_of_two(t) * signs[own] if signs[own] else narrow(t)
                value = if_below(value, limits[own, 0], limits[own, 0], value)
                store(target, slots[own], if_below(value, limits[own, 1], value, limits[own, 1]))


@inlined
def _log2(value: Any) -> Any:
    exponent = (as_bits(narrow(value)) - ROOT_HALF_BITS) >> 23
    fraction = value * widen(as_float((_BIAS - exponent) << 23))
    s = (fraction - 1.0) / (fraction + 1.0)
    return fma(polynomial(_LOG, s * s), s, widen(to_float(exponent)))


@inlined
def _power_of_two(t: Any) -> Any:
    """As float32, for t within ±126."""
    whole = (t + _ROUNDER) - _ROUNDER
    exponent = as_bits(narrow(whole + (2.0**23 + _BIAS))) << 23
    return narrow(polynomial(_POWER, t - whole)) * as_float(exponent)
