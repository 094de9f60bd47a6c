"""The operations of formulas, on arrays, with their exact first and second derivatives.

What is undefined is NaN, and stays NaN through every operation but the branch of an `if` that is
not taken. A test is 1 or 0.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Function = Callable[..., Any]


class Operation(NamedTuple):
    """Every function takes the operands.

    Attributes:
        slopes: gives the derivative by each operand.
        bends: gives the second derivatives (aa,) or (aa, ab, bb); None if they are all zero.
        breaks: tells whether the operands lie right on a jump or a kink.
        steps: the operands in which the result only jumps, and is constant in between.
    """

    operands: int
    function: Function
    slopes: Function
    bends: Function | None = None
    breaks: Function | None = None
    steps: tuple[int, ...] = ()


def _finite(function: Function) -> Function:
    """A pole is undefined, rather than an infinity that a later step could make a number again."""

    def checked(*operands: Any) -> Any:
        result = function(*operands)
        is_infinite = np.isinf(result)
        return np.where(is_infinite, np.nan, result) if is_infinite.any() else result

    return checked


def _smooth(function: Function, slope: Function, bend: Function) -> Operation:
    return Operation(1, _finite(function), lambda a: (slope(a),), lambda a: (bend(a),))


def _rounding(function: Function, breaks: Function) -> Operation:
    return Operation(1, function, lambda a: (0,), breaks=breaks, steps=(0,))


def _test(function: Function) -> Operation:
    def tested(a: Any, b: Any) -> Any:
        return np.where(np.isnan(a) | np.isnan(b), np.nan, function(a, b))

    return Operation(2, tested, lambda a, b: (0, 0), breaks=np.equal, steps=(0, 1))


def _remainder(function: Function) -> Operation:
    return Operation(
        2,
        function,
        lambda a, b: (1, -np.rint((a - function(a, b)) / b)),
        breaks=lambda a, b: function(a, b) == 0,
    )


def _power(a: Any, b: Any) -> Any:
    return np.where(np.isnan(a) | np.isnan(b), np.nan, np.power(a, b))


def _times(coefficient: Any, term: Any) -> Any:
    """Zero where the coefficient is, even if the term has no value there."""
    return np.where(coefficient == 0, 0.0, coefficient * term)


def _power_slopes(a: Any, b: Any) -> tuple[Any, Any]:
    return _times(b, a ** (b - 1)), _times(a**b, np.log(a))


def _power_bends(a: Any, b: Any) -> tuple[Any, Any, Any]:
    return (
        _times(b * (b - 1), a ** (b - 2)),
        _times(a ** (b - 1), 1 + b * np.log(a)),
        _times(a**b, np.log(a) ** 2),
    )


def _round(a: Any, digits: Any) -> Any:
    """Halves go to the even neighbour. Beyond the range of floats, nothing is left to round."""
    size = 10.0 ** np.clip(np.trunc(digits), -300, 300)
    return np.where(np.isinf(a * size), a, np.rint(a * size) / size)


def _is_whole(a: Any) -> Any:
    return a == np.floor(a)


def _choose(test: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(test), np.nan, np.where(test != 0, if_true, if_false))


# Files hold an operation as its name.
OPERATIONS = {
    "add": Operation(2, np.add, lambda a, b: (1, 1)),
    "subtract": Operation(2, np.subtract, lambda a, b: (1, -1)),
    "multiply": Operation(2, np.multiply, lambda a, b: (b, a), lambda a, b: (0, 1, 0)),
    "divide": Operation(
        2,
        _finite(np.divide),
        lambda a, b: (1 / b, -a / b / b),
        lambda a, b: (0, -1 / b / b, 2 * a / b / b / b),
    ),
    "power": Operation(2, _finite(_power), _power_slopes, _power_bends),
    "negate": Operation(1, np.negative, lambda a: (-1,)),
    "abs": Operation(1, np.abs, lambda a: (np.where(a < 0, -1, 1),), breaks=lambda a: a == 0),
    "min": Operation(2, np.minimum, lambda a, b: (a <= b, a > b), breaks=np.equal),
    "max": Operation(2, np.maximum, lambda a, b: (a >= b, a < b), breaks=np.equal),
    "sqrt": _smooth(np.sqrt, lambda a: 0.5 / np.sqrt(a), lambda a: -0.25 / a**1.5),
    "exp": _smooth(np.exp, np.exp, np.exp),
    "ln": _smooth(np.log, lambda a: 1 / a, lambda a: -1 / a**2),
    "log10": _smooth(np.log10, lambda a: 1 / (a * np.log(10)), lambda a: -1 / (a**2 * np.log(10))),
    "sin": _smooth(np.sin, np.cos, lambda a: -np.sin(a)),
    "cos": _smooth(np.cos, lambda a: -np.sin(a), lambda a: -np.cos(a)),
    "tan": _smooth(np.tan, lambda a: np.cos(a) ** -2, lambda a: 2 * np.tan(a) / np.cos(a) ** 2),
    "asin": _smooth(np.arcsin, lambda a: (1 - a**2) ** -0.5, lambda a: a * (1 - a**2) ** -1.5),
    "acos": _smooth(np.arccos, lambda a: -((1 - a**2) ** -0.5), lambda a: -a * (1 - a**2) ** -1.5),
    "atan": _smooth(np.arctan, lambda a: 1 / (1 + a**2), lambda a: -2 * a / (1 + a**2) ** 2),
    "sinh": _smooth(np.sinh, np.cosh, np.sinh),
    "cosh": _smooth(np.cosh, np.sinh, np.cosh),
    "tanh": _smooth(
        np.tanh, lambda a: np.cosh(a) ** -2, lambda a: -2 * np.tanh(a) / np.cosh(a) ** 2
    ),
    "floor": _rounding(np.floor, _is_whole),
    "ceil": _rounding(np.ceil, _is_whole),
    "trunc": _rounding(np.trunc, lambda a: _is_whole(a) & (a != 0)),
    "round": Operation(
        2,
        _round,
        lambda a, digits: (0, 0),
        breaks=lambda a, digits: _is_whole(a * 10.0 ** np.trunc(digits) + 0.5),
        steps=(0, 1),
    ),
    "fmod": _remainder(np.fmod),  # with the sign of a
    "mod": _remainder(np.mod),  # with the sign of b
    "less": _test(np.less),
    "less_equal": _test(np.less_equal),
    "greater": _test(np.greater),
    "greater_equal": _test(np.greater_equal),
    "equal": _test(np.equal),
    "not_equal": _test(np.not_equal),
    "if": Operation(3, _choose, lambda test, a, b: (0, test != 0, test == 0), steps=(0,)),
}
