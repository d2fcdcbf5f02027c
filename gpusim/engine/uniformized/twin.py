"""Uniformization in numpy, vectorised across replicas: the twin of kernels/events.h."""

import numpy as np

from gpusim.arrays import Ints, Words32, Words64
from gpusim.engine.backends.base import Batch, Watch
from gpusim.engine.lanes import pack_state, unpack_state
from gpusim.engine.philox import Stream, philox, step_words, wide_words
from gpusim.engine.uniformized.operations import ATTACK, RECOVERY, SPREAD
from gpusim.engine.uniformized.plan import UniformizedPlan

CHUNK_EVENTS = 2**15  # Drawn at a time, over all replicas.


def interval_steps(plan: UniformizedPlan, replicas: Words64, sample: int) -> Words64:
    law = plan.step_laws[sample + 1 == plan.schedule.samples if sample else 2]
    blocks = np.arange(law.draws)[:, None] << 32 | sample
    return law.draw(wide_words(plan.seed, replicas, Stream.INTERVAL, blocks))


def draw_ticks(
    plan: UniformizedPlan, replicas: Words64, first: Words64, count: int
) -> tuple[Ints, Ints, Ints]:
    """[step, replica]: each tick's kind, its clock within that kind, and its operation."""

    def fresh_words(stream: Stream, ticks: tuple[Ints, ...]) -> Words64:
        steps, which = ticks
        return philox(plan.seed, replicas[which], stream, first[which] + steps.astype(np.uint64))

    operations = plan.operations
    sizes = np.array([kind.count for kind in plan.clocks.kinds], np.uint64)
    codes = step_words(plan.seed, replicas, Stream.CODE, first, count)
    ops = np.searchsorted(operations.end_codes, codes, side="right")

    rare = np.nonzero(ops == len(operations.end_codes))
    fresh = fresh_words(Stream.RARE, rare)
    ops[rare] = np.searchsorted(operations.last_rare_codes, fresh[0] << 32 | fresh[1])

    kinds = np.arange(3).repeat(np.diff(operations.kind_ends, prepend=0))[ops]
    clocks = ((codes >> operations.coin_bits) % sizes[kinds]).astype(np.int64)
    size = sizes[kinds[rare]]
    clocks[rare] = (fresh[2] * size + (fresh[3] * size >> 32)) >> 32

    if plan.clocks.weighted:
        if operations.coin_bits:
            coins = codes << 64 - operations.coin_bits
        else:
            coins = step_words(plan.seed, replicas, Stream.COIN_HIGH, first, count) << 32
        cuts, aliases = np.zeros_like(coins), clocks.copy()
        for index, kind in enumerate(plan.clocks.kinds):
            if kind.table:
                cells = clocks[mine := kinds == index]
                cuts[mine], aliases[mine] = kind.table.cuts[cells], kind.table.aliases[cells]
        known = np.uint64(plan.coin_mask << 32)
        coins &= known
        tied = np.nonzero(coins == cuts & known)
        fresh = fresh_words(Stream.COIN_LOW, tied)
        coins[tied] |= (fresh[0] << 32 | fresh[1]) & ~known
        clocks = np.where(coins < cuts, clocks, aliases)
    return kinds, clocks, ops


def _locate(plan: UniformizedPlan, kinds: Ints, clocks: Ints) -> tuple[Ints, Ints]:
    """Targets and sources. Node N is the outside, which is always compromised."""
    rows = plan.clocks.rows
    row, column = np.divmod(np.where(kinds == SPREAD, clocks, 0), rows.shape[1] - 1)
    targets = np.where(kinds == SPREAD, rows[row, 0], clocks)
    sources = np.select(
        [kinds == RECOVERY, kinds == ATTACK], [clocks, plan.nodes], rows[row, column + 1]
    )
    return targets, sources


class _Ensemble:
    def __init__(self, plan: UniformizedPlan, batch: Batch) -> None:
        self.plan = plan
        self.replicas = batch.replicas.astype(np.uint64)
        self.step = -batch.look_backs
        words = plan.operations.masks.shape[-1]
        self.state = np.zeros((len(self.replicas), plan.nodes + 1, words), "<u4")
        self.state[:, -1] = 0xFFFFFFFF
        if batch.states is not None:
            for state, row in zip(self.state, batch.states, strict=True):
                state[:-1] = unpack_state(row, plan.nodes, plan.lanes)
        elif plan.initial is not None:
            self.state[:, :-1] = unpack_state(plan.initial, plan.nodes, plan.lanes)
        # One more operation, which does nothing, serves replicas that are waiting for the others.
        idle = np.array([[[0] * words, [0xFFFFFFFF] * words]], "<u4")
        self.masks = np.concatenate([plan.operations.masks, idle])

    def advance(self, steps: Words64) -> None:
        count = int(steps.max())
        kinds, clocks, ops = draw_ticks(self.plan, self.replicas, self.step, count)
        ops[np.arange(count, dtype=np.uint64)[:, None] >= steps] = -1
        offsets = np.arange(len(steps)) * (self.plan.nodes + 1)
        targets, sources = (ends + offsets for ends in _locate(self.plan, kinds, clocks))
        x, masks = self.state.reshape(-1, self.state.shape[-1]), self.masks
        if x.shape[1] == 1:  # numpy indexes flat arrays much faster.
            x, masks = x[:, 0], masks[..., 0]
        for v, u, sets, keeps in zip(targets, sources, masks[ops, 0], masks[ops, 1], strict=True):
            target, source = x[v], x[u]
            carried = (target | source) & sets
            if self.plan.clocks.two_way:
                x[u] = source | carried
            x[v] = (target | carried) & keeps
        self.step += steps

    def record(self, counts: Words32, node_counts: Ints | None) -> None:
        plan = self.plan
        chunk = max(1, 2**22 // (plan.nodes * plan.lanes))
        for start in range(0, len(counts), chunk):
            cells = self.state[start : start + chunk, :-1]
            if plan.lanes == 1:
                bits = (cells & 1).astype(np.uint8)
            else:
                bits = np.unpackbits(cells.view(np.uint8), -1, plan.lanes, "little")
            counts[start : start + chunk] = bits.sum(axis=1, dtype=np.uint32)
            if node_counts is not None:
                node_counts += bits[..., : plan.points].sum(axis=0, dtype=np.int64)


def run_uniformized(
    plan: UniformizedPlan, batch: Batch, counts: Words32, node_counts: Ints, watch: Watch
) -> None:
    ensemble = _Ensemble(plan, batch)
    chunk = max(4, CHUNK_EVENTS // len(batch.replicas))
    for sample in range(plan.schedule.samples):
        steps = interval_steps(plan, ensemble.replicas, sample) + batch.look_backs * (sample == 0)
        while steps.any():
            watch.check()
            ensemble.advance(taken := np.minimum(steps, chunk))
            steps = steps - taken
        window = -1 if plan.windows is None else plan.windows[sample]
        ensemble.record(counts[:, sample], node_counts[window] if window >= 0 else None)
        watch.check(sample / plan.schedule.samples)
    if batch.states is not None:
        batch.states[:] = [pack_state(state[:-1], plan.lanes) for state in ensemble.state]
