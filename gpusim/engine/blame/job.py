"""A blame job, which executors run like any other work."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from gpusim.arrays import Floats, Ints
from gpusim.engine.backends.base import Backend, Watch
from gpusim.engine.backends.cpu import CpuBackend
from gpusim.engine.blame import plan as plans
from gpusim.engine.blame.dominators import gateways
from gpusim.engine.blame.guide import guide_of
from gpusim.engine.blame.plan import BlamePlan, Findings, run_compiled
from gpusim.engine.blame.setting import Setting
from gpusim.engine.blame.tally import DOUBT, OBJECTIVE, BlameTally
from gpusim.engine.blame.twin import run_twin
from gpusim.engine.work import Batcher, Pack
from gpusim.graphs import edge_keys
from gpusim.model.network import Network
from gpusim.options.shared import EVENT_DRIVEN
from gpusim.resources import require_memory

MAX_REMEDIES = 64
TICK_NANOSECONDS = 60.0
_MOST_RUNS = 2**22  # Times the targets' codes, this stays within 64 bits.
_BATCH_NANOSECONDS = 5e8
_NODE_BYTES = 200  # In one batch, if every node is active.
_WAITING_AMOUNTS = 2**20


class Culprits(NamedTuple):
    """The drop of every item of these kinds. A key is an item."""

    hosts: bool = True
    entries: bool = True
    links: bool = True


class Remedies(NamedTuple):
    """Up to MAX_REMEDIES sets of hosts and links, each removed as a whole.

    Key k is what set contrasts[k, 0] saves beyond set contrasts[k, 1]. There, NO_REMEDY saves
    nothing and PERFECT saves everything.
    """

    sets: tuple[Ints, ...]
    contrasts: Ints


NO_REMEDY, PERFECT = MAX_REMEDIES, MAX_REMEDIES + 1


class Routes(NamedTuple):
    """The part of the objective that comes by each path. A key is odd if its path has a link."""


Subject: TypeAlias = Culprits | Remedies | Routes


class Design(NamedTuple):
    """How one replica is drawn. Any design is exact, but they differ greatly in cost."""

    backwards: bool
    runs: int = 1
    span: float = 0.0  # Forwards in the steady state: the time for which attacks are counted.
    ticks: float = 1e4  # About how many that takes.
    most_ticks: int = 2**62

    def longer(self, factor: float) -> "Design":
        """With at least as many ticks, and about `factor` times as many."""
        if self.span:
            factor = max(factor, 1)
            return self._replace(span=self.span * factor, ticks=self.ticks * factor)
        runs = min(max(round(self.runs * factor), self.runs), _MOST_RUNS)
        return self._replace(runs=runs, ticks=self.ticks * runs / self.runs)


@dataclass(frozen=True, eq=False)
class BlameJob:
    """Some node of the setting must have a stake. Make one with `of`."""

    network: Network  # The setting's. A cluster sends it apart from the job.
    setting: Setting
    subject: Subject
    design: Design
    seed: int
    watched: Ints | None = None  # The only keys to keep, sorted.
    midway: bool = False  # Count half of what is undecided at the look-back as compromised.

    packs = (Pack(np.zeros(1, np.int64), EVENT_DRIVEN),)

    def __post_init__(self) -> None:
        if self.setting.network is not self.network:
            object.__setattr__(self, "setting", replace(self.setting, network=self.network))

    @classmethod
    def of(
        cls, setting: Setting, subject: Subject, design: Design, seed: int, **more: Any
    ) -> "BlameJob":
        return cls(setting.network, setting, subject, design, seed, **more)

    @property
    def nanoseconds(self) -> tuple[float]:
        return (self.design.ticks * TICK_NANOSECONDS,)

    def detached(self) -> "BlameJob":
        return replace(self, network=None)  # type: ignore[arg-type]

    def batcher(self, pack: int, backend: Backend, replicas: int, slots: int) -> Batcher:
        nodes = self.network.nodes
        require_memory(
            slots * _NODE_BYTES * min(nodes, self.design.ticks) + slots * 8 * nodes,
            f"Running {slots} at a time on {nodes:,} nodes",
            "Use fewer threads.",
        )
        most = max(1, int(_BATCH_NANOSECONDS / self.nanoseconds[0]))
        return Batcher(most, partial(self._run_batch, self._plan(backend), backend))

    def _plan(self, backend: Backend) -> BlamePlan:
        setting, design, outbreak = self.setting, self.design, self.setting.outbreak
        # A host that never recovers was still reached by some route, which has to be simulated.
        traced = outbreak is None and isinstance(self.subject, Routes)
        started = setting.started[:0] if traced else setting.started
        roles = np.where(setting.live, plans.PLAIN, plans.CLOSED).astype(np.uint8)
        roles[started] = plans.STARTED
        random = None if outbreak is None else outbreak.random
        return BlamePlan(
            setting.clocks(design.backwards),
            roles,
            started,
            setting.values,
            None if outbreak is None else outbreak.times,
            random.given_chances if random else None,
            setting.exposures,
            guide_of(setting) if design.backwards else None,
            self.seed,
            design.most_ticks,
            design.span,
            setting.look_back,
            self.midway,
            design.runs,
            (random.count or 0) if random else 0,
            **self._mark_tables(backend),
        )

    def _mark_tables(self, backend: Backend) -> dict[str, Any]:
        setting, subject, backwards = self.setting, self.subject, self.design.backwards
        if isinstance(subject, Routes):
            return {"mark_kind": plans.ROUTES, "watched": self.watched}
        if isinstance(subject, Remedies):
            if (key := (id(subject.sets), backwards)) not in setting.kept:
                setting.kept[key] = subject.sets, _remedy_tables(setting, subject.sets, backwards)
            return {"mark_kind": plans.REMEDIES, **setting.kept[key][1]}
        tables = subject._asdict() | {"mark_kind": plans.CULPRITS}
        tables["links"] = setting.arcs(backwards).links if subject.links else None
        if setting.outbreak is None and (backwards or len(setting.started)):
            if gateways not in setting.kept:
                setting.kept[gateways] = gateways(setting, backend)
            tables["dominators"], tables["gates"] = setting.kept[gateways]
        return tables

    def _amounts(self, found: Findings) -> tuple[Ints, Floats]:
        keys, amounts = found.keys, found.amounts
        if isinstance(self.subject, Remedies):
            saved = np.zeros(PERFECT + 1)
            saved[keys], saved[PERFECT] = amounts, found.objective
            amounts = np.subtract(*saved[self.subject.contrasts.T])
            keys = np.arange(len(amounts))
        elif self.watched is not None:
            wanted = _among(keys, self.watched)
            keys, amounts = keys[wanted], amounts[wanted]
        return (
            np.concatenate([keys, (OBJECTIVE, DOUBT)]),
            np.concatenate([amounts, (found.objective, found.doubt)]),
        )

    def _run_batch(
        self, plan: BlamePlan, backend: Backend, replicas: range, slot: int, watch: Watch
    ) -> BlameTally:
        tallies: list[BlameTally] = []
        waiting: list[Findings] = []
        size = done = 0

        def deliver(found: Findings) -> None:
            nonlocal size, done
            keys, amounts = self._amounts(found)
            waiting.append(found._replace(keys=keys, amounts=amounts))
            size, done = size + len(keys), done + 1
            if size >= _WAITING_AMOUNTS or done == len(replicas):
                tallies[:] = [sum(tallies, _tally(waiting, plan))]
                waiting.clear()
                size = 0
            watch.check(done / len(replicas))

        if isinstance(backend, CpuBackend):
            run_compiled(backend, plan, replicas, deliver, watch)
        else:
            run_twin(plan, replicas, deliver, watch)
        return tallies[0]


def _among(keys: Ints, ordered: Ints) -> Any:
    if len(ordered) and ordered[-1] - ordered[0] < 100 * (len(keys) + len(ordered)):
        return np.isin(keys, ordered, kind="table")
    return edge_keys.locate(ordered, keys) >= 0


def _remedy_tables(setting: Setting, sets: tuple[Ints, ...], backwards: bool) -> dict[str, Any]:
    network = setting.network
    by_node, by_link = np.zeros(network.nodes, np.uint64), np.zeros(network.graph.edges, np.uint64)
    for bit, items in enumerate(sets):
        by_node[~setting.without(items).live] |= np.uint64(1 << bit)
        by_link[items[items >= network.nodes] - 2 * network.nodes] |= np.uint64(1 << bit)
    by_arc = by_link[setting.arcs(backwards).links] if by_link.any() else None
    return {"node_remedies": by_node, "arc_remedies": by_arc}


def _tally(replicas: list[Findings], plan: BlamePlan) -> BlameTally:
    routes = {}
    for spellings in (iter(found.spellings) for found in replicas):
        for place in spellings:
            assert plan.watched is not None
            hosts = tuple(next(spellings) for _ in range(next(spellings)))
            routes[int(plan.watched[place])] = hosts[::-1] if plan.backwards else hosts
    keys, amounts, *_ = zip(*replicas, strict=True)
    return BlameTally(
        len(replicas),
        *BlameTally.filed(np.concatenate(keys), np.concatenate(amounts)),
        sum(found.ticks for found in replicas),
        sum(found.undecided > 0 for found in replicas),
        max(found.waited for found in replicas),
        routes,
    )
