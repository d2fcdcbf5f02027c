"""The linear systems of Newton's method and of its adjoint."""

from functools import partial

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import LinearOperator, gmres, splu

from gpusim.arrays import Floats
from gpusim.theory.closures import Pressure
from gpusim.theory.wiring import Wiring

_DENSE_NODES = 150
_RESTART, _RESTARTS = 30, 8


class Jacobian:
    """I − J, where J holds the slope of each node's attack in each node's attack."""

    def __init__(self, wiring: Wiring, pressure: Pressure) -> None:
        self._diagonal = 1 - wiring.gather(pressure.up_by_high, pressure.down_by_low)
        self._lower = wiring.matrix(pressure.up_by_low)
        self._upper = wiring.matrix(pressure.down_by_high).T
        self._wiring = wiring

    def solve(
        self, right: Floats, units: Floats, tolerance: float, *, adjoint: bool = False
    ) -> tuple[Floats, bool]:
        """x with (I − J)(units·x) = units·right, or the transpose; and whether it was reached."""
        size, diagonal = len(right), self._diagonal
        lower, upper = (self._lower.T, self._upper.T) if adjoint else (self._lower, self._upper)
        if size <= _DENSE_NODES:
            dense = np.diag(diagonal) - (lower.toarray() + upper.toarray()) * units / units[:, None]
            try:
                return np.linalg.solve(dense, right).astype(np.float64), True
            except np.linalg.LinAlgError:
                return right, False
        jacobi = np.maximum(diagonal, 1)
        stretch, own = units / jacobi, diagonal / jacobi

        def apply(x: Floats) -> Floats:
            stretched = stretch * x
            inflow = np.asarray(lower @ stretched + upper @ stretched)
            return np.asarray(own * x - inflow / units)

        operator = LinearOperator((size, size), apply, dtype=np.float64)
        scale = np.abs(right).max() or 1.0
        iterate = partial(gmres, operator, right / scale, rtol=tolerance, restart=_RESTART)
        x, failed = iterate(maxiter=2)
        # Chains and lattices are where iteration stalls, and also where factors stay sparse.
        if failed and self._wiring.factors_sparsely:
            scaled = diags_array(1 / units) @ (lower + upper) @ diags_array(units)
            try:
                factors = splu((diags_array(diagonal) - scaled).tocsc(), "MMD_AT_PLUS_A", 0.01)
                return factors.solve(right), True
            except RuntimeError:
                pass
        if failed:
            x, failed = iterate(x0=x, maxiter=_RESTARTS)
        return x * scale / jacobi, not failed
