"""Node labels: always text, but stored as numbers where that is all they are."""

from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import overload

import numpy as np

from gpusim.arrays import Indices
from gpusim.errors import InputError


class Labels(Sequence[str]):
    """Distinct labels in node order."""

    def __init__(self, values: range | Sequence[str]) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [str(value) for value in self._values[index]]
        return str(self._values[index])

    def __iter__(self) -> Iterator[str]:
        return map(str, self._values)

    def positions(self, wanted: Iterable[object], where: str) -> Indices:
        """The node of each label. `where` names their origin in the error for an unknown one."""
        lookup = {label: node for node, label in enumerate(self)}
        found = []
        for label in map(str, wanted):
            if label not in lookup:
                near = ", ".join(map(repr, get_close_matches(label, lookup)))
                hint = f" Nearest: {near}." if near else ""
                raise InputError(f"{where}: the graph has no node {label!r}.{hint}")
            found.append(lookup[label])
        return np.array(found, dtype=np.int32)
