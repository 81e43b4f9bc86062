"""A set of your own: the permutahedron, which has n! vertices and a linear oracle that only sorts.

Find the mixture of rankings that is nearest, in the l1 norm, to some noisy scores.
"""

import numpy as np

import proxcg
from proxcg import functions as fn


class Permutahedron:
    """The convex hull of all orderings of 1, ..., n."""

    def __call__(self, y):
        return 0.0  # The solver stays in the hull of what lmo returns.

    def lmo(self, v):
        return 1.0 + np.argsort(np.argsort(-v))  # The largest weight gets the smallest rank.


scores = np.random.default_rng(0).normal(8, 7, size=15)
result = proxcg.solve(proxcg.Problem(f=fn.L1(center=scores), g=Permutahedron()), tol=1e-6)

print(result.message)
print(f"distance {result.fun:.4f}, at the expected ranks", result.y.round(1))
