"""Arithmetic formulas, parsed here and never handed to Python. Every number is a float."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

MAX_LENGTH = 100_000
MAX_DEPTH = 100


class FormulaError(Exception):
    """The cause, to which the caller adds the file and the place."""


class Value(NamedTuple):
    """A number, with the uncertain parameters behind it.

    `is_proportional` says that it is a constant times the only one of them.
    """

    number: float
    uncertain: frozenset[object] = frozenset()
    is_proportional: bool = False


Function = Callable[..., float]

# By the strength with which they bind.
_LEVELS: list[dict[str, Function]] = [
    {"or": lambda a, b: a or b},
    {"and": lambda a, b: a and b},
    {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
    | {"=": operator.eq, "==": operator.eq, "<>": operator.ne, "!=": operator.ne},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv, "//": operator.floordiv, "%": operator.mod}
    | {"div": lambda a, b: math.trunc(a / b), "mod": math.fmod},
    {},
    {"^": math.pow, "**": math.pow},
]
_OPERATORS = {
    sign: (level, function)
    for level, functions in enumerate(_LEVELS)
    for sign, function in functions.items()
}
_POWER = len(_LEVELS) - 1
_FUNCTIONS: dict[str, Function] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log10", "floor", "ceil", "trunc")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **dict.fromkeys(("pow", "power"), math.pow),
    "abs": abs,
    "min": lambda *numbers: min(numbers),
    "max": lambda *numbers: max(numbers),
    "round": lambda x, digits=0: round(x, int(min(max(digits, -400), 400))),
    "int": math.trunc,
    "frac": lambda x: math.modf(x)[0],
    "sqr": lambda x: x * x,
    "ln": lambda x: math.log(x),
    "lg": math.log10,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
}


@dataclass(frozen=True)
class Dialect:
    """Brightway's formulas are Python's; SimaPro's ignore case and may have decimal commas."""

    is_python: bool = False
    decimal_mark: str = "."

    def key(self, name: str) -> str:
        return name if self.is_python else name.casefold()

    def tokens(self, formula: str) -> list[str]:
        if len(formula) > MAX_LENGTH:
            raise FormulaError(f"it is longer than the limit of {MAX_LENGTH:,} characters")
        mark = f"[.{self.decimal_mark}]"
        number = rf"(?:[0-9]+{mark}?[0-9]*|{mark}[0-9]+)(?:[eE][+-]?[0-9]+)?"
        return re.findall(rf"{number}|\w+|\*\*|//|[<>=!]=|<>|\S", self.key(formula))


def evaluate(tokens: list[str], values: Mapping[str, Value], dialect: Dialect) -> Value:
    parser = _Parser(tokens, values, dialect)
    value = parser.expression(0, 0)
    parser.expect("")
    if not math.isfinite(value.number):
        raise FormulaError("it has no finite value: it divides by zero, overflows or is undefined")
    return value


class _Parser:
    def __init__(self, tokens: list[str], values: Mapping[str, Value], dialect: Dialect) -> None:
        self._rest = ["", *reversed(tokens)]
        self._values, self._dialect = values, dialect

    def expression(self, weakest: int, depth: int) -> Value:
        if depth > MAX_DEPTH:
            raise FormulaError(f"it is nested deeper than the limit of {MAX_DEPTH}")
        left = self._operand(depth)
        while (sign := self._rest[-1]) in _OPERATORS and _OPERATORS[sign][0] >= weakest:
            level, function = _OPERATORS[self._rest.pop()]
            if sign == "^" and self._dialect.is_python:
                raise FormulaError("^ is not a power in Brightway: write **")
            right = self.expression(level + (level < _POWER), depth + 1)
            scaled = (sign in ("*", "/") and left.is_proportional and not right.uncertain) or (
                sign == "*" and right.is_proportional and not left.uncertain
            )
            if sign[0] in "<>=!" and self._rest[-1] in _LEVELS[level]:
                raise FormulaError("comparisons in a chain need brackets")
            left = _applied(function, left, right)._replace(is_proportional=scaled)
        return left

    def expect(self, token: str) -> None:
        if self._rest[-1] != token:
            raise self._unexpected(self._rest[-1])
        self._rest.pop()

    def _operand(self, depth: int) -> Value:
        token = self._rest.pop()
        if token in ("+", "-"):
            value = self.expression(_POWER, depth + 1)
            return value._replace(number=-value.number) if token == "-" else value
        if token == "(":
            value = self.expression(0, depth + 1)
            self.expect(")")
            return value
        if re.match("[.,]?[0-9]", token):
            return Value(float(token.replace(",", ".")))
        if not token.isidentifier():
            raise self._unexpected(token)
        if self._rest[-1] == "(":
            return self._call(token, depth)
        if token in self._values:
            return self._values[token]
        if token == "pi":
            return Value(math.pi)
        raise FormulaError(f"there is no parameter '{token}'")

    def _call(self, name: str, depth: int) -> Value:
        arguments: list[Value] = []
        while not arguments or self._rest[-1] in (",", ";"):
            self._rest.pop()
            arguments.append(self.expression(0, depth + 1))
        self.expect(")")
        # Only in Python is the base of `log` beyond doubt.
        function = math.log if name == "log" and self._dialect.is_python else _FUNCTIONS.get(name)
        try:
            if name == "iff":
                return _iff(*arguments)
            if function is None:
                raise FormulaError(f"there is no function '{name}'")
            return _applied(function, *arguments)
        except TypeError:
            raise FormulaError(f"'{name}' does not take {len(arguments)} arguments") from None

    def _unexpected(self, token: str) -> FormulaError:
        return FormulaError(f"{token!r:.40} is out of place" if token else "it ends too soon")


def _iff(test: Value, if_true: Value, if_false: Value) -> Value:
    chosen = if_true if test.number else if_false
    if math.isnan(test.number):
        chosen = test
    return Value(chosen.number, chosen.uncertain | test.uncertain) if test.uncertain else chosen


def _applied(function: Function, *arguments: Value) -> Value:
    """A failure is NaN, so that it does no harm in the branch of a condition that is not taken."""
    numbers = [argument.number for argument in arguments]
    try:
        number = float(function(*numbers)) if all(map(math.isfinite, numbers)) else math.nan
    except (ArithmeticError, ValueError):
        number = math.nan
    return Value(number, frozenset().union(*(argument.uncertain for argument in arguments)))
