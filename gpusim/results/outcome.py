"""One job's tallies, read by point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Flags, Floats, Ints
from gpusim.engine.job import Job
from gpusim.engine.plan import Recording
from gpusim.engine.reduction import DRIFT, EXCEEDED, TOTAL
from gpusim.engine.starts import start_name
from gpusim.engine.tally import Tally
from gpusim.engine.work import Pack
from gpusim.model.rates import Points
from gpusim.model.schedule import Schedule
from gpusim.results.intervals import Estimate, variance
from gpusim.results.provenance import GraphInfo, PhaseInfo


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
    start: str  # As start_name gives it.
    packs: Sequence[Pack]
    total_rates: Sequence[float]
    tallies: Sequence[Tally | None]

    exposed: bool = True  # Whether any node can be attacked from outside.
    phases: PhaseInfo | None = None

    @classmethod
    def of(cls, job: Job, tallies: Sequence[Tally | None]) -> "Outcome":
        network = job.network
        return cls(
            GraphInfo.of(network, labels=job.recording.per_node),
            job.points,
            job.schedule,
            job.recording,
            start_name(job.start),
            job.packs,
            [job.total_rate(pack) for pack in range(len(job.packs))],
            tallies,
            job.exposed,
            PhaseInfo.of(job.phases, network, job.schedule.t_end) if job.phases else None,
        )

    @property
    def steady(self) -> bool:
        return self.start == "steady"

    def error_of(self, pack: int, tally: Tally) -> float:
        """What a stopping rule holds against its target, if this were the pack's tally."""
        members, method = self.packs[pack]
        alone = replace(
            self,
            points=self.points.take(members),
            packs=[Pack(np.arange(len(members)), method)],
            tallies=[tally],
        )
        return max(float(estimate.error.max()) for estimate in alone.reported)

    @cached_property
    def places(self) -> Ints:
        """[point]: its pack and its lane."""
        places = np.zeros((len(self.points), 2), np.int64)
        for index, pack in enumerate(self.packs):
            places[pack.points, 0], places[pack.points, 1] = index, np.arange(len(pack.points))
        return places

    def _lanes(self, pack: Pack, upper: bool) -> slice:
        first = len(pack.points) if upper and self.steady else 0
        return slice(first, first + len(pack.points))

    def _by_point(self, read: Callable[[Tally], Any], missing: float) -> NDArray[Any]:
        values = np.full(len(self.points), missing)
        for pack, tally in zip(self.packs, self.tallies, strict=True):
            if tally is not None:
                values[pack.points] = read(tally)
        return values

    @cached_property
    def replicas(self) -> Ints:
        return self._by_point(lambda tally: tally.replicas, 0)

    @cached_property
    def methods(self) -> list[str]:
        return [self.packs[pack].method for pack in self.places[:, 0].tolist()]

    def _estimate(
        self, read: Callable[[Tally, slice, Ints], Estimate], upper: bool = False
    ) -> Estimate:
        """From what `read` gives for each pack's lanes, and the points that they are."""
        whole = Estimate.unknown(len(self.points))
        for pack, tally in zip(self.packs, self.tallies, strict=True):
            if tally is not None:
                whole[pack.points] = read(tally, self._lanes(pack, upper), pack.points)
        return whole

    def _figure(
        self, figure: int, per: int, bounds: tuple[float, float], upper: bool = False
    ) -> Estimate:
        def read(tally: Tally, lanes: slice, points: Ints) -> Estimate:
            return Estimate.of(
                tally.replicas,
                tally.sums[figure, lanes],
                tally.squares[figure, lanes],
                tally.cubes[lanes] if figure == TOTAL and tally.cubes is not None else None,
                tally.nonzero[figure, lanes],
                per=per,
                bounds=bounds,
                certain=self.certain[points],
            )

        return self._estimate(read, upper)

    @cached_property
    def certain(self) -> Flags:
        """Where chance plays no part in C."""
        attacked = (self.points.alpha > 0) & self.exposed
        recovers = self.points.recovery > 0
        spreads = (self.points.gamma > 0) & (self.graph.edges > 0)
        random = self.start == "random"  # A fixed number of drawn nodes fixes C at time 0.
        drawn = attacked & recovers if self.steady else np.full(len(attacked), random)
        if self.phases is not None:
            rates = self.points.alpha, self.points.recovery, self.points.gamma
            later = [
                (rate > 0) & acts for rate, acts in zip(rates, self.phases.acting, strict=True)
            ]
            # A steady start without attacks is secure. With them, a new link may lead further.
            drawn |= self.steady & (later[0] | attacked & later[2])
            attacked, recovers, spreads = later
        if self.steady:
            return ~drawn
        moves = {"secure": attacked, "compromised": recovers}
        still = ~moves.get(self.start, attacked | recovers | spreads) | (self.schedule.t_end == 0)
        return still & ~drawn

    @cached_property
    def q(self) -> Estimate:
        return self._figure(TOTAL, self.schedule.kept * self.graph.nodes, (0, 1))

    @cached_property
    def q_upper(self) -> Estimate:
        if not self.steady:
            return self.q
        return self._figure(TOTAL, self.schedule.kept * self.graph.nodes, (0, 1), True)

    @cached_property
    def q_interval(self) -> tuple[Floats, Floats]:
        """It covers the whole bracket."""
        return self.q.interval()[0], self.q_upper.interval()[1]

    @cached_property
    def drift(self) -> Estimate:
        """q over the later half of the samples after the burn-in, less q over the earlier half."""
        per = max(1, self.schedule.kept // 2) * self.graph.nodes
        return self._figure(DRIFT, per, (-1, 1))

    @cached_property
    def susceptibility(self) -> tuple[Floats, Floats]:
        """The variance of C after the burn-in over its mean, and the standard error of that by the
        delta method. NaN where nothing was ever compromised."""

        def read(tally: Tally) -> tuple[Floats, Floats]:
            assert tally.square_sums is not None
            square, square_squared, mixed = tally.square_sums.astype(object)
            total, total_squared = (
                each[TOTAL, : len(square)].astype(object) for each in (tally.sums, tally.squares)
            )
            count, samples = tally.replicas, tally.replicas * self.schedule.kept
            # To first order, a replica moves it by (up·S − down·TOTAL) / scale.
            up, down = samples * total, samples * square + total**2
            moves = up**2 * square_squared - 2 * up * down * mixed + down**2 * total_squared
            scale = np.where(total > 0, samples * total**2, np.nan).astype(np.float64)
            spread = variance(up * square - down * total, moves, count)
            value = ((samples * square - total**2) * total).astype(np.float64)
            return value / scale, np.sqrt(count * spread) / scale

        value, error = np.full((2, len(self.points)), np.nan)
        for pack, tally in zip(self.packs, self.tallies, strict=True):
            if tally is not None:
                value[pack.points], error[pack.points] = read(tally)
        return value, error

    def exceedance(self, upper: bool = False) -> Estimate:
        """The share of the samples after the burn-in at which C was above the threshold."""
        return self._figure(EXCEEDED, self.schedule.kept, (0, 1), upper)

    def difference(self, reference: int, upper: bool = False) -> Estimate:
        """Each point's q less that of lane `reference` of its own pack, with the paired error.

        That lane must be among Recording.references. `upper` takes each point's upper lane.
        """
        row, rates = self.recording.references.index(reference), self.points
        # The process is monotone: a higher rate here never means less compromise.
        harm = np.array([rates.alpha, -rates.recovery, rates.gamma * (self.graph.edges > 0)])

        def read(tally: Tally, lanes: slice, points: Ints) -> Estimate:
            sums, squares = tally.sums[TOTAL].astype(object), tally.squares[TOTAL].astype(object)
            products, other = tally.products[row, lanes], points[reference % len(points)]
            may_fall = (harm[:, points] < harm[:, [other]]).any(axis=0)
            may_rise = (harm[:, points] > harm[:, [other]]).any(axis=0)
            return Estimate.of(
                tally.replicas,
                sums[lanes] - sums[reference],
                squares[lanes] + squares[reference] - 2 * products.astype(object),
                tally.difference_cubes[row, lanes],
                tally.differing[row, lanes],
                per=self.schedule.kept * self.graph.nodes,
                bounds=(0.0 - may_fall, 1.0 * may_rise),
                certain=self.certain[points] & self.certain[other],
            )

        return self._estimate(read, upper)

    @cached_property
    def differences(self) -> list[Estimate]:
        """From each reference that is a lower lane."""
        lower = range(len(self.packs[0].points))
        return [self.difference(lane) for lane in self.recording.references if lane in lower]

    @property
    def reported(self) -> list[Estimate]:
        """Every figure that has a standard error in the result."""
        above = (
            [] if self.recording.threshold is None else [self.exceedance(), self.exceedance(True)]
        )
        return [self.q, self.q_upper, *map(self.difference, self.recording.references), *above]

    @cached_property
    def unmet(self) -> Ints:
        """The replicas whose two lanes had not met at time 0."""
        return self._by_point(lambda tally: tally.unmet, 0)

    @cached_property
    def look_back(self) -> Floats:
        """How long before time 0 the slowest replica had to start."""
        steps = self._by_point(lambda tally: tally.look_back, np.nan)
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
        if self.recording.susceptibility:
            columns["susceptibility"], columns["susceptibility_se"] = self.susceptibility
        return columns
