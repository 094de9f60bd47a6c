"""The operators, functions and spelling of each tool's formulas, in terms of fastlca's own."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from fastlca.model.expressions import Expression, call, chained

Function = Callable[..., Expression]

# The strength with which operators bind, from the weakest.
CHOICE, OR, XOR, AND, NOT, COMPARISON, SUM, PRODUCT, POWER = range(9)


class Operator(NamedTuple):
    strength: int
    function: Function


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """One tool's grammar.

    Attributes:
        words: a pattern for names, and for signs of more than one character.
        decimal_marks: those that a number may have wherever it stands.
        ignores_case: in the names of parameters. Those of functions never have one.
        has_keywords: Python's `not a` and `a if test else b`.
        has_lists: whether arguments may come as a list, as in `max([a, b])`.
        signs_bind_first: -2^2 is 4, and powers go from left to right, so that 2^3^2 is 64.
        is_typed: it is fastlca's own, in which a comma and a name's case count by their context.
        advice: for a sign or a function that the tool lacks, or that would be in doubt.
    """

    operators: dict[str, Operator]
    functions: dict[str, Function]
    constants: dict[str, float]
    separators: tuple[str, ...] = (",", ";")
    words: str = r"\w+|\*\*|//"
    decimal_marks: str = "."
    ignores_case: bool = False
    has_keywords: bool = False
    has_lists: bool = False
    signs_bind_first: bool = False
    is_typed: bool = False
    advice: dict[str, str] = field(default_factory=dict)

    def key(self, name: str) -> str:
        return name.casefold() if self.ignores_case else name

    def tokens(self, formula: str) -> list[str]:
        mark = f"[{self.decimal_marks}]"
        number = rf"(?:[0-9]+{mark}?[0-9]*|{mark}[0-9]+)(?:[eE][+-]?[0-9]+)?"
        return re.findall(rf"{number}|{self.words}|[<>=!]=|<>|\S", self.key(formula))


def _named(*names: str, **renamed: str) -> dict[str, Function]:
    """Functions that are operations of the model, under the same name or another."""
    operations = {name: name for name in names} | renamed
    return {name: partial(call, operation) for name, operation in operations.items()}


def _operators(strength: int, operations: dict[str, str]) -> dict[str, Operator]:
    return {sign: Operator(strength, partial(call, name)) for sign, name in operations.items()}


def _of_all(operation: str) -> Function:
    return lambda first, *others: chained(operation, (first, *others))


def _truth(a: Expression) -> Expression:
    return call("not_equal", a, 0.0)


def negation(a: Expression) -> Expression:
    return call("equal", a, 0.0)


def _all(*tests: Expression) -> Expression:
    """A later test is not looked at once one fails, so it may be undefined there."""
    result: Expression = 1.0
    for test in reversed(tests):
        result = call("if", test, result, 0.0)
    return result


def _any(*tests: Expression) -> Expression:
    result: Expression = 0.0
    for test in reversed(tests):
        result = call("if", test, 1.0, result)
    return result


def _half_up(a: Expression) -> Expression:
    return call("floor", call("add", a, 0.5))


def _half_away_from_zero(a: Expression, digits: Expression = 0.0) -> Expression:
    size = call("power", 10.0, call("trunc", digits))
    half = call("if", call("less", a, 0.0), -0.5, 0.5)
    return call("divide", call("trunc", call("add", call("multiply", a, size), half)), size)


def _half_to_even(a: Expression, digits: Expression = 0.0) -> Expression:
    return call("round", a, digits)


def _quotient(a: Expression, b: Expression) -> Expression:
    return call("trunc", call("divide", a, b))


def _floor_quotient(a: Expression, b: Expression) -> Expression:
    """As Python has it: 1 // 0.1 is 9, although 1 / 0.1 is rounded to 10."""
    return _half_to_even(call("divide", call("subtract", a, call("mod", a, b)), b))


def _logarithm(a: Expression, base: Expression | None = None) -> Expression:
    return call("ln", a) if base is None else call("divide", call("ln", a), call("ln", base))


def _mean(first: Expression, *others: Expression) -> Expression:
    return call("divide", chained("add", (first, *others)), 1.0 + len(others))


