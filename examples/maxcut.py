"""The semidefinite relaxation of MaxCut, rounded to a cut as by Goemans and Williamson.

Maximise <L, Y> / 4 over the positive semidefinite Y with a unit diagonal, where L is the graph's Laplacian.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian

import proxcg
from proxcg import functions as fn

rng = np.random.default_rng(0)
n = 200
edges = np.triu(rng.random((n, n)) < 0.04, 1)
L = laplacian(sparse.csr_array(1.0 * (edges | edges.T)))

diagonal = sparse.eye_array(n * n, format="csr")[:: n + 1]  # Picks the diagonal from the flattened Y.
problem = proxcg.Problem(f=fn.Point(1.0), g=fn.Spectrahedron(trace=n, n=n), g_smooth=fn.Linear(-L / 4), B=-diagonal)
result = proxcg.solve(problem)

# Y comes factored, with a unit vector for each vertex. A random hyperplane splits those in two.
vectors = result.y.u * np.sqrt(result.y.s)
sides = np.sign(vectors @ rng.normal(size=(result.y.rank, 100)))
best = np.max(np.sum(sides * (L @ sides), axis=0)) / 4

print(result.message)
print(
    f"Y has rank {result.y.rank}. Of {edges.sum()} edges, {best:.0f} are cut; no cut exceeds {-result.lower_bound:.1f}."
)
