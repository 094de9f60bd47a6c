"""Formulas as readers build them: trees of numbers, parameters and calls, in no tool's dialect.

They are immutable and are built from the leaves up, so none can be circular, and each knows its
value. `formulas_of` lays them out as the table that a database keeps.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from fastlca.model.formulas import (
    CONSTANT,
    DEFINITION,
    NAMES,
    NONE,
    Formulas,
    FormulasBuilder,
    Label,
)
from fastlca.model.operations import OPERATIONS
from fastlca.model.variables import FORMULA, NO_NODE, Variables


@dataclass(frozen=True, eq=False, repr=False)
class Definition:
    """A parameter; or, without a name, the formula of an exchange or of a factor.

    Attributes:
        content: a number, or the formula that it stands for.
        label: its name and scope, the formula as it was written, and where.
        distribution: of a number, with the fields of stats_arrays in the order of `Variables`.
    """

    content: "Expression"
    label: Label
    distribution: tuple[Any, ...] | None
    value: float
    is_uncertain: bool


@dataclass(frozen=True, eq=False, repr=False)
class Call:
    """One of `OPERATIONS`. Its value is NaN where it is undefined."""

    operation: str
    operands: tuple["Expression", ...]
    value: float
    is_uncertain: bool


Expression = float | Definition | Call


def value_of(expression: Expression) -> float:
    return expression.value if isinstance(expression, Definition | Call) else float(expression)


def is_uncertain(expression: Expression) -> bool:
    return isinstance(expression, Definition | Call) and expression.is_uncertain


def is_number(expression: Expression) -> bool:
    return not isinstance(expression, Definition | Call)


def define(
    content: Expression, label: Label, distribution: tuple[Any, ...] | None = None
) -> Definition:
    """Only a number can have a distribution."""
    if distribution and not is_number(content):
        raise ValueError("A formula has no distribution of its own.")
    uncertain = bool(distribution) or is_uncertain(content)
    return Definition(content, label, distribution, value_of(content), uncertain)


def call(operation: str, *operands: Expression) -> Expression:
    """A call on numbers alone is worked out at once."""
    known = OPERATIONS[operation]
    if len(operands) != known.operands:
        raise TypeError(f"'{operation}' takes {known.operands} operands.")
    with np.errstate(all="ignore"):
        value = float(known.function(*(np.float64(value_of(item)) for item in operands)))
    value = value if math.isfinite(value) else math.nan
    if all(map(is_number, operands)):
        return value
    return Call(operation, operands, value, any(map(is_uncertain, operands)))


def chained(operation: str, operands: Iterable[Expression]) -> Expression:
    """A sum, a product, a minimum or a maximum of one or more operands."""
    return reduce(lambda left, right: call(operation, left, right), operands)


def formulas_of(expressions: Iterable[Expression]) -> tuple[Formulas, dict[Expression, int]]:
    """The table of these and of all that they rest on, and the node of each."""
    builder, nodes = FormulasBuilder(), dict[Expression, int]()
    for expression in expressions:
        # A stack of our own, since a chain of parameters can be longer than Python's.
        waiting = [expression]
        while waiting:
            item = waiting[-1]
            if lacking := [inner for inner in _operands(item) if inner not in nodes]:
                waiting += reversed(lacking)
                continue
            waiting.pop()
            if item in nodes:
                continue
            operands = [nodes[inner] for inner in _operands(item)]
            if isinstance(item, Definition):
                nodes[item] = builder.define(item.label, item.value, operands)
            else:
                name = item.operation if isinstance(item, Call) else NAMES[CONSTANT]
                nodes[item] = builder.add(NAMES.index(name), operands, value_of(item))
    return builder.finished(), nodes


def expressions_of(formulas: Formulas, variables: Variables) -> list[Expression]:
    """The expression of each node, for exports and for later sources that use its parameters.

    A distribution that a scenario has scaled comes as a nameless input times a number.
    """
    drawn = np.flatnonzero((variables.node != NO_NODE) & (variables.distribution != FORMULA))
    fields = ("distribution", "loc", "scale", "shape", "minimum", "maximum", "negative")
    rows = zip(*(getattr(variables, name)[drawn].tolist() for name in fields), strict=True)
    distributions = dict(zip(variables.node[drawn].tolist(), rows, strict=True))
    nodes, found = formulas.nodes, list[Expression]()
    for node, (operation, operands) in enumerate(
        zip(nodes.operation.tolist(), formulas.operands, strict=True)
    ):
        value, factor = float(nodes.value[node]), float(nodes.factor[node])
        if operation == CONSTANT:
            found.append(value)
        elif operation != DEFINITION:
            found.append(call(NAMES[operation], *(found[at] for at in operands)))
        elif nodes.first[node] != NONE:
            found.append(define(found[operands[0]], formulas.label(node)))
        elif factor == 1 or node not in distributions:
            found.append(define(value, formulas.label(node), distributions.get(node)))
        else:
            label = formulas.label(node)
            unscaled = define(value / factor, Label(place=label.place), distributions[node])
            found.append(define(call("multiply", factor, unscaled), label))
    return found


def _operands(expression: Expression) -> tuple[Expression, ...]:
    if isinstance(expression, Call):
        return expression.operands
    if isinstance(expression, Definition) and not is_number(expression.content):
        return (expression.content,)
    return ()
