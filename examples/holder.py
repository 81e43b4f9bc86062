"""Robust regression with the loss |r|^1.3, whose gradient is not Lipschitz but Hölder, with exponent mu = 0.3.

The coefficients lie in a box, handled by its prox, and in an l1.5 ball, handled by its linear oracle.
"""

import numpy as np

import proxcg
from proxcg import functions as fn
from proxcg import theory

rng = np.random.default_rng(0)
A = rng.normal(size=(80, 20)) / np.sqrt(80)
b = A @ rng.uniform(-1, 1, 20) + 0.05 * rng.standard_t(2, size=80)

loss = fn.PowerSum(1.3, A, b)
problem = proxcg.Problem(f=fn.Box(-0.5, 0.5), f_smooth=loss, g=fn.LpBall(1.5, radius=2.5))

result = proxcg.solve(problem, tol=1e-8)
print(f"optimum {result.fun:.6f}. {result.message}")

# Below mu = 1/2 the best penalty grows faster than sqrt(t), and Algorithm 1 chooses it by itself.
delta, rates = theory.default_delta(loss.exponent), theory.rates(loss.exponent)
print(f"Algorithm 1 with delta = {delta:.1f} is proved to have an error of O(t^-{rates.objective:.1f}):")
for t in (100, 1000, 3000):
    run = proxcg.solve(problem, method="proxcg", tol=0, max_iter=t)
    print(f"  t = {t:4}: error {abs(run.fun - result.fun):.1e}, feasibility {run.feasibility:.1e}")
