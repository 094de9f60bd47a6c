"""Order a supply graph so that as little as possible flows backwards.

Row i of the graph lists the nodes that x[i] is computed from.
"""

from typing import Any

import numpy as np

from fastlca.kernels.jit import inner, kernel


@kernel
def perron_vector(pointers: Any, sources: Any, weights: Any, components: Any, steps: int) -> Any:
    """Approach the dominant eigenvector of each component of a non-negative matrix.

    Updates are in place and damped, so they travel far in a step and cycles do not oscillate.
    """
    vector = np.ones(len(components))
    for _ in range(steps):
        largest = np.zeros(len(components))
        for node in range(len(components)):
            total = 0.0
            for term in range(pointers[node], pointers[node + 1]):
                total += weights[term] * vector[sources[term]]
            vector[node] = min(total + 1e-2 * vector[node], 1e150)
            largest[components[node]] = max(largest[components[node]], vector[node])
        for node in range(len(components)):
            vector[node] = max(vector[node] / largest[components[node]], 1e-100)
    return vector


@kernel
def greedy_ranks(
    pointers: Any, sources: Any, flows: Any, out_pointers: Any, targets: Any, out_flows: Any
) -> Any:
    """Rank nodes by the greedy rule of Eades, Lin and Smyth, on weighted edges.

    Next comes the node that still awaits the least inflow for what it passes on; nodes that pass
    nothing on go to the end.
    """
    count = len(pointers) - 1
    inflow, outflow = np.zeros(count), np.zeros(count)
    waiting, feeding = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for node in range(count):
        for term in range(pointers[node], pointers[node + 1]):
            inflow[node] += flows[term]
            outflow[sources[term]] += flows[term]
            waiting[node] += 1
            feeding[sources[term]] += 1
    # A tournament tree: leaf `count + node` holds a node, and each parent its children's winner.
    keys, winners = np.zeros(count), np.zeros(2 * count, np.int64)
    ranks = np.zeros(count, np.int64)
    for node in range(count):
        keys[node] = _urgency(inflow[node], outflow[node], waiting[node], feeding[node])
        winners[count + node] = node
    for place in range(count - 1, 0, -1):
        left, right = winners[2 * place], winners[2 * place + 1]
        winners[place] = left if keys[left] <= keys[right] else right
    front, back = 0, count - 1
    while front <= back:
        node = winners[1]
        if feeding[node] == 0:
            ranks[node], back = back, back - 1
        else:
            ranks[node], front = front, front + 1
        _rekey(keys, winners, node, np.inf)
        for term in range(pointers[node], pointers[node + 1]):
            other = np.int64(sources[term])
            if keys[other] < np.inf:
                outflow[other] -= flows[term]
                feeding[other] -= 1
                key = _urgency(inflow[other], outflow[other], waiting[other], feeding[other])
                _rekey(keys, winners, other, key)
        for term in range(out_pointers[node], out_pointers[node + 1]):
            other = np.int64(targets[term])
            if keys[other] < np.inf:
                inflow[other] -= out_flows[term]
                waiting[other] -= 1
                key = _urgency(inflow[other], outflow[other], waiting[other], feeding[other])
                _rekey(keys, winners, other, key)
    return ranks


@inner
def _urgency(inflow: float, outflow: float, waiting: int, feeding: int) -> float:
    if waiting == 0 or feeding == 0:
        return -1.0
    ratio = max(inflow, 0.0) / max(outflow, 1e-300)
    return ratio if ratio < 1e300 else 1e300


@inner
def _rekey(keys: Any, winners: Any, node: Any, key: float) -> None:
    keys[node] = key
    place = (len(keys) + node) // 2
    while place >= 1:
        left, right = winners[2 * place], winners[2 * place + 1]
        winner = left if keys[left] <= keys[right] else right
        if winner == winners[place] and winner != node:
            break
        winners[place] = winner
        place //= 2
