"""The tree of suppliers behind one result, with loops unrolled."""

import heapq
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fastlca.analysis.contributions.peaks import find_peaks
from fastlca.analysis.contributions.trace import Trace, check_cutoff, share_base, trace
from fastlca.core.system import System, refuse_overflow, require_system
from fastlca.errors import FastLCAWarning
from fastlca.model.arrays import Floats
from fastlca.model.demand import Demand
from fastlca.model.labels import describe_all
from fastlca.sampling.design import whole_number

# Beside a branch this much larger than the roots, their digits are lost.
_RUNAWAY = 1e12


@dataclass(eq=False)
class _Node:
    process: int
    amount: float
    depth: int
    children: list["_Node"] = field(default_factory=list)


def supply_chain(
    system: System,
    demand: Demand,
    of: str,
    *,
    cutoff: float = 0.01,
    max_depth: int | None = None,
    limit: int = 1000,
    minus: Demand | None = None,
) -> pd.DataFrame:
    """A row per node of the tree, each followed by its suppliers, largest first.

    A node's `total` is exact, loops included. It is the sum of its `direct` flows, its children's
    totals, and the `remainder` from suppliers that are not shown. `attrs` holds those of
    `contributions`, the share `covered` by the direct flows, and whether the tree is `complete`.

    Args:
        of: "scaling:ID", "inventory:ID", "impact:ID", "normalized:ID" or "weighted".
        cutoff: show a branch if its total, or one path in it, is this share of the result in size.
        max_depth: the deepest tier to show; the demanded processes are at 0.
        limit: with more suppliers than this, warn and keep the largest branches.
        minus: a second demand; the result is then the first one's minus this one's.
    """
    require_system(system)
    check_cutoff(cutoff)
    limit = whole_number(limit, "limit", 1, 10**7)
    deepest = limit + 1 if max_depth is None else whole_number(max_depth, "max_depth", 0, 10**7)
    traced = trace(system, demand, of, minus)
    peaks = find_peaks(system, traced)
    sizes = np.abs(traced.totals)
    if peaks.runaway:
        names = describe_all(system.database.processes, peaks.runaway)
        message = f"A loop uses more than it makes, so its branch grows without end: {names}."
        warnings.warn(message, FastLCAWarning, stacklevel=2)
    else:
        # A large burden and a large credit must not hide each other.
        sizes = np.maximum(sizes, peaks.sizes)
    largest = float((np.abs(traced.demand) * sizes).max())
    base = share_base(traced.attrs, largest)
    floor = cutoff * (largest if np.isnan(base) else abs(base))
    roots = [_Node(p, traced.demand[p], 0) for p in np.flatnonzero(traced.demand).tolist()]
    ceiling = _RUNAWAY * largest if peaks.runaway else np.inf
    complete = _grow(traced, roots, sizes, floor, ceiling, deepest, limit)
    table = _table(system, traced, roots, base)
    if not complete:
        warnings.warn(
            f"The tree stopped early, at {len(table):,} nodes; the other branches are in the "
            "remainders. Raise the cutoff or the limit.",
            FastLCAWarning,
            stacklevel=2,
        )
    covered = float(table["direct"].sum() / base)
    table.attrs = traced.attrs | {"covered": covered, "complete": complete}
    return table


def _grow(
    traced: Trace,
    roots: list[_Node],
    sizes: Floats,
    floor: float,
    ceiling: float,
    deepest: int,
    limit: int,
) -> bool:
    """Add suppliers to the roots, largest first. Returns whether all that qualify were added."""
    network = traced.network
    waiting: list[tuple[float, int, int, float, _Node]] = []

    def offer(node: _Node, serial: int) -> None:
        if node.depth < deepest:
            entries = network.entries(node.process)
            suppliers = network.inputs.indices[entries]
            amounts = node.amount * network.inputs.data[entries]
            found = np.abs(amounts) * sizes[suppliers]
            for k in np.flatnonzero((found >= floor) & (found > 0)).tolist():
                heapq.heappush(waiting, (-found[k], serial, int(suppliers[k]), amounts[k], node))

    for serial, root in enumerate(roots):
        offer(root, serial)
    for serial in range(len(roots), len(roots) + limit):
        if not waiting or -waiting[0][0] > ceiling:
            break
        _, _, process, amount, parent = heapq.heappop(waiting)
        parent.children.append(_Node(process, amount, parent.depth + 1))
        offer(parent.children[-1], serial)
    return not waiting


def _table(system: System, traced: Trace, roots: list[_Node], base: float) -> pd.DataFrame:
    def smallest_first(nodes: list[_Node]) -> list[_Node]:
        return sorted(nodes, key=lambda n: (abs(n.amount * traced.totals[n.process]), -n.process))

    network = traced.network
    rows: list[tuple[float, ...]] = []
    stack = [(root, -1) for root in smallest_first(roots)]
    while stack:
        node, parent = stack.pop()
        stack += [(child, len(rows)) for child in smallest_first(node.children)]
        # Summed and not subtracted, so that it is exactly zero where all suppliers are shown.
        entries = network.entries(node.process)
        suppliers = network.inputs.indices[entries]
        parts = network.inputs.data[entries] * traced.totals[suppliers]
        parts[np.searchsorted(suppliers, [child.process for child in node.children])] = 0
        rows.append((parent, node.depth, node.process, node.amount, node.amount * parts.sum()))
    columns = np.array(rows, np.float64).reshape(-1, 5).T
    parents, depths, processes = columns[:3].astype(np.int64)
    amounts, rests = columns[3:]
    totals = amounts * traced.totals[processes] + 0.0  # Adding zero turns −0 into 0.
    refuse_overflow(totals, rests)
    return pd.DataFrame(
        {
            "parent": parents,
            "depth": depths,
            "process": system.database.processes.index[processes].array,
            "amount": amounts,
            "total": totals,
            "share": totals / base + 0.0,
            "direct": amounts * traced.direct[processes] + 0.0,
            "remainder": rests + 0.0,
            **network.labels(system.database, processes),
        }
    ).rename_axis("node")
