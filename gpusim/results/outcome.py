"""One job's tallies, read by point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Flags, Floats, Ints
from gpusim.engine.job import Job
from gpusim.engine.plan import Recording
from gpusim.engine.reduction import DRIFT, EXCEEDED, TOTAL
from gpusim.engine.tally import Tally
from gpusim.engine.units import Pack
from gpusim.model.rates import Points
from gpusim.model.schedule import Schedule
from gpusim.results.provenance import GraphInfo
from gpusim.results.statistics import Estimate, estimate, rarely_seen


@dataclass(frozen=True, eq=False)
class Outcome:
    """Holds nothing of the graph's size. A pack with no tally yet gives NaN.

    From a steady start, estimates come from the lower lanes unless `upper` is set. The two are
    the same wherever the lanes met.
    """

    graph: GraphInfo
    points: Points
    schedule: Schedule
    recording: Recording
    steady: bool
    packs: Sequence[Pack]
    total_rates: Sequence[float]
    tallies: Sequence[Tally | None]

    @classmethod
    def of(cls, job: Job, tallies: Sequence[Tally | None]) -> "Outcome":
        graph = GraphInfo.of(job.network, labels=job.recording.per_node)
        rates = [job.total_rate(pack) for pack in range(len(job.packs))]
        return cls(
            graph, job.points, job.schedule, job.recording, job.steady, job.packs, rates, tallies
        )

    @cached_property
    def places(self) -> Ints:
        """[point]: its pack and its lane."""
        places = np.zeros((len(self.points), 2), np.int64)
        for index, pack in enumerate(self.packs):
            places[pack.points, 0], places[pack.points, 1] = index, np.arange(len(pack.points))
        return places

    def _by_point(
        self, read: Callable[[Tally, slice], Any], missing: Any, upper: bool = False
    ) -> NDArray[Any]:
        """[..., point], from what `read` gives for each pack's lanes."""
        values = np.repeat(np.asarray(missing)[..., None], len(self.points), axis=-1)
        for pack, tally in zip(self.packs, self.tallies, strict=True):
            if tally is not None:
                first = len(pack.points) if upper and self.steady else 0
                values[..., pack.points] = read(tally, slice(first, first + len(pack.points)))
        return values

    def _figure(self, figure: int, per: int, upper: bool = False) -> Estimate:
        def read(tally: Tally, lanes: slice) -> Estimate:
            return estimate(
                tally.sums[figure, lanes], tally.squares[figure, lanes], tally.replicas, per
            )

        return Estimate(*self._by_point(read, [np.nan, np.nan], upper))

    @cached_property
    def replicas(self) -> Ints:
        return self._by_point(lambda tally, _: tally.replicas, 0)

    @cached_property
    def methods(self) -> list[str]:
        return [self.packs[pack].method for pack in self.places[:, 0].tolist()]

    @cached_property
    def q(self) -> Estimate:
        return self._figure(TOTAL, self.schedule.kept * self.graph.nodes)

    @cached_property
    def q_upper(self) -> Estimate:
        return self._figure(TOTAL, self.schedule.kept * self.graph.nodes, upper=True)

    @cached_property
    def drift(self) -> Estimate:
        """q over the later half of the samples after the burn-in, less q over the earlier half."""
        return self._figure(DRIFT, max(1, self.schedule.kept // 2) * self.graph.nodes)

    @cached_property
    def seen(self) -> Ints:
        """The replicas that had any compromise after the burn-in."""
        return self._by_point(lambda tally, lanes: tally.nonzero[TOTAL, lanes], 0)

    @cached_property
    def too_rare(self) -> Flags:
        """Where compromise was possible, but seen too seldom for a standard error."""
        possible = (self.points.alpha > 0) | (self.seen > 0)
        return np.asarray(possible & rarely_seen(self.seen, self.replicas))

    def exceedance(self, upper: bool = False) -> Estimate:
        """The share of the samples after the burn-in at which C was above the threshold."""
        return self._figure(EXCEEDED, self.schedule.kept, upper)

    def exceeding_replicas(self, upper: bool = False) -> Ints:
        return self._by_point(lambda tally, lanes: tally.nonzero[EXCEEDED, lanes], 0, upper)

    def difference(self, reference: int, upper: bool = False) -> Estimate:
        """Each point's q less that of lane `reference` of its own pack, with the paired error.

        That lane must be among Recording.references. `upper` takes each point's upper lane.
        """
        row = self.recording.references.index(reference)

        def read(tally: Tally, lanes: slice) -> Estimate:
            sums, squares = tally.sums[TOTAL].astype(object), tally.squares[TOTAL].astype(object)
            products = tally.products[row, lanes].astype(object)
            return estimate(
                sums[lanes] - sums[reference],
                squares[lanes] + squares[reference] - 2 * products,
                tally.replicas,
                self.schedule.kept * self.graph.nodes,
            )

        return Estimate(*self._by_point(read, [np.nan, np.nan], upper))

    @cached_property
    def unmet(self) -> Ints:
        """The replicas whose two lanes had not met at time 0."""
        return self._by_point(lambda tally, _: tally.unmet, 0)

    @cached_property
    def look_back(self) -> Floats:
        """How long before time 0 the slowest replica had to start."""
        steps = self._by_point(lambda tally, _: tally.look_back, np.nan)
        rates = np.array(self.total_rates)[self.places[:, 0]]
        return np.asarray(steps / np.where(rates > 0, rates, np.inf))

    def columns(self) -> dict[str, NDArray[Any]]:
        """What every point reports besides its rates."""
        columns: dict[str, NDArray[Any]] = {
            "q": self.q.mean,
            "q_se": self.q.se,
            "replicas": self.replicas,
            "method": np.array(self.methods, object),
        }
        if self.steady:
            columns |= {
                "look_back": self.look_back,
                "unmet": self.unmet,
                "q_lower": self.q.mean,
                "q_upper": self.q_upper.mean,
            }
        return columns
