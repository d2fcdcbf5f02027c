"""Values of q over parameter points, and the layout that their shape suggests."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Flags, Floats
from gpusim.model.rates import Rates

_MOST_PANELS = 30


class Layer(NamedTuple):
    """One method's q as [graph, point], NaN where it has none, and a band around it."""

    q: Floats
    band: tuple[Floats, Floats] | None = None
    band_label: str = ""


class Panel(NamedTuple):
    graph: int
    title: str
    members: Flags  # By point.


@dataclass(frozen=True, eq=False)
class GridPlot:
    """The first layer is the answer, and the others are drawn beside it."""

    graphs: Sequence[str]
    points: Floats
    layers: Mapping[str, Layer]
    notes: list[str] = field(default_factory=list)

    def rate(self, name: str) -> Floats:
        return self.points[:, Rates._fields.index(name)]

    @cached_property
    def values(self) -> dict[str, Floats]:
        return {name: np.unique(self.rate(name)) for name in Rates._fields}

    @cached_property
    def varying(self) -> list[str]:
        """The rates that take several values, the one with most first."""
        names = (name for name, values in self.values.items() if len(values) > 1)
        return sorted(names, key=lambda name: -len(self.values[name]))

    @property
    def fixed(self) -> dict[str, float]:
        return {name: float(each[0]) for name, each in self.values.items() if len(each) == 1}

    @property
    def is_product(self) -> bool:
        """Whether the points fill over half of the grid that their values span."""
        return 2 * len(np.unique(self.points, axis=0)) > math.prod(map(len, self.values.values()))

    def facets(self, rates: Sequence[str]) -> tuple[list[Panel], int]:
        """A panel for each graph and each value of these rates, and how many go in a row."""
        sizes = [len(self.values[name]) for name in rates]
        while len(self.graphs) * math.prod(sizes) > _MOST_PANELS and max(sizes, default=0) > 2:
            sizes[sizes.index(max(sizes))] -= 1
        chosen = []
        for name, size in zip(rates, sizes, strict=True):
            values = self.values[name]
            chosen.append(values[np.linspace(0, len(values) - 1, size).round().astype(int)])
            if size < len(values):
                self.notes.append(f"{size} of the {len(values):,} values of {name} are shown")
        panels = []
        for graph, *values in product(range(len(self.graphs)), *chosen):
            members = np.ones(len(self.points), bool)
            for name, value in zip(rates, values, strict=True):
                members &= self.rate(name) == value
            where = ", ".join(f"{n} {v:.4g}" for n, v in zip(rates, values, strict=True))
            lines = [self.graphs[graph] * (len(self.graphs) > 1), where]
            panels.append(Panel(graph, "\n".join(filter(None, lines)), members))
        rectangular = sizes and sizes[-1] < len(panels) > 3 and sizes[-1] <= 6
        columns = sizes[-1] if rectangular else row_length(len(panels))
        # Two short rows side by side are better than a tall, thin table.
        return panels, 2 * columns if rectangular and len(
            panels
        ) >= 2 * columns**2 and columns <= 3 else columns


def row_length(panels: int) -> int:
    return panels if panels <= 3 else min(6, math.ceil(math.sqrt(panels)))


def is_logarithmic(values: Floats) -> bool:
    """Whether rising values are spaced more evenly on a log scale, over a wide range."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 20 * values[0]:
        return False
    linear, log = (np.diff(scale).max() / np.ptp(scale) for scale in (values, np.log(values)))
    return bool(log < linear)


def spans_decades(q: Floats) -> bool:
    """Whether a linear scale would flatten much of the picture against zero."""
    seen = q[np.isfinite(q)]
    return bool(len(seen) and seen.min() > 0 and np.quantile(seen, 0.4) < seen.max() / 50)
