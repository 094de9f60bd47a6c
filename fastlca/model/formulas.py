"""A database's parameters and formulas, as one table of nodes.

A node's operands come before it. The table knows nothing of entries or variables: a variable
points to its node. One with the distribution FORMULA takes the node's value, and feeds entries like
any other. One with a real distribution gives its value to the node, which is then an input.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np

from fastlca.errors import FastLCAError
from fastlca.model.arrays import Columns, Flags, Floats, Integers
from fastlca.model.operations import OPERATIONS

NAMES = ("constant", "definition", *OPERATIONS)
CONSTANT, DEFINITION = range(2)
# An operand that a node does not have.
NONE = -1


class Label(NamedTuple):
    """What people know a definition by. All of it is text.

    Attributes:
        name: empty for the formula or the own distribution of an exchange or a factor.
        scope, scope_name: the id and the name of the process, category or group that it belongs
            to; empty for a global parameter.
        formula: as the source wrote it.
        place: the file and the place in it, for messages.
    """

    name: str = ""
    scope: str = ""
    scope_name: str = ""
    formula: str = ""
    unit: str = ""
    place: str = ""

    def describe(self) -> str:
        if not self.name:
            return self.place
        owner = f" of '{self.scope_name or self.scope}'" if self.scope else ""
        return f"parameter '{self.name}'{owner}"


@dataclass(frozen=True, eq=False)
class Nodes(Columns):
    """`operation` is a position in NAMES, and `value` is that at the parameters' stated values.

    A definition stands for its first operand, and without one it is an input. In a draw, an input
    that has a variable is `factor` times that variable.
    """

    DTYPES: ClassVar[dict[str, type]] = {
        "operation": np.uint8,
        **dict.fromkeys(("first", "second", "third"), np.int32),
    }

    operation: Integers
    first: Integers
    second: Integers
    third: Integers
    value: Floats
    factor: Floats = cast(Any, 1.0)  # noqa: RUF009


@dataclass(frozen=True, eq=False)
class Formulas:
    """`labels` has one for each node that is a definition, in their order."""

    nodes: Nodes
    labels: tuple[Label, ...]

    def __post_init__(self) -> None:
        nodes = self.nodes
        if (nodes.operation >= len(NAMES)).any() or len(self.labels) != len(self.definitions):
            raise FastLCAError("A formula has an unknown operation, or lacks its label.")
        counts = np.array([0, 1, *(item.operands for item in OPERATIONS.values())])[nodes.operation]
        counts[(nodes.operation == DEFINITION) & (nodes.first == NONE)] = 0
        for rank, operand in enumerate((nodes.first, nodes.second, nodes.third)):
            is_earlier = (operand >= 0) & (operand < np.arange(len(nodes)))
            if not np.where(rank < counts, is_earlier, operand == NONE).all():
                raise FastLCAError("A formula points to something that does not come before it.")

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def definitions(self) -> Integers:
        return np.flatnonzero(self.nodes.operation == DEFINITION)

    @cached_property
    def parameters(self) -> Integers:
        """The nodes of the definitions that have a name."""
        return self.definitions[np.array([bool(label.name) for label in self.labels], bool)]

    @cached_property
    def is_input(self) -> Flags:
        return np.asarray((self.nodes.operation == DEFINITION) & (self.nodes.first == NONE))

    @cached_property
    def operands(self) -> list[tuple[int, ...]]:
        rows = np.column_stack([self.nodes.first, self.nodes.second, self.nodes.third]).tolist()
        return [tuple(at for at in row if at != NONE) for row in rows]

    def label(self, node: int) -> Label:
        return self.labels[int(np.searchsorted(self.definitions, node))]

    def following(self, nodes: Integers) -> Flags:
        """Flag these nodes and all that depend on them."""
        found = set(nodes.tolist())
        for node in range(min(found, default=len(self)), len(self)):
            if not found.isdisjoint(self.operands[node]):
                found.add(node)
        return self._flags(found)

    def behind(self, nodes: Integers, ends: Iterable[int] = ()) -> Flags:
        """Flag these nodes and all that they depend on, but not what lies behind the `ends`."""
        found, last = set(nodes.tolist()), set(ends)
        waiting = list(found - last)
        while waiting:
            for operand in self.operands[waiting.pop()]:
                if operand not in found:
                    found.add(operand)
                    if operand not in last:
                        waiting.append(operand)
        return self._flags(found)

    def _flags(self, nodes: set[int]) -> Flags:
        flags = np.zeros(len(self), bool)
        flags[list(nodes)] = True
        return flags


class FormulasBuilder:
    """Gathers nodes. Equal constants and equal calls become one node; definitions never do."""

    def __init__(self, start: Formulas | None = None) -> None:
        """The nodes of `start` keep their numbers."""
        columns = start.nodes.columns().values() if start else ()
        self._rows: list[tuple[float, ...]] = list(zip(*(c.tolist() for c in columns), strict=True))
        self._labels = list(start.labels if start else ())
        self._known: dict[tuple[float, ...], int] = {}

    def add(self, operation: int, operands: Sequence[int], value: float) -> int:
        key = (operation, *operands) if operands else (operation, value)
        if key not in self._known:
            self._known[key] = self._append(operation, operands, value, 1.0)
        return self._known[key]

    def define(
        self, label: Label, value: float, operands: Sequence[int], factor: float = 1.0
    ) -> int:
        self._labels.append(label)
        return self._append(DEFINITION, operands, value, factor)

    def finished(self) -> Formulas:
        columns: Any = np.array(self._rows, np.float64).reshape(-1, 6).T
        return Formulas(Nodes(*columns), tuple(self._labels))

    def _append(self, operation: int, operands: Sequence[int], value: float, factor: float) -> int:
        padded = (*operands, NONE, NONE, NONE)[:3]
        self._rows.append((operation, *padded, value, factor))
        return len(self._rows) - 1
