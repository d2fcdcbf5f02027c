"""The result over a grid, on one graph or several."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Floats
from gpusim.errors import NotKept
from gpusim.results.base import Result
from gpusim.results.outcome import Outcome
from gpusim.results.provenance import GraphInfo, Provenance
from gpusim.results.simulation import Simulation, settings

if TYPE_CHECKING:
    import pandas
    import xarray
else:
    from gpusim.lazy import pandas, xarray

NO_THEORY = "Theory does not apply to a run with phases: it needs rates and links that stay fixed."


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """Every point on the first graph, then on the next. `sweep[i]` is a Simulation."""

    outcomes: Sequence[Outcome]
    provenance: Provenance
    theory: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Sweep of {len(self)} points, {self.replicas} replicas, seed {self.seed}>"

    def __len__(self) -> int:
        return len(self.outcomes) * len(self.grid)

    def __getitem__(self, index: int) -> Simulation:
        graph, point = divmod(range(len(self))[index], len(self.grid))
        return Simulation(self.outcomes[graph], self.provenance, point)

    def __iter__(self) -> Iterator[Simulation]:
        return (self[index] for index in range(len(self)))

    @cached_property
    def grid(self) -> Floats:
        """[point, rate]: the points that every graph ran."""
        return self.outcomes[0].points.rows

    @property
    def graphs(self) -> list[GraphInfo]:
        return [outcome.graph for outcome in self.outcomes]

    @property
    def seed(self) -> int:
        return self.provenance.seed

    @property
    def backend(self) -> str:
        return self.provenance.backend

    @property
    def finished(self) -> bool:
        """False for a run that was loaded part-way."""
        return self.provenance.finished

    @property
    def method(self) -> str:
        """Both, joined by "+", where packs differ."""
        return "+".join(sorted({pack.method for each in self.outcomes for pack in each.packs}))

    @property
    def replicas(self) -> int:
        """The fewest that any point has."""
        return int(self.columns["replicas"].min())

    @property
    def q(self) -> Floats:
        return self.columns["q"]

    @property
    def q_se(self) -> Floats:
        return self.columns["q_se"]

    @property
    def susceptibility(self) -> Floats:
        """The variance of C after the burn-in, over its mean. NaN where that is 0."""
        if "susceptibility" not in self.columns:
            raise NotKept("This run did not keep that output. Run it with susceptibility=True.")
        return self.columns["susceptibility"]

    @cached_property
    def columns(self) -> dict[str, NDArray[Any]]:
        """The tidy table: a row for each graph and point."""
        parts = [outcome.columns() for outcome in self.outcomes]
        return {
            "graph": np.array([graph.name for graph in self.graphs], object).repeat(len(self.grid)),
            **self.outcomes[0].points.tiled(len(parts)).columns,
            **{name: np.concatenate([part[name] for part in parts]) for name in parts[0]},
            **self.theory,
        }

    @property
    def points(self) -> list[dict[str, Any]]:
        """The same table, by row."""
        rows = zip(*(column.tolist() for column in self.columns.values()), strict=True)
        return [dict(zip(self.columns, row, strict=True)) for row in rows]

    def summary(self) -> dict[str, Any]:
        return {
            **settings(self.outcomes[0], self.provenance),
            "replicas": self.replicas,
            "method": self.method,
            "graphs": [graph.to_dict() for graph in self.graphs],
            **({"theory_note": NO_THEORY} if self.theory and self.outcomes[0].phases else {}),
        }

    def to_dict(self) -> dict[str, Any]:
        """What `gpusim sweep --json` prints."""
        document, recording = self.summary(), self.outcomes[0].recording
        if recording.series or recording.quantiles or recording.trajectories:
            document["times"] = self[0].times.tolist()
        document["graphs"] = [graph.to_dict() | graph.names() for graph in self.graphs]
        rows = zip(self.points, self, strict=True)
        return document | {"points": [row | point.kept_outputs() for row, point in rows]}

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each graph and point, with the summary in `attrs`."""
        from gpusim.results.frames import sweep_frame

        return sweep_frame(self)

    def to_xarray(self) -> "xarray.Dataset":
        """Dimensions graph, alpha, beta, gamma and eta for a product grid; else graph and point."""
        from gpusim.results.frames import sweep_dataset

        return sweep_dataset(self)
