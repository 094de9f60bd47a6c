"""Check draws against a solver that shares nothing with fastlca's."""

import numpy as np
from scipy import sparse

import fastlca as fl
from fastlca.model.demand import demand_vector
from tests.analysis.montecarlo.systems import worst_error

_MOST_TERMS = 1500


def checked_error(database, result, *, can_factorise=True):
    """The worst error of the first and last draws, and of the first that each solver finished.

    The reference is the plain power series, which is quicker than a factorisation. Where that does
    not converge, it is SuperLU, unless the factors would be too dense: that draw is then left out.
    """
    _, firsts = np.unique(result.solved_by, return_index=True)
    errors = []
    for index in sorted({0, len(result.samples) - 1, *firsts.tolist()}):
        error = _error_by_series(database, result, index)
        if error is None and can_factorise:
            error = worst_error(database, result, [index])
        if error is not None:
            errors.append(error)
    assert errors, "no draw could be checked"
    return np.max(errors)


def _error_by_series(database, result, index):
    """Relative to the sum of the absolute contributions; None if the series does not converge."""
    drawn = fl.draw(database, result.seed, index, **result.settings)
    producers = fl.System(database).ordering.producers
    matrix = drawn.technosphere[:, producers]
    made = matrix.diagonal()
    inputs = sparse.csr_array((sparse.diags_array(made) - matrix) @ sparse.diags_array(1 / made))
    term = np.column_stack([demand_vector(drawn, demand) for demand in result.demands])
    supply, size = term.copy(), np.abs(term)
    for _ in range(_MOST_TERMS):
        term = inputs @ term
        supply += term
        size += np.abs(term)
        if (np.abs(term) <= 1e-13 * size).all():
            break
    else:
        return None
    scaling = supply / made[:, None]
    chosen = database.categories.index.get_indexer(result.outputs.index)
    burdens = (drawn.characterization[chosen] @ drawn.biosphere)[:, producers]
    error = np.abs(result.samples[index].T - burdens @ scaling)
    return (error / (abs(burdens) @ np.abs(scaling) + 1e-300)).max()
