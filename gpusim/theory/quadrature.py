"""Shrink a distribution over very many degrees to a few hundred weighted points."""

import numpy as np

from gpusim.arrays import Floats

_POINTS_PER_OCTAVE = 10
_SMALL_ENOUGH = 256


def condense(degrees: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Points and weights that give the same E[z^D] for z in [0, 1]. Degrees come sorted."""
    if len(degrees) <= _SMALL_ENOUGH:
        return degrees, weights
    # Octaves count from the least degree, which decides E[z^D] when z is small.
    octaves = np.frexp(degrees - degrees[0])[1]
    cuts = np.flatnonzero(np.diff(octaves)) + 1
    rules = map(_gauss_rule, np.split(degrees, cuts), np.split(weights, cuts))
    points, masses = zip(*rules, strict=True)
    return np.concatenate(points), np.concatenate(masses)


def _gauss_rule(degrees: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The Gauss rule of a discrete measure, by Lanczos."""
    if len(degrees) <= _POINTS_PER_OCTAVE:
        return degrees, weights
    mass, span = weights.sum(), degrees[-1] - degrees[0]
    place = (degrees - degrees[0]) / span
    basis = np.empty((_POINTS_PER_OCTAVE, len(degrees)))
    matrix = np.zeros((_POINTS_PER_OCTAVE, _POINTS_PER_OCTAVE))
    vector, length = np.sqrt(weights), float(np.sqrt(mass))
    for size in range(1, _POINTS_PER_OCTAVE + 1):
        known = basis[:size]
        known[-1] = vector / length
        vector = place * known[-1]
        matrix[size - 1, :size] = known @ vector
        vector -= matrix[size - 1, :size] @ known
        vector -= (known @ vector) @ known  # Again, for what rounding left behind.
        if (length := float(np.linalg.norm(vector))) < 1e-12:
            break
    points, vectors = np.linalg.eigh(matrix[:size, :size])
    return degrees[0] + span * points.clip(0, 1), mass * vectors[0] ** 2
