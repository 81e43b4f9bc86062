"""The proximal map of a term that is known only by its linear oracle."""

import math

import numpy as np
import scipy.linalg
from scipy.linalg import blas

from ..._checks import Array
from ..._linalg.matrix import dense, norm
from ..terms import OracleTerm

_DEPENDENT = 1e-13  # An atom this close to the affine hull of the others, relative to its size, lies in it.
_CALLS = 10  # Oracle calls in one step, at the least effort.
_ENTRIES = 2**24  # The atoms may take this many numbers.


class ActiveSet:
    """Minimises g(y) + ||y - z||^2 / (2 * step) over convex combinations of atoms, and asks the oracle for more.

    This is the method of Wolfe, "Finding the nearest point in a polytope" (1976), with g(atom) as the cost of each
    atom. Atoms are kept from call to call, so once they span the right face one oracle call confirms the answer.
    """

    def __init__(self, g: OracleTerm, start: Array) -> None:
        self._g, self._shape, self._dtype = g, start.shape, start.dtype
        self._atoms, self._costs, self._weights = [self._flat(start)], np.array([g.inside(start)]), np.ones(1)
        self._capacity = int(np.clip(_ENTRIES // self._atoms[0].size, 10, 1000))
        self._box = self._atoms[0], self._atoms[0]  # Holds every atom seen, so clipping to it only undoes rounding.
        self._factor()

    def __call__(self, z: Array, step: float, y: Array, effort: int) -> Array:
        """An approximation that is good compared with its distance from `y`, the better the higher the `effort`."""
        target, previous = self._flat(z), self._flat(y)
        point = self._descend(target, step)
        for _ in range(_CALLS * effort):
            direction = (point - target) / step
            atom = dense(self._g.lmo(self._unflat(direction)))
            cost, atom = self._g.inside(atom), self._flat(atom)
            model = float(self._costs @ self._weights)
            gap = direction @ (point - atom) + model - cost
            if gap <= 4e-16 * (np.abs(direction) @ np.abs(atom) + abs(model)):
                break
            self._add(atom, cost)
            before, point = point, self._descend(target, step)
            if 5 * effort**2 * norm(point - before) <= norm(point - previous):
                break
        return self._unflat(np.minimum(np.maximum(point, self._box[0]), self._box[1]))

    def _flat(self, array: Array) -> Array:
        return np.ascontiguousarray(array, self._dtype).reshape(-1).view(float)

    def _unflat(self, vector: Array) -> Array:
        return vector.view(self._dtype).reshape(self._shape)

    def _column(self, point: Array) -> Array:
        """A point with one more coordinate, the same for all, which turns affine hulls into spans."""
        return np.append(point - self._centre, self._lift)

    def _factor(self) -> None:
        self._centre = self._atoms[0]
        self._lift = max(norm(atom - self._centre) for atom in self._atoms) or 1.0
        self._qr = _QR(np.transpose([*map(self._column, self._atoms)]))

    def _add(self, atom: Array, cost: float) -> None:
        if len(self._atoms) >= self._capacity:
            self._merge_oldest()
        self._box, weight = (np.minimum(self._box[0], atom), np.maximum(self._box[1], atom)), 0.0
        while len(self._atoms) > 1 and (shares := self._qr.append(self._column(atom))) is not None:
            # The others can stand in for the atom, at a higher cost. Trade them for it until one runs out.
            weight += self._move_weights(-shares, shares > 1e-9)
        self._atoms.append(atom)
        self._costs, self._weights = np.append(self._costs, cost), np.append(self._weights, weight)
        if len(self._atoms) == 2:  # A fresh start, with coordinates that suit these atoms.
            self._factor()

    def _merge_oldest(self) -> None:
        """Make room: the older half of the atoms gives way to its mean."""
        count = len(self._atoms) // 2
        total = self._weights[:count].sum()
        shares = self._weights[:count] / total
        self._atoms = [shares @ np.array(self._atoms[:count]), *self._atoms[count:]]
        self._costs = np.append(shares @ self._costs[:count], self._costs[count:])
        self._weights = np.append(total, self._weights[count:])
        self._factor()

    def _descend(self, target: Array, step: float) -> Array:
        """The best convex combination that dropping atoms can reach."""
        while len(self._atoms) > 1:
            # The best affine combination, in the coordinates of Q.
            q, r = self._qr.q, self._qr.r
            coordinates = q.T @ self._column(target)
            if self._costs.any():
                coordinates -= step * blas.dtrsv(r, self._costs - self._costs[0], trans=1)
            normal = q[-1]
            coordinates += normal * ((self._lift - normal @ coordinates) / (normal @ normal))
            best = blas.dtrsv(r, coordinates)
            if best.min() > 0:
                self._weights = best
                return self._centre + (q @ coordinates)[:-1]
            self._move_weights(best - self._weights, best <= 0)
        self._weights = np.ones(1)
        return self._atoms[0]

    def _move_weights(self, change: Array, falling: Array) -> float:
        """Add a multiple of `change` that takes one of the `falling` weights to zero, and drop its atom."""
        room = np.full(len(change), math.inf)
        room[falling] = self._weights[falling] / np.maximum(-change[falling], 1e-300)
        index = int(room.argmin())
        self._weights = np.delete(np.maximum(self._weights + room[index] * change, 0.0), index)
        self._costs = np.delete(self._costs, index)
        del self._atoms[index]
        self._qr.delete(index)
        return float(room[index])


class _QR:
    """The thin QR factorisation of a matrix whose columns come and go."""

    def __init__(self, matrix: Array) -> None:
        q, r = scipy.linalg.qr(matrix, mode="economic")
        self._room, self.r = np.asfortranarray(q), np.asfortranarray(r)

    @property
    def q(self) -> Array:
        return self._room[:, : len(self.r)]

    def append(self, column: Array) -> Array | None:
        """Add a column, unless it is a combination of the others: then return the coefficients."""
        q, size = self.q, len(self.r)
        overlap = q.T @ column
        remainder = column - q @ overlap
        if norm(remainder) < 0.1 * norm(column):  # Cancellation calls for a second pass.
            leak = q.T @ remainder
            overlap, remainder = overlap + leak, remainder - q @ leak
        if (height := norm(remainder)) <= _DEPENDENT * norm(column):
            return blas.dtrsv(self.r, overlap)
        if size == self._room.shape[1]:
            self._room = np.asfortranarray(np.hstack([q, q]))
        self._room[:, size] = remainder / height
        r = np.zeros((size + 1, size + 1), order="F")
        r[:size, :size], r[:size, size], r[size, size] = self.r, overlap, height
        self.r = r
        return None

    def delete(self, index: int) -> None:
        size = len(self.r) - 1
        q, r = scipy.linalg.qr_delete(self.q, self.r, index, which="col", overwrite_qr=True, check_finite=False)
        self.r = np.asfortranarray(r[:size])
        if not np.may_share_memory(q, self._room):
            self._room[:, :size] = q[:, :size]
