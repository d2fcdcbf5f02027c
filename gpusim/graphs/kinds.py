"""What kind of link each edge is, where the source says: MemberOf, AdminTo and the like."""

from dataclasses import dataclass

import numpy as np

from gpusim.arrays import Flags, Indices, Ints
from gpusim.graphs import edge_keys

_JOINER = "/"


@dataclass(frozen=True, eq=False)
class Kinds:
    """Edge e is of kind names[codes[e]]. An edge of several kinds has a name such as 'A/B'."""

    codes: Indices
    names: tuple[str, ...]

    def take(self, edges: Ints | Flags) -> "Kinds":
        return Kinds(self.codes[edges], self.names)

    def merged(self, keys: Ints) -> "Kinds":
        """One kind for each distinct key, in rising order of keys."""
        order = np.lexsort((self.codes, keys))
        codes, first = self.codes[order], edge_keys.first_of_each(keys[order])
        starts = np.flatnonzero(first)
        counts = np.diff(starts, append=len(keys))
        names, merged = list(self.names), codes[starts]
        # Each round joins one more kind to the edges that have one, once for each combination.
        for rank in range(1, counts.max(initial=0)):
            edges = np.flatnonzero(counts > rank)
            pairs = edge_keys.pack(merged[edges], codes[starts[edges] + rank], directed=True)
            distinct, which = np.unique(pairs, return_inverse=True)
            merged[edges] = len(names) + which
            for old, new in zip(*edge_keys.ends(distinct), strict=True):
                parts = [*names[old].split(_JOINER), *names[new].split(_JOINER)]
                names.append(_JOINER.join(dict.fromkeys(parts)))
        used, which = np.unique(merged, return_inverse=True)
        return Kinds(which.astype(np.int32), tuple(names[code] for code in used))
