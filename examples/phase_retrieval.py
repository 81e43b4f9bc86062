"""Phase retrieval by PhaseLift: a complex image of 32 x 32 pixels from the intensities of its masked transforms.

The intensities |P u|^2 are linear in Y = u u*. Among the positive semidefinite Y that explain them, the one of least
trace is that. Neither Y, of 1,024 x 1,024 entries, nor P is ever formed.
"""

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator

import proxcg
from proxcg import functions as fn

rng = np.random.default_rng(0)
rows, columns = np.mgrid[-1:1:32j, -1:1:32j]
image = (0.2 + (np.hypot(rows, columns) < 0.7)) * np.exp(4j * rows * columns)
masks, n = np.exp(2j * np.pi * rng.random((8, 32, 32))), image.size

P = LinearOperator(
    (masks.size, n),
    matvec=lambda u: fft.fft2(masks * u.reshape(image.shape), norm="ortho").ravel(),
    rmatvec=lambda v: np.sum(masks.conj() * fft.ifft2(v.reshape(masks.shape), norm="ortho"), axis=0).ravel(),
    dtype=complex,
)
intensities = np.abs(P @ image.ravel()) ** 2

# Any bound on the trace will do, if it is not too small.
g = fn.Spectrahedron(trace=intensities.sum(), at_most=True)
problem = proxcg.Problem(f=fn.Point(intensities), g=g, g_smooth=fn.Linear(sparse.eye_array(n)), B=-proxcg.rank_one(P))
result = proxcg.solve(problem, tol=1e-3)

# The leading eigenvector is the image, but for one overall phase.
found = result.y.u[:, 0] * np.sqrt(result.y.s[0])
found = found * np.sign(np.vdot(found, image))
print(result.message)
print(f"The image is recovered with an error of {np.linalg.norm(found - image.ravel()) / np.linalg.norm(image):.1e}.")
