"""Complete a 500 x 400 matrix of rank 4 from a fifth of its entries, of which one in twenty is grossly wrong."""

import numpy as np

import proxcg

rng = np.random.default_rng(0)
truth = rng.normal(size=(500, 4)) @ rng.normal(size=(4, 400))
observed = truth + 20 * rng.normal(size=truth.shape) * (rng.random(truth.shape) < 0.05)
observed[rng.random(truth.shape) > 0.2] = np.nan

result = proxcg.complete_matrix(observed, sigma=0.99 * np.linalg.norm(truth, "nuc"), misfit="l1", tol=1e-3)

error = np.linalg.norm(result.y.toarray() - truth) / np.linalg.norm(truth)
print(result.message)
print(f"rank {result.y.rank}, relative error {error:.3f}")
assert result.success
assert error < 0.05
