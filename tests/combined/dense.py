"""A life cycle model in the plainest terms, which shares no code with fastlca.

A model is a list of terms. Each adds to one cell a function of the quantities, whose values come
as an array of quantities x cases, so that one call serves many draws or all derivatives.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np


@dataclass(eq=False)
class Quantity:
    """A number that the user wrote: lognormal with a `gsd`, normal with an `sd`, or certain."""

    value: float
    gsd: float | None = None
    sd: float | None = None

    @property
    def variance(self):
        if self.gsd:
            spread = np.exp(np.log(self.gsd) ** 2)
            return self.value**2 * spread * (spread - 1)
        return (self.sd or 0.0) ** 2

    def at(self, scores):
        """Its values at these standard normal scores. They rise with the scores."""
        if self.gsd:
            return self.value * self.gsd ** (np.sign(self.value) * scores)
        return self.value + (self.sd or 0.0) * scores


@dataclass(eq=False)
class Term:
    """`coefficient` times a quantity, or times a `formula` of the values by quantity."""

    matrix: str
    row: str
    column: str
    coefficient: float
    quantity: Quantity | None
    role: str = ""
    formula: Callable | None = None

    def amount(self, values):
        return self.coefficient * (self.formula(values) if self.formula else values[self.quantity])


@dataclass
class Dense:
    """`makers` has each product's process, and `correlations` holds (quantity, quantity, r)."""

    makers: dict = field(default_factory=dict)
    flows: list = field(default_factory=list)
    categories: list = field(default_factory=list)
    terms: list = field(default_factory=list)
    parameters: list = field(default_factory=list)
    totals: dict = field(default_factory=dict)
    weights: dict = field(default_factory=dict)
    correlations: list = field(default_factory=list)

    @property
    def quantities(self):
        direct = [term.quantity for term in self.terms if term.quantity]
        return list(dict.fromkeys(direct + self.parameters))

    @property
    def whole_flows(self):
        """Without the rows such as "smoke @ ES", for the part of a flow that is in one place."""
        return [name for name in self.flows if " @ " not in name]

    def stated(self):
        return np.array([[quantity.value] for quantity in self.quantities])

    def axes(self, matrix):
        products, processes = list(self.makers), list(self.makers.values())
        return {
            "technosphere": (products, processes),
            "biosphere": (self.flows, processes),
            "characterization": (self.categories, self.flows),
        }[matrix]

    def matrix(self, name, x):
        """Cases x rows x columns."""
        rows, columns = self.axes(name)
        values = dict(zip(self.quantities, x, strict=True))
        cells = np.zeros((x.shape[1], len(rows), len(columns)), x.dtype)
        for term in self.terms:
            if term.matrix == name:
                cells[:, rows.index(term.row), columns.index(term.column)] += term.amount(values)
        return cells

    def outputs(self, level):
        named = {"scaling": list(self.makers.values()), "inventory": self.whole_flows}
        return ["weighted"] if level == "weighted" else named.get(level, self.categories)

    def results(self, x, demand, level):
        """Cases x outputs."""
        wanted = np.array([demand.get(product, 0.0) for product in self.makers])
        return self.at_level(x, np.linalg.inv(self.matrix("technosphere", x)) @ wanted, level)

    def at_level(self, x, scaling, level):
        if level == "scaling":
            return scaling
        inventory = np.einsum("cij,cj->ci", self.matrix("biosphere", x), scaling)
        if level == "inventory":
            wholes = [name.partition(" @ ")[0] for name in self.flows]
            return inventory @ np.equal.outer(wholes, self.whole_flows)
        impacts = np.einsum("cij,cj->ci", self.matrix("characterization", x), inventory)
        if level == "impact":
            return impacts
        normalized = impacts / [self.totals[name] for name in self.categories]
        if level == "normalized":
            return normalized
        return normalized @ np.array([[self.weights[name]] for name in self.categories])

    def chain(self, x, demand, cut, substitute):
        """The impacts of a demand in which `substitute` stands in for every use of `cut`."""
        technosphere, at = self.matrix("technosphere", x), list(self.makers).index(cut)
        uses = -technosphere[:, at].copy()
        technosphere[:, at] = technosphere[:, :, at] = 0
        technosphere[:, at, at] = 1
        wanted = np.array([demand.get(product, 0.0) for product in self.makers])
        scaling = np.linalg.inv(technosphere) @ wanted
        needed = (uses * scaling).sum(axis=1, keepdims=True)
        return self.at_level(x, scaling, "impact") + needed * self.results(x, substitute, "impact")

    def taylor_variance(self, function):
        gradient = derivatives(function, self.stated())
        sd = np.sqrt([quantity.variance for quantity in self.quantities])
        covariance = self._correlation_matrix(lambda first, second, r: r) * np.outer(sd, sd)
        return np.einsum("io,ij,jo->o", gradient, covariance, gradient)

    def sample(self, generator, draws):
        """Draws of its own, by NumPy's generator."""
        root = np.linalg.cholesky(self._correlation_matrix(_between_scores))
        scores = root @ generator.standard_normal((len(root), draws))
        return np.array([q.at(row) for q, row in zip(self.quantities, scores, strict=True)])

    def with_fixed_sums(self, x):
        """Rescale the uncertain shares of each market to their stated sum."""
        x, quantities = x.copy(), self.quantities
        shares = [term for term in self.terms if term.role == "share" and term.quantity.variance]
        for market in {term.column for term in shares}:
            own = [term for term in shares if term.column == market]
            at = [quantities.index(term.quantity) for term in own]
            weights = np.array([term.coefficient for term in own])
            x[at] *= (weights @ self.stated()[at]) / (weights @ x[at])
        return x

    def values_behind(self, matrices):
        """The values of the uncertain quantities that come nearest to giving these matrices."""

        def cells(x):
            return np.hstack([self.matrix(name, x).reshape(x.shape[1], -1) for name in matrices])

        wanted = np.concatenate([matrix.ravel() for matrix in matrices.values()])
        x, free = self.stated(), [quantity.variance > 0 for quantity in self.quantities]
        # Newton's method: one step is exact unless there are formulas.
        for _ in range(8 if any(term.formula for term in self.terms) else 1):
            slopes = derivatives(cells, x)[free].T
            x[free, 0] += np.linalg.lstsq(slopes, wanted - cells(x)[0], rcond=None)[0]
        return x

    def _correlation_matrix(self, convert):
        quantities = self.quantities
        matrix = np.eye(len(quantities))
        for first, second, r in self.correlations:
            i, j = quantities.index(first), quantities.index(second)
            matrix[i, j] = matrix[j, i] = convert(first, second, r)
        return matrix


def derivatives(function, x):
    """Quantities x outputs, by the complex step, which has no error of cancellation."""
    step = 1e-30
    return function(x + 1j * step * np.eye(len(x))).imag / step


def _between_scores(first, second, r):
    """The correlation of normal scores that gives normals or positive lognormals this one."""
    sigmas = [np.log(quantity.gsd) for quantity in (first, second) if quantity.gsd]
    scaled = r * np.prod([np.sqrt(np.expm1(sigma**2)) for sigma in sigmas])
    return (np.log1p(scaled) if len(sigmas) == 2 else scaled) / np.prod(sigmas)
