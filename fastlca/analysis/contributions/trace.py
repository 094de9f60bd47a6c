"""One result, spread over the network by one transposed solve: y = e + Tᵀy and z = f·y."""

import numbers
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fastlca.core.outputs import Outputs
from fastlca.core.overdrawn import warn_if_overdrawn
from fastlca.core.system import System, refuse_overflow
from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.model.arrays import Floats, Integers
from fastlca.model.cache import kept
from fastlca.model.database import Database
from fastlca.model.demand import Demand, demand_label, net_demand
from fastlca.model.normalization import weighting_factors
from fastlca.model.production import products_made
from fastlca.solvers.ordering import inverse

# A result this much smaller than its parts is what rounding left of zero.
_CANCELLED = 1e-13


@dataclass(frozen=True, eq=False)
class Network:
    """The technosphere as a graph of processes, each scaled to one unit of its product.

    Everything is by process position.

    Attributes:
        products: the product of each process.
        production: how much of it the process makes, net of its own use.
        inputs: T. Column j holds what one unit of j's product takes from each other process.
    """

    products: Integers
    production: Floats
    inputs: sparse.csc_array

    def entries(self, process: int) -> slice:
        """Where a process's suppliers are in the arrays of `inputs`."""
        return slice(*self.inputs.indptr[process : process + 2].tolist())

    def labels(self, database: Database, processes: Integers) -> dict[str, Any]:
        """The columns that name processes and their products."""
        own, made = (
            database.processes.iloc[processes],
            database.products.iloc[self.products[processes]],
        )
        return {
            "name": own["name"].array,
            "location": own["location"].array,
            "product": made.index.array,
            "product_name": made["name"].array,
            "unit": made["unit"].array,
        }


@kept
def network_of(system: System) -> Network:
    products = products_made(system.database, inverse(system.ordering.producers))
    matrix = system.database.technosphere[products].tocsc()
    production = matrix.diagonal()
    columns = np.repeat(np.arange(len(products)), np.diff(matrix.indptr))
    matrix.data = np.where(matrix.indices == columns, 0, -matrix.data / production[columns])
    matrix.eliminate_zeros()
    return Network(products, production, matrix)


@dataclass(frozen=True, eq=False)
class Trace:
    """Vectors are by process position, and per unit of the process's product.

    Attributes:
        demand: f.
        direct: e, what the process itself adds to the result.
        totals: y, the same with all that is upstream.
        attrs: what the tables say about themselves.
    """

    network: Network
    demand: Floats
    direct: Floats
    totals: Floats
    attrs: dict[str, Any]

    @property
    def total(self) -> float:
        return float(self.attrs["total"])


class Factors(NamedTuple):
    """What a unit of each adds to one result: ∂z/∂h, ∂z/∂g and ∂z/∂s."""

    categories: Floats
    flows: Floats
    processes: Floats


def trace(system: System, demand: Demand, of: str, minus: Demand | None) -> Trace:
    database = system.database
    output = Outputs.parse(database, of)
    vector = net_demand(database, demand, minus)
    network, by_scaling = network_of(system), factors_of(database, output).processes
    totals = system.solve(by_scaling, transposed=True)[network.products]
    warn_if_overdrawn(system, np.flatnonzero(vector))
    vector, direct = vector[network.products], by_scaling / network.production
    with np.errstate(over="ignore", invalid="ignore"):
        total = dot(vector, totals)
    refuse_overflow(np.array(total), direct, network.inputs.data)
    return Trace(network, vector, direct, totals, subject(database, output, demand, minus, total))


def factors_of(database: Database, output: Outputs) -> Factors:
    if output.is_weighted:
        # w / ḣ, rounded as in `calculate`, whose result the parts add up to.
        by_impacts = np.asarray(weighting_factors(database))[:, None]
    else:
        by_impacts = output.by_impacts(database)
    by_inventory = output.by_inventory(database, by_impacts)
    by_scaling = output.by_scaling(database, by_inventory)
    return Factors(by_impacts[:, 0], by_inventory[:, 0], by_scaling[:, 0])


def subject(
    database: Database, output: Outputs, demand: Demand, minus: Demand | None, total: float
) -> dict[str, Any]:
    """The `attrs` of a table: which result it splits, and for what."""
    name, unit = output.caption()
    demands = [demand] if minus is None else [demand, minus]
    return {
        "of": output.key,
        "name": name,
        "unit": unit,
        "demand": " minus ".join(demand_label(database, one) for one in demands),
        "total": float(total),
    }


def dot(first: Floats, second: Floats) -> float:
    """Without BLAS, whose threads take far longer to wake than this takes on a busy machine."""
    return float((first * second).sum())


def share_base(attrs: dict[str, Any], gross: float) -> float:
    """The total to divide by; NaN with a warning if it is zero beside parts of size `gross`."""
    if abs(attrs["total"]) > _CANCELLED * gross:
        return float(attrs["total"])
    warnings.warn(
        f"There are no shares, since the result '{attrs['name']}' is zero"
        f"{' within rounding' if attrs['total'] else ''}.",
        FastLCAWarning,
        stacklevel=3,
    )
    return np.nan


def check_cutoff(cutoff: float) -> None:
    if not (isinstance(cutoff, numbers.Real) and 0 <= cutoff <= 1):
        raise FastLCAError(f"cutoff must be a share from 0 to 1, such as 0.01; got {cutoff!r}.")
