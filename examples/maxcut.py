"""The semidefinite relaxation of MaxCut on 10,000 vertices, rounded to a cut as by Goemans and Williamson.

Maximise <L, Y> / 4 over the positive semidefinite Y with a unit diagonal, where L is the graph's Laplacian.
As an array, Y would take 800 MB. It is never formed.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian

import proxcg
from proxcg import functions as fn

rng = np.random.default_rng(0)
n = 10_000
edges = sparse.triu(sparse.coo_array((np.ones(4 * n), rng.integers(n, size=(2, 4 * n))), shape=(n, n)), k=1)
L = laplacian(edges + edges.T).tocsr()

# The constraint is x - diag(Y) = 0, and f holds x at 1.
diagonal = proxcg.entries(range(n), range(n), (n, n))
problem = proxcg.Problem(f=fn.Point(1.0), g=fn.Spectrahedron(trace=n, n=n), g_smooth=fn.Linear(-L / 4), B=-diagonal)
result = proxcg.solve(problem, tol=1e-2)

# Y comes factored, with a unit vector for each vertex. A random hyperplane splits those in two.
vectors = result.y.u * np.sqrt(result.y.s)
sides = np.sign(vectors @ rng.normal(size=(result.y.rank, 100)))
best = np.max(np.sum(sides * (L @ sides), axis=0)) / 4

print(result.message)
print(
    f"Y has rank {result.y.rank}. Of {edges.nnz} edges, {best:.0f} are cut; no cut exceeds {-result.lower_bound:.0f}."
)
