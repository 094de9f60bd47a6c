import numpy as np
import pytest
from scipy import sparse

from fastlca.solvers import spectrum


def test_a_long_ring_among_hubs_takes_few_and_sparse_factorisations(monkeypatch):
    """ARPACK gives up on the ring. Both eigenvectors are needed, so the hubs lie either way."""
    size, ring, generator = 3000, 300, np.random.default_rng(0)
    hubs = (300 * generator.random(4 * size) ** 3).astype(int)
    gains = sparse.lil_array((size + ring, size + ring))
    gains[hubs, np.repeat(np.arange(size), 4)] = 0.1
    gains[np.arange(size), np.arange(size) // 10] = 0.01
    gains[0, size - 1] = gains[size - 1, 0] = 0.01
    gains[size + (np.arange(ring) + 1) % ring, size + np.arange(ring)] = 1.0
    gains[size + 1, size] = 1.001**ring
    gains[size, 0] = gains[0, size] = 1e-6
    gains.setdiag(0)
    fills, splu = [], spectrum.sparse_linalg.splu

    def counted(*arguments, **options):
        factors = splu(*arguments, **options)
        fills.append(factors.nnz)
        return factors

    monkeypatch.setattr(spectrum.sparse_linalg, "splu", counted)
    [(_, nodes, block)] = spectrum.loops_of(gains.tocsr())
    gain, shares = spectrum.gain_and_shares(block)
    assert gain == pytest.approx(1.001, rel=1e-10)
    assert shares[nodes >= size] == pytest.approx(1 / ring, rel=1e-6)
    assert 2 <= len(fills) <= 16 and max(fills) < 1.5 * min(fills)