_ARITHMETIC = {
    **_operators(COMPARISON, {"<": "less", "<=": "less_equal", "=": "equal", "==": "equal"}),
    **_operators(COMPARISON, {">": "greater", ">=": "greater_equal"}),
    **_operators(COMPARISON, {"<>": "not_equal", "!=": "not_equal"}),
    **_operators(SUM, {"+": "add", "-": "subtract"}),
    **_operators(PRODUCT, {"*": "multiply", "/": "divide"}),
    **_operators(POWER, {"^": "power"}),
}
_FUNCTIONS: dict[str, Function] = {
    **_named("abs", "sqrt", "exp", "ln", "log10", "floor", "ceil", "trunc", "power"),
    **_named("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan"),
    **_named(pow="power", int="trunc", lg="log10", iff="if"),
    **_named(arcsin="asin", arccos="acos", arctan="atan"),
    **dict.fromkeys(("cot", "cotan"), lambda a: call("divide", 1.0, call("tan", a))),
    "min": _of_all("min"),
    "max": _of_all("max"),
    "round": _half_to_even,
    "frac": lambda a: call("fmod", a, 1.0),
    "sqr": lambda a: call("multiply", a, a),
    "ipower": lambda a, n: call("power", a, call("trunc", n)),
    "pi": lambda: math.pi,
}
_LOGIC: dict[str, Function] = {"and": _all, "or": _any, "not": negation}
_TOTALS: dict[str, Function] = {"sum": _of_all("add"), "avg": _mean, "mean": _mean}
_SPREADSHEET: dict[str, Function] = {"average": _mean, "round": _half_away_from_zero}
_NO_LOG = {"log": "the base of 'log' would be in doubt: write ln or log10"}

SIMAPRO = Dialect(
    operators={
        **_ARITHMETIC,
        **_operators(PRODUCT, {"mod": "fmod", "%": "mod"}),
        **_operators(POWER, {"**": "power"}),
        "or": Operator(OR, lambda a, b: call("if", a, a, b)),
        "and": Operator(AND, lambda a, b: call("if", a, b, a)),
        "//": Operator(PRODUCT, _floor_quotient),
        "div": Operator(PRODUCT, _quotient),
    },
    functions=_FUNCTIONS,
    constants={"pi": math.pi},
    ignores_case=True,
    advice=_NO_LOG,
)

# Python's, with the names that asteval takes from math and NumPy.
BRIGHTWAY = replace(
    SIMAPRO,
    operators={sign: item for sign, item in SIMAPRO.operators.items() if sign != "^"},
    functions={
        **_FUNCTIONS,
        **_named("fmod", "mod", fabs="abs", where="if", minimum="min", maximum="max"),
        "log": _logarithm,
        "log2": lambda a: _logarithm(a, 2.0),
        "log1p": lambda a: call("ln", call("add", 1.0, a)),
        "expm1": lambda a: call("subtract", call("exp", a), 1.0),
        "radians": lambda a: call("multiply", a, math.pi / 180),
        "degrees": lambda a: call("multiply", a, 180 / math.pi),
        "float": lambda a: a,
        "bool": _truth,
        "sum": _of_all("add"),
        "mean": _mean,
    },
    constants={"pi": math.pi, "e": math.e, "True": 1.0, "False": 0.0},
    ignores_case=False,
    has_keywords=True,
    has_lists=True,
    advice={"^": "^ is not a power in Brightway: write **"},
)

OPENLCA = Dialect(
    operators={
        **_ARITHMETIC,
        **_operators(PRODUCT, {"mod": "fmod"}),
        **dict.fromkeys(("|", "||"), Operator(OR, _any)),
        **dict.fromkeys(("&", "&&"), Operator(AND, _all)),
        "xor": Operator(XOR, lambda a, b: call("not_equal", _truth(a), _truth(b))),
        "div": Operator(PRODUCT, lambda a, b: _quotient(_half_up(a), _half_up(b))),
    },
    functions={
        **_FUNCTIONS,
        **_LOGIC,
        **_TOTALS,
        **_named("if", iif="if", log="log10"),
        "round": _half_up,
        "e": lambda: math.e,
        "true": lambda: 1.0,
        "false": lambda: 0.0,
    },
    constants={"pi": math.pi, "e": math.e, "true": 1.0, "false": 0.0},
    separators=(";",),
    words=r"[\w$]+|&&|\|\|",
    ignores_case=True,
    signs_bind_first=True,
)

# The plain table's. It takes what people know from spreadsheets and from Python. `round` and `mod`
# are those of a spreadsheet, and -2^2 is -4, as in mathematics.
TABLE = Dialect(
    operators={
        **_ARITHMETIC,
        **_operators(POWER, {"**": "power"}),
        "or": Operator(OR, _any),
        "and": Operator(AND, _all),
    },
    functions={
        **_FUNCTIONS,
        **_LOGIC,
        **_TOTALS,
        **_named("if", "mod", "fmod", round_even="round"),
        **_SPREADSHEET,
    },
    constants={"pi": math.pi, "true": 1.0, "false": 0.0},
    # Braces hold a name that is no word. One inside them is doubled.
    words=r"\w+|\*\*|\{(?:[^}]|\}\})*\}",
    has_keywords=True,
    is_typed=True,
    advice=_NO_LOG | {"%": "write 0.05 for 5%, and mod(a, b) for a remainder"},
)
