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

# The strength with which operators bind, from the weakest.
_OR, _XOR, _AND, _COMPARISON, _SUM, _PRODUCT, _POWER = range(7)


class Operator(NamedTuple):
    strength: int
    function: Function


class Vocabulary(NamedTuple):
    operators: dict[str, Operator]
    functions: dict[str, Function]
    constants: dict[str, float]
    conditions: tuple[str, ...]  # the names of the function "if"
    separators: tuple[str, ...]  # of arguments


def _operators(strength: int, functions: dict[str, Function]) -> dict[str, Operator]:
    return {sign: Operator(strength, function) for sign, function in functions.items()}


def _round_half_up(number: float) -> int:
    return math.floor(number + 0.5)


_OPERATORS = {
    **_operators(_COMPARISON, {"<": operator.lt, "<=": operator.le, ">": operator.gt}),
    **_operators(_COMPARISON, {">=": operator.ge, "=": operator.eq, "==": operator.eq}),
    **_operators(_COMPARISON, {"<>": operator.ne, "!=": operator.ne}),
    **_operators(_SUM, {"+": operator.add, "-": operator.sub}),
    **_operators(_PRODUCT, {"*": operator.mul, "/": operator.truediv, "mod": math.fmod}),
    "^": Operator(_POWER, math.pow),
}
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
_USUAL = Vocabulary(
    {
        **_OPERATORS,
        "or": Operator(_OR, lambda a, b: a or b),
        "and": Operator(_AND, lambda a, b: a and b),
        **_operators(_PRODUCT, {"//": operator.floordiv, "%": operator.mod}),
        "div": Operator(_PRODUCT, lambda a, b: math.trunc(a / b)),
        "**": Operator(_POWER, math.pow),
    },
    _FUNCTIONS,
    {"pi": math.pi},
    ("iff",),
    (",", ";"),
)
# SimaPro's has no `log`, whose base would be in doubt.
_PYTHON = _USUAL._replace(functions={**_FUNCTIONS, "log": math.log})
_OPENLCA = Vocabulary(
    {
        **_OPERATORS,
        **dict.fromkeys(("|", "||"), Operator(_OR, lambda a, b: bool(a or b))),
        "xor": Operator(_XOR, lambda a, b: bool(a) != bool(b)),
        **dict.fromkeys(("&", "&&"), Operator(_AND, lambda a, b: bool(a and b))),
        "div": Operator(_PRODUCT, lambda a, b: math.trunc(_round_half_up(a) / _round_half_up(b))),
    },
    {
        **_FUNCTIONS,
        **{name: getattr(math, name) for name in ("asin", "acos", "atan")},
        **dict.fromkeys(("avg", "mean"), lambda *numbers: sum(numbers) / len(numbers)),
        **dict.fromkeys(("cot", "cotan"), lambda x: 1 / math.tan(x)),
        "log": math.log10,
        "round": _round_half_up,
        "ipower": lambda x, n: math.pow(x, math.trunc(n)),
        "sum": lambda *numbers: sum(numbers),
        "and": lambda *tests: all(tests),
        "or": lambda *tests: any(tests),
        "not": operator.not_,
        "pi": lambda: math.pi,
        "e": lambda: math.e,
        "true": lambda: True,
        "false": lambda: False,
    },
    {"pi": math.pi, "e": math.e, "true": 1.0, "false": 0.0},
    ("if", "iff", "iif"),
    (";",),
)


@dataclass(frozen=True)
class Dialect:
    """Brightway's formulas are Python's; SimaPro's ignore case and may have decimal commas.

    openLCA's ignore case too. There a sign binds more strongly than a power, and powers go from
    left to right: -2^2 is 4, and 2^3^2 is 64.
    """

    is_python: bool = False
    decimal_mark: str = "."
    is_openlca: bool = False

    @property
    def vocabulary(self) -> Vocabulary:
        if self.is_openlca:
            return _OPENLCA
        return _PYTHON if self.is_python else _USUAL

    def key(self, name: str) -> str:
        return name if self.is_python else name.casefold()

    def tokens(self, formula: str) -> list[str]:
        if len(formula) > MAX_LENGTH:
            raise FormulaError(f"it is longer than the limit of {MAX_LENGTH:,} characters")
        mark = f"[.{self.decimal_mark}]"
        number = rf"(?:[0-9]+{mark}?[0-9]*|{mark}[0-9]+)(?:[eE][+-]?[0-9]+)?"
        words = r"[\w$]+|&&|\|\|" if self.is_openlca else r"\w+|\*\*|//"
        return re.findall(rf"{number}|{words}|[<>=!]=|<>|\S", self.key(formula))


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
        self._values, self._dialect, self._known = values, dialect, dialect.vocabulary

    def expression(self, weakest: int, depth: int) -> Value:
        if depth > MAX_DEPTH:
            raise FormulaError(f"it is nested deeper than the limit of {MAX_DEPTH}")
        left = self._operand(depth)
        while self._next_strength() >= weakest:
            sign = self._rest.pop()
            strength, function = self._known.operators[sign]
            if sign == "^" and self._dialect.is_python:
                raise FormulaError("^ is not a power in Brightway: write **")
            from_the_right = strength == _POWER and not self._dialect.is_openlca
            right = self.expression(strength if from_the_right else strength + 1, depth + 1)
            scaled = (sign in ("*", "/") and left.is_proportional and not right.uncertain) or (
                sign == "*" and right.is_proportional and not left.uncertain
            )
            if strength == _COMPARISON and self._next_strength() == _COMPARISON:
                raise FormulaError("comparisons in a chain need brackets")
            left = _applied(function, left, right)._replace(is_proportional=scaled)
        return left

    def expect(self, token: str) -> None:
        if self._rest[-1] != token:
            raise self._unexpected(self._rest[-1])
        self._rest.pop()

    def _next_strength(self) -> int:
        """Below every operator's, if none comes next."""
        found = self._known.operators.get(self._rest[-1])
        return found.strength if found else -1

    def _operand(self, depth: int) -> Value:
        token = self._rest.pop()
        if token in ("+", "-"):
            value = self.expression(_POWER + 1 if self._dialect.is_openlca else _POWER, depth + 1)
            return value._replace(number=-value.number) if token == "-" else value
        if token == "(":
            value = self.expression(0, depth + 1)
            self.expect(")")
            return value
        if re.match("[.,]?[0-9]", token):
            return Value(float(token.replace(",", ".")))
        if not token.replace("$", "_").isidentifier():
            raise self._unexpected(token)
        if self._rest[-1] == "(":
            return self._call(token, depth)
        if token in self._values:
            return self._values[token]
        if token in self._known.constants:
            return Value(self._known.constants[token])
        raise FormulaError(f"there is no parameter '{token}'")

    def _call(self, name: str, depth: int) -> Value:
        arguments: list[Value] = []
        self.expect("(")
        if self._rest[-1] != ")":
            arguments.append(self.expression(0, depth + 1))
        while self._rest[-1] in self._known.separators:
            self._rest.pop()
            arguments.append(self.expression(0, depth + 1))
        self.expect(")")
        function = self._known.functions.get(name)
        try:
            if name in self._known.conditions:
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
