"""Compressed sensing: a sparse vector from a few measurements with heavy-tailed noise."""

import numpy as np

import proxcg

rng = np.random.default_rng(0)
measurements, unknowns, nonzeros, p = 200, 800, 20, 1.5

A = rng.normal(size=(measurements, unknowns)) / np.sqrt(measurements)
truth = np.zeros(unknowns)
truth[rng.choice(unknowns, nonzeros, replace=False)] = rng.normal(size=nonzeros)
noise = proxcg.synthetic.generalized_gaussian(measurements, p, scale=0.01, rng=rng)

result = proxcg.basis_pursuit(A, A @ truth + noise, np.linalg.norm(noise, p), p=p, tol=1e-6)

print(result.message)
print(f"l1 norm {result.fun:.6f}, and no feasible x has less than {result.lower_bound:.6f}")
print(f"relative error {np.linalg.norm(result.x - truth) / np.linalg.norm(truth):.3f}")
