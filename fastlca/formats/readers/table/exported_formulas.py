"""The parameters of an exported table.

They come from any tool, so the scopes of a typed table could not say what each formula sees. Here
every parameter is seen from everywhere: by its name if no other has it, and else as {name@scope}.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fastlca.formats.dialects import TABLE
from fastlca.formats.parameters import Parameter, Scope
from fastlca.formats.readers.table.parameters import check_parameter, refuse_distribution_of_formula
from fastlca.formats.tables import Row
from fastlca.model.expressions import Definition, Expression, formulas_of
from fastlca.model.formulas import Formulas
from fastlca.model.notes import Notes
from fastlca.model.parameters import GLOBAL

# Starts the name of a row that is no parameter: an exchange's own distribution, or a piece of a
# long formula.
UNNAMED = "#"


def reference(name: str, scope: str) -> str:
    return f"{name}@{scope or GLOBAL}"


def spelled(name: str) -> str:
    """As it stands in a formula."""
    if name.isidentifier() and TABLE.tokens(name) == [name] and name.lower() != "not":
        return name
    return "{" + name.replace("}", "}}") + "}"


class ExportedParameters:
    def __init__(self, rows: Sequence[Row], notes: Notes) -> None:
        self.scope = Scope(TABLE, notes)
        self._parameters = {row: self._define(row) for row in rows}
        counts = Counter(row["flow"] for row in rows)
        for row, parameter in self._parameters.items():
            if counts[row["flow"]] == 1:
                self.scope.parameters[row["flow"]] = parameter
        for row, parameter in self._parameters.items():
            check_parameter(row, parameter)

    def definitions(self) -> dict[Row, Definition]:
        return {row: self.scope.resolve(item) for row, item in self._parameters.items()}

    def laid_out(
        self, amounts: Sequence[Expression], factors: Mapping[Expression, float]
    ) -> tuple[Formulas | None, dict[Expression, int]]:
        """The table of all parameters and of these amounts, and the node of each."""
        roots = [*self.definitions().values(), *amounts]
        if not roots:
            return None, {}
        formulas, nodes = formulas_of(roots)
        factor = formulas.nodes.factor.copy()
        factor[[nodes[item] for item in factors]] = list(factors.values())
        return replace(formulas, nodes=replace(formulas.nodes, factor=factor)), nodes

    def _define(self, row: Row) -> Parameter:
        name, key = row.text("flow"), row["scope"] or row["process id"]
        if row["process"] and not key:
            raise row.error("in an export, a parameter's process is given by its id.", "process")
        if row["formula"]:
            refuse_distribution_of_formula(row)
        own = self.scope.inner(key, row["scope name"] or row["process"])
        content = row["formula"] or row.number("amount")
        parameter = own.define(name, row.place, content, unit=row["unit"])
        if name.startswith(UNNAMED):
            parameter.label = parameter.label._replace(name="")
        first = self.scope.parameters.setdefault(reference(name, key), parameter)
        if first is not parameter:
            raise row.error(f"{first.place} defines this parameter too.", "flow")
        return parameter
