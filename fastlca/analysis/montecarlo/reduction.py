"""Solve a certain background once, so that a draw costs in proportion to the uncertain inputs.

An uncertain edge passes its deviation from its amount into the static network at its head, and
reads the result at its tail. The static responses between these ports replace everything else.
"""

from dataclasses import replace

import numpy as np

from fastlca.analysis.montecarlo.network import Network, links
from fastlca.analysis.montecarlo.schedule import schedule
from fastlca.kernels.lanes import LANES
from fastlca.kernels.series import FAILED
from fastlca.model.arrays import Floats
from fastlca.model.entries import CERTAIN, Entries

_WORTH_REDUCING = 2000  # Edges.
_MOST_SOLVES = 2048
_TOLERANCE = 1e-11


def reduced(network: Network) -> Network:
    """A smaller network with the same results; or this one, if there would be little to gain.

    The choice must not depend on the number of draws, or shards would differ in their last bits.
    """
    edges = network.edges
    is_uncertain = edges.variable != CERTAIN
    if len(edges) < max(_WORTH_REDUCING, 10 * is_uncertain.sum()):
        return network
    uncertain = edges.take(is_uncertain)
    heads, head_ports = np.unique(uncertain.row, return_inverse=True)
    tails, tail_ports = np.unique(uncertain.column, return_inverse=True)
    head_nodes = network.size + np.arange(len(heads))
    tail_nodes = network.size + len(heads) + np.arange(len(tails))
    static = [
        links(edges.row, edges.column, edges.amount),
        links(heads, head_nodes),
        links(tail_nodes, tails),
    ]
    background = Network(
        network.size + len(heads) + len(tails),
        Entries.concatenate(static),
        np.concatenate([network.inlets, head_nodes]),
        np.concatenate([network.outlets, tail_nodes]),
        network.ranks,
    )
    responses = _responses(background, most=len(edges) // 2)
    if responses is None:
        return network
    # A pivot stands on the other side of its equation.
    signs = np.where(uncertain.row == uncertain.column, -1.0, 1.0)
    rows, columns = head_nodes[head_ports], tail_nodes[tail_ports]
    amounts = signs * uncertain.amount
    drawn = replace(
        uncertain, row=rows, column=columns, amount=amounts, factor=signs * uncertain.factor
    )
    parts = [responses, drawn, links(rows, columns, -amounts)]
    edges = Entries.concatenate(parts)
    return Network(background.size, edges, network.inlets, network.outlets).pruned()


def static_results(network: Network) -> Floats:
    """Inlets x outlets of a reduced network, when nothing deviates."""
    edges = network.edges
    edges = edges.take(np.isin(edges.column, network.inlets) & np.isin(edges.row, network.outlets))
    values = np.zeros((len(network.inlets), len(network.outlets)))
    places = (
        np.searchsorted(network.inlets, edges.column),
        np.searchsorted(network.outlets, edges.row),
    )
    values[places] = edges.amount
    return values


def _responses(network: Network, most: int) -> Entries | None:
    """An edge from each inlet to each outlet that it affects; None if that is too much work."""
    backwards = len(network.outlets) < len(network.inlets)
    directed = network.transposed() if backwards else network
    count = len(directed.inlets)
    if count > _MOST_SOLVES:
        return None
    ordered = schedule(directed)
    graph = ordered.static_graph()
    space = graph.workspace()
    parts: list[Entries] = []
    for first in range(0, count, LANES):
        space.x[:count] = np.eye(count, LANES, -first)
        outcome, _ = graph.solve(space, _TOLERANCE)
        values = space.x[ordered.network.outlets]
        outlets, lanes = np.nonzero(values)
        most -= len(lanes)
        if most < 0 or (outcome == FAILED).any() or not np.isfinite(values).all():
            return None
        ends = (directed.outlets[outlets], directed.inlets[first + lanes])
        rows, columns = ends[::-1] if backwards else ends
        parts.append(links(rows, columns, values[outlets, lanes]))
    return Entries.concatenate(parts)
