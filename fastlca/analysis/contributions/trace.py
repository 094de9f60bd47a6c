"""One result, spread over the network by one transposed solve: y = e + Tᵀy and z = f·y."""

import numbers
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastlca.analysis.contributions.network import Network, network_of
from fastlca.core.adjoint import refuse_overflow
from fastlca.core.outputs import Output, level_labels, parse_output
from fastlca.core.system import System
from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.model.arrays import Floats
from fastlca.model.database import Database
from fastlca.model.demand import Demand, demand_label, demand_vector
from fastlca.model.normalization import reference_totals, weighting_factors

# A result this much smaller than its parts is what rounding left of zero.
_CANCELLED = 1e-13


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


def trace(system: System, demand: Demand, of: str, minus: Demand | None) -> Trace:
    database = system.database
    output = parse_output(database, of)
    vector = net_demand(database, demand, minus)
    network, by_scaling = network_of(system), process_factors(database, output)
    totals = system.solve(by_scaling, transposed=True)[network.products]
    vector, direct = vector[network.products], by_scaling / network.production
    with np.errstate(over="ignore", invalid="ignore"):
        total = dot(vector, totals)
    refuse_overflow(np.array(total), direct, network.inputs.data)
    return Trace(network, vector, direct, totals, subject(database, output, demand, minus, total))


def net_demand(database: Database, demand: Demand, minus: Demand | None) -> Floats:
    vector = demand_vector(database, demand)
    return vector if minus is None else vector - demand_vector(database, minus)


def impact_factors(database: Database, output: Output) -> Floats:
    """∂z/∂h, for a result at the impact level or beyond."""
    if output.level == "weighted":
        return np.asarray(weighting_factors(database))
    factors = _unit(len(database.categories), output.position)
    if output.level == "normalized":
        factors /= np.asarray(reference_totals(database))[output.position]
    return factors


def flow_factors(database: Database, output: Output) -> Floats:
    """∂z/∂g, for a result at the inventory level or beyond."""
    if output.level == "inventory":
        return _unit(len(database.flows), output.position)
    return np.asarray(impact_factors(database, output) @ database.characterization)


def process_factors(database: Database, output: Output) -> Floats:
    """∂z/∂s."""
    if output.level == "scaling":
        return _unit(len(database.processes), output.position)
    factors = flow_factors(database, output) @ database.biosphere
    refuse_overflow(factors)
    return np.asarray(factors)


def subject(
    database: Database, output: Output, demand: Demand, minus: Demand | None, total: float
) -> dict[str, Any]:
    """The `attrs` of a table: which result it splits, and for what."""
    name, unit = result_label(database, output)
    demands = [demand] if minus is None else [demand, minus]
    return {
        "of": output.key(database),
        "name": name,
        "unit": unit,
        "demand": " minus ".join(demand_label(database, one) for one in demands),
        "total": float(total),
    }


def result_label(database: Database, output: Output) -> tuple[str, str]:
    """A result's name and unit."""
    row = level_labels(database, output.level).iloc[output.position]
    return level_label(output.level, row["name"], row.get("unit", ""), row.get("compartment", ""))


def level_label(level: str, name: str, unit: str, compartment: str = "") -> tuple[str, str]:
    """The name and unit of a result, from those of its process, flow or category."""
    return {
        "scaling": (f"Scaling factor of {name}", ""),
        "normalized": (f"{name}, normalized", ""),
        "weighted": ("Weighted result", ""),
    }.get(level, (f"{name} ({compartment})" if compartment else name, unit))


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


def _unit(size: int, position: int) -> Floats:
    return (np.arange(size) == position).astype(np.float64)
