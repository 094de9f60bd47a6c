"""A network without its copies, against a dense solve of the whole."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fastlca.model.entries import CERTAIN, Entries
from fastlca.solvers.iterative.bypass import without_copies, without_sink_copies
from fastlca.solvers.iterative.network import Network, links


def dense_results(network, variable):
    edges = network.edges
    values = np.where(edges.variable == CERTAIN, edges.amount, edges.factor * variable)
    matrix = np.zeros((network.size, network.size))
    np.add.at(
        matrix, (edges.row, edges.column), np.where(edges.row == edges.column, 1, -1) * values
    )
    matrix += np.diag(matrix.diagonal() == 0)
    return np.linalg.inv(matrix)[np.ix_(network.sinks, network.sources)]


@given(seed=st.integers(0, 10_000))
def test_results_stay_the_same(seed):
    """Node 0 is the source. Each of 1 to 12 has a pivot and a sink, and most read one node."""
    generator, nodes = np.random.default_rng(seed), np.arange(1, 13)
    rows = np.append(nodes, generator.choice(nodes, 4))
    columns = (rows + generator.integers(1, 13, len(rows))) % 13
    amounts = generator.uniform(0.1, 0.3, len(rows)) * generator.choice([1, 1, -1], len(rows))
    variables = generator.choice([CERTAIN, CERTAIN, 0], len(rows))
    parts = [
        Entries.build(row=rows, column=columns, amount=amounts, variable=variables, factor=amounts),
        links(nodes, nodes, generator.choice([1, 2, -3], 12)),
        links(12 + nodes, nodes),
        links(np.array([1]), np.array([0])),
    ]
    network = Network(25, Entries.concatenate(parts), np.array([0]), 12 + nodes)
    expected = dense_results(network, 1.3)
    assert_allclose(dense_results(without_copies(network), 1.3), expected, atol=1e-14)


@given(seed=st.integers(0, 10_000))
def test_sinks_are_multiples_of_the_nodes_in_their_place(seed):
    """Nodes 1 to 4 are a loop. A sink has any number of edges, some of them uncertain."""
    generator, nodes = np.random.default_rng(seed), np.arange(1, 5)
    rows = generator.choice(np.arange(5, 11), 7)
    amounts, variables = generator.normal(size=7), generator.choice([CERTAIN, CERTAIN, 0], 7)
    read = generator.integers(0, 5, 7)
    parts = [
        links(np.append(nodes, 1), np.append(nodes - 1, 4), 0.5),
        Entries.build(row=rows, column=read, amount=amounts, variable=variables, factor=amounts),
    ]
    network = Network(11, Entries.concatenate(parts), np.array([0]), np.arange(5, 11))
    smaller, multiples = without_sink_copies(network)
    assert_allclose(dense_results(smaller, 1.3) * multiples[:, None], dense_results(network, 1.3))
    is_copy = (np.bincount(rows)[rows] == 1) & (variables == CERTAIN)
    assert smaller.size == network.size - is_copy.sum()


def test_a_producer_for_one_market_is_taken_out():
    """The source, a market, its producer, and the sink."""
    edges = links(np.array([1, 1, 1, 2, 2, 3]), np.array([0, 0, 1, 1, 2, 2]), [1, 1, 1, 0.5, 2, 8])
    smaller = without_copies(Network(4, edges, np.array([0]), np.array([3])))
    assert smaller.origins.tolist() == [0, 1, 3]
    assert_allclose(dense_results(smaller, 1), [[4]])
