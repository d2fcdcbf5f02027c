"""Which layout a batch takes: the estimate's choice at first, and on a long job the fastest."""

import logging
from dataclasses import dataclass, field

from gpusim.engine.backends.gpu.layout import Layout

LONG_SECONDS = 3.0  # The card's time on one kind of job before other layouts are worth compiling.
TRIAL_SECONDS = 0.25  # The least time for which each is watched.
_RIVALS = 3
_HOPELESS = 2.5  # Times the best estimate. A whole batch in such a layout would lose too much.
_NEARLY = 1.25
_COMPILE_SECONDS = 0.5


def shortlist(estimates: dict[Layout, float]) -> list[Layout]:
    """The best by estimate, then its rivals: other kernels before other sizes of block."""
    ranked = sorted(estimates, key=estimates.__getitem__)
    kinds: dict[object, Layout] = {}
    sizes: dict[object, Layout] = {}
    for layout in ranked:
        if estimates[layout] <= _HOPELESS * estimates[ranked[0]]:
            kinds.setdefault(layout.variant._replace(threads=0), layout)
            sizes.setdefault(layout.variant, layout)
    return list(dict.fromkeys([*list(kinds.values())[:_RIVALS], *sizes.values()]))[: 1 + _RIVALS]


@dataclass
class _Trial:
    """A time counts against its own estimate, so that unlike batches can be compared."""

    layouts: list[Layout]
    taken: dict[Layout, float] = field(default_factory=dict)
    estimated: dict[Layout, float] = field(default_factory=dict)

    def untimed(self) -> list[Layout]:
        first, *rivals = self.layouts
        wanted = {first: LONG_SECONDS} | dict.fromkeys(rivals, TRIAL_SECONDS)
        return [layout for layout in wanted if self.taken.get(layout, 0) < wanted[layout]]

    def times(self, estimates: dict[Layout, float]) -> dict[Layout, float]:
        return {it: estimates[it] * self.taken[it] / self.estimated[it] for it in self.layouts}

    def choose(self, estimates: dict[Layout, float]) -> Layout:
        if not (untimed := self.untimed()):
            times = self.times(estimates)
            return min(times, key=times.__getitem__)
        hopeless = estimates[untimed[0]] > _HOPELESS * estimates[self.layouts[0]]
        return self.layouts[0] if hopeless else untimed[0]


@dataclass
class _Shape:
    """What is known of jobs that have the same layouts, whatever their rates and times."""

    trials: list[_Trial] = field(default_factory=list)
    lost: float = 0.0  # Estimated seconds, by keeping to the layouts that are compiled already.

    def nearest(self, estimates: dict[Layout, float]) -> tuple[_Trial, bool]:
        """A trial, and whether this batch is like those that it was begun for."""
        trial = min(self.trials, key=lambda trial: estimates[trial.layouts[0]])
        return trial, estimates[trial.layouts[0]] <= _NEARLY * min(estimates.values())


class Tuner:
    """One card's. `estimates` has the seconds of a batch in every layout that could run it."""

    def __init__(self, card: int) -> None:
        self._card = card
        self._shapes: dict[object, _Shape] = {}
        self.verdicts: list[str] = []

    def _shape(self, nodes: int, estimates: dict[Layout, float]) -> _Shape:
        return self._shapes.setdefault((nodes, *estimates), _Shape())

    def choose(self, nodes: int, estimates: dict[Layout, float]) -> Layout:
        shape = self._shape(nodes, estimates)
        if shape.trials:
            trial, alike = shape.nearest(estimates)
            if alike:
                return trial.choose(estimates)
            shape.lost += estimates[trial.layouts[0]] - min(estimates.values())
            if shape.lost < _COMPILE_SECONDS:
                return trial.layouts[0]
        shape.trials.append(_Trial(shortlist(estimates)))
        shape.lost = 0.0
        return shape.trials[-1].layouts[0]

    def record(
        self, nodes: int, estimates: dict[Layout, float], layout: Layout, seconds: float
    ) -> None:
        trial, alike = self._shape(nodes, estimates).nearest(estimates)
        if not (alike and trial.untimed()):
            return
        trial.taken[layout] = trial.taken.get(layout, 0) + seconds
        trial.estimated[layout] = trial.estimated.get(layout, 0) + estimates[layout]
        if trial.untimed():
            return
        times, winner = trial.times(estimates), trial.choose(estimates)
        if len(times) > 1:
            gain = times[trial.layouts[0]] / times[winner]
            against = f"{gain:.2f} times as fast as the first tried" if gain > 1 else "tried first"
            self.verdicts.append(
                f"Of {len(times)} layouts timed on {nodes:,} nodes, the fastest was {winner.name} "
                f"({against})."
            )
            logging.getLogger("gpusim").info(f"GPU {self._card}: {self.verdicts[-1]}")
