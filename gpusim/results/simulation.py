"""The result at one parameter point."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpusim.arrays import Floats, Ints
from gpusim.engine.histogram import CountHistogram
from gpusim.engine.tally import Tally
from gpusim.errors import InputError, NotKept
from gpusim.graphs.labels import Labels
from gpusim.model.rates import Rates
from gpusim.results.base import Result
from gpusim.results.intervals import Estimate, variance
from gpusim.results.outcome import Outcome
from gpusim.results.provenance import GraphInfo, Provenance, keyed_by_node

if TYPE_CHECKING:
    import pandas
    import xarray
else:
    from gpusim.lazy import pandas, xarray

QUANTILE_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
_SURVIVAL = ("survival", "survival_se", "mean_given_survival", "mean_given_survival_se")


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """Estimates at one point. Asking for an output that was not kept raises InputError."""

    outcome: Outcome
    provenance: Provenance
    point: int = 0

    def __repr__(self) -> str:
        return (
            f"<Simulation of {self.graph.name!r}: q = {self.q:.6g} ± {self.q_se:.2g}, "
            f"{self.replicas} replicas, seed {self.seed}>"
        )

    @property
    def graph(self) -> GraphInfo:
        return self.outcome.graph

    @property
    def rates(self) -> Rates:
        return self.outcome.points[self.point]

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
        return self.outcome.methods[self.point]

    @property
    def replicas(self) -> int:
        return int(self.outcome.replicas[self.point])

    @property
    def q(self) -> float:
        """The mean of C / N over the samples after the burn-in."""
        return float(self.outcome.q.mean[self.point])

    @property
    def q_se(self) -> float:
        """The standard error of q, from the spread between replicas."""
        return float(self.outcome.q.se[self.point])

    @property
    def q_interval(self) -> tuple[float, float]:
        """A 95% interval for q. If a steady start was not reached, it covers the whole bracket."""
        low, high = self.outcome.q_interval
        return float(low[self.point]), float(high[self.point])

    @property
    def q_bracket(self) -> tuple[float, float]:
        """From a steady start, q by the lower and the upper lane. Equal if all replicas met."""
        return self.q, float(self.outcome.q_upper.mean[self.point])

    @property
    def unmet(self) -> int:
        return int(self.outcome.unmet[self.point])

    @property
    def look_back(self) -> float:
        return float(self.outcome.look_back[self.point])

    @property
    def times(self) -> Floats:
        return self.outcome.schedule.times

    @property
    def _lane(self) -> int:
        return int(self.outcome.places[self.point, 1])

    @property
    def _tally(self) -> Tally | None:
        return self.outcome.tallies[int(self.outcome.places[self.point, 0])]

    def _kept(self, part: str, keyword: str) -> Any:
        if self._tally is None:
            raise NotKept("No replica of this point has finished. Resume the run.")
        if (value := getattr(self._tally, part)) is None:
            raise NotKept(f"This run did not keep that output. Run it with {keyword}=True.")
        return value

    @cached_property
    def mean(self) -> Floats:
        """The mean of C at each time."""
        sums = self._kept("series", "series")[0, :, self._lane]
        return np.asarray(sums.astype(object) / self.replicas, np.float64)

    @cached_property
    def std(self) -> Floats:
        """The standard deviation of C between replicas, at each time."""
        sums, squares = self._kept("series", "series")[:, :, self._lane]
        return np.sqrt(variance(sums, squares, self.replicas))

    @property
    def has_survival(self) -> bool:
        """It is kept with the series, but runs saved by older releases lack it."""
        return self._tally is not None and self._tally.surviving is not None

    @property
    def _surviving(self) -> Ints:
        self._kept("series", "series")
        if not self.has_survival:
            raise NotKept("An older gpusim saved this run, without survival. Run it afresh.")
        return np.asarray(self._kept("surviving", "series")[:, self._lane])

    @cached_property
    def _survival(self) -> Estimate:
        certain = np.full(len(self.times), self.outcome.certain[self.point])
        certain[0] |= self.outcome.start not in ("steady", "random")
        alive = self._surviving
        return Estimate.of(self.replicas, alive, alive, alive, alive, certain=certain)

    @property
    def survival(self) -> Floats:
        """At each time, the share of the replicas in which any node is compromised."""
        return self._survival.mean

    @property
    def survival_se(self) -> Floats:
        return self._survival.se

    @property
    def survival_interval(self) -> tuple[Floats, Floats]:
        """The low and the high end of a 95% interval, at each time."""
        return self._survival.interval()

    @cached_property
    def mean_given_survival(self) -> Floats:
        """At each time, the mean of C over those replicas. NaN where there is none."""
        alive, sums = self._surviving, self._kept("series", "series")[0, :, self._lane]
        return np.asarray(sums / np.where(alive, alive, np.nan), np.float64)

    @cached_property
    def mean_given_survival_se(self) -> Floats:
        alive, (sums, squares) = self._surviving, self._kept("series", "series")[:, :, self._lane]
        errors, order = np.full(len(alive), np.nan), np.argsort(alive)
        for alike in np.split(order, np.flatnonzero(np.diff(alive[order])) + 1):
            if count := int(alive[alike[0]]):
                errors[alike] = np.sqrt(variance(sums[alike], squares[alike], count) / count)
        return errors

    @property
    def dies_out(self) -> bool:
        """Whether survival is worth showing: the run starts from an outbreak that may end."""
        if self.outcome.start in ("secure", "steady") or not self.has_survival:
            return False
        least = self.survival[self.outcome.schedule.first_kept :].min()
        return bool(least < 0.9 or self.rates.alpha == 0)

    def survival_columns(self) -> dict[str, Floats]:
        """Empty if the run did not keep them."""
        return {name: getattr(self, name) for name in _SURVIVAL if self.has_survival}

    def quantile(self, level: float) -> Ints:
        """At each time, the least C that this share of the replicas does not exceed."""
        if not 0 <= level <= 1:
            raise InputError(f"A quantile's level lies between 0 and 1, not at {level}.")
        histogram: CountHistogram = self._kept("quantiles", "quantiles")
        width = len(self.outcome.packs[self.outcome.places[self.point, 0]].points)
        cells = np.arange(len(self.times)) * width + self._lane
        return histogram.quantile(cells, level, self.replicas)

    @property
    def count_law(self) -> tuple[Ints, Floats]:
        """The values of C seen after the burn-in, and the share of the samples at each."""
        histogram: CountHistogram = self._kept("law", "law")
        mine = histogram.cells == self._lane
        return histogram.values[mine], histogram.counts[mine] / histogram.counts[mine].sum()

    @property
    def count_pmf(self) -> Floats:
        """The same law for every C from 0 to N."""
        values, shares = self.count_law
        return np.bincount(values, shares, self.graph.nodes + 1).astype(np.float64)

    @cached_property
    def trajectories(self) -> Ints:
        """[replica, time]: C."""
        runs = self._kept("trajectories", "trajectories")
        paths = [runs[first][:, :, self._lane] for first in sorted(runs)]
        return np.concatenate(paths, dtype=np.int64)

    @property
    def labels(self) -> Labels:
        self._kept("node_counts", "per_node")
        return self.graph.labels or Labels(())

    @cached_property
    def node_probabilities(self) -> Floats:
        """Each node's probability of being compromised after the burn-in, in node order."""
        counts = self._kept("node_counts", "per_node")[:, :, self._lane].sum(axis=0)
        return np.asarray(counts / (self.replicas * self.outcome.schedule.kept))

    @cached_property
    def node_q(self) -> dict[str, float]:
        """The same, by label."""
        return dict(zip(self.labels, self.node_probabilities.tolist(), strict=True))

    def by_node(self) -> dict[Hashable, float]:
        """The same, keyed by the caller's own nodes, as networkx.set_node_attributes takes it."""
        return keyed_by_node(self.labels, self.node_probabilities)

    @property
    def _windows(self) -> Ints:
        """How many samples each window holds."""
        windows = self.outcome.schedule.windows(self.outcome.recording.window)
        return np.bincount(windows[windows >= 0])

    @property
    def window_ends(self) -> Floats:
        """The time of each window's last sample."""
        return self.times[self.outcome.schedule.first_kept + np.cumsum(self._windows) - 1]

    @cached_property
    def window_node_q(self) -> Floats:
        """[window, node]: the node's probability within the window."""
        counts = self._kept("node_counts", "per_node")[:, :, self._lane]
        return np.asarray(counts / (self.replicas * self._windows[:, None]))

    def kept_outputs(self) -> dict[str, Any]:
        """The optional outputs that this run has, under their JSON keys."""
        recording, kept = self.outcome.recording, dict[str, Any]()
        if self._tally is None:
            return kept
        if recording.series:
            kept |= {"mean": self.mean.tolist(), "std": self.std.tolist()}
        if self.has_survival:
            interval = {"survival_interval": np.column_stack(self.survival_interval)}
            for name, values in (self.survival_columns() | interval).items():
                kept[name] = np.where(np.isnan(values), np.array(None), values).tolist()
        if recording.quantiles:
            kept["quantiles"] = {str(p): self.quantile(p).tolist() for p in QUANTILE_LEVELS}
        if recording.law:
            counts, shares = self.count_law
            kept["count_law"] = {"counts": counts.tolist(), "probabilities": shares.tolist()}
        if recording.per_node:
            kept["node_q"] = self.node_q
        if recording.window is not None:
            kept["window_ends"] = self.window_ends.tolist()
            by_node = self.window_node_q.T.tolist()
            kept["window_node_q"] = dict(zip(self.labels, by_node, strict=True))
        if recording.trajectories:
            kept["trajectories"] = self.trajectories.tolist()
        return kept

    def summary(self) -> dict[str, Any]:
        """The estimate, and all that is needed to repeat it."""
        columns = self.outcome.columns().items()
        return {
            **{name: values[self.point : self.point + 1].tolist()[0] for name, values in columns},
            **self.rates._asdict(),
            **self.graph.to_dict(),
            **settings(self.outcome, self.provenance),
        }

    def to_dict(self) -> dict[str, Any]:
        """What `gpusim simulate --json` prints."""
        head = self.summary() | {"q_interval": list(self.q_interval), "times": self.times.tolist()}
        return head | self.kept_outputs() | self.graph.names()

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each time, with the summary in `attrs`."""
        from gpusim.results.frames import simulation_frame

        return simulation_frame(self)

    def to_xarray(self) -> "xarray.Dataset":
        """Every output that was kept, with the summary in `attrs`."""
        from gpusim.results.frames import simulation_dataset

        return simulation_dataset(self)


def settings(outcome: Outcome, provenance: Provenance) -> dict[str, Any]:
    """What all the points of a run share."""
    schedule = outcome.schedule
    return {
        "seed": provenance.seed,
        "backend": provenance.backend,
        "initial": provenance.initial,
        "t_end": schedule.t_end,
        "dt": schedule.dt,
        "burn_in": schedule.burn_in,
        **(outcome.phases.to_dict() if outcome.phases else {}),
        "versions": provenance.versions,
        **provenance.stopping(),
    }
