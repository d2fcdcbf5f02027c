"""The tables give each clock its rate. These checks add up the codes exactly; none samples."""

from dataclasses import replace
from fractions import Fraction

import networkx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import gpusim
from gpusim.engine.alias import alias_table
from gpusim.engine.event_driven.ticks import exponential
from gpusim.engine.lanes import pack_masks, pack_state, unpack_state
from gpusim.engine.uniformized.clocks import ClockKind, build_clocks, clock_kind
from gpusim.engine.uniformized.operations import (
    MAX_RATE_RATIO,
    build_operations,
    pack_points,
)
from gpusim.engine.uniformized.step_law import poisson_law
from gpusim.model.network import Network
from gpusim.model.rates import Points, product_grid
from support.engine import random_network
from support.shared import shared_file


def alias_shares(table):
    """Each item's share of all cells, in cells."""
    kept = table.cuts / 2.0**64
    return kept + np.bincount(table.aliases, 1 - kept, len(kept))


weights = st.one_of(st.just(0.0), st.floats(1e-9, 1e3), st.sampled_from([1.0, 1 - 1e-10, 2.0]))


@given(st.lists(st.lists(weights, min_size=1, max_size=30).filter(any), min_size=1, max_size=5))
def test_alias_tables_keep_every_weight_to_a_part_in_a_million(runs):
    table = alias_table(np.concatenate(runs), np.array([len(run) for run in runs]))
    expected = np.concatenate([np.array(run) / sum(run) * len(run) for run in runs])
    np.testing.assert_allclose(alias_shares(table), expected, rtol=1e-6, atol=0)


@pytest.mark.parametrize("shape", ["nearly even", "one giant", "heavy tail"])
def test_rounding_does_not_pile_up_in_a_long_alias_table(shape):
    size, random = 500_000, np.random.default_rng(0)
    values = {
        "nearly even": np.append(np.full(size - 1, 1 - 1.3e-10), 1.001),
        "one giant": np.append(np.full(size - 1, 1e-9), 1),
        "heavy tail": random.pareto(0.9, size) + 1e-3,
    }[shape]
    np.testing.assert_allclose(alias_shares(alias_table(values)), values / values.mean(), rtol=1e-6)


def kind_rates(points):
    alpha, beta, gamma, eta = points.T
    return np.column_stack([beta + eta, alpha, gamma])


def clock_rates(clocks, points):
    """[lane, kind]: how often one clock acts in the lane, going by the codes that it owns."""
    ops = build_operations(clocks, Points.of(points))
    codes = np.diff([0, *ops.end_codes.tolist()]).tolist()
    edges = [-1, *ops.last_rare_codes.tolist()]
    assert edges[-1] == 2**64 - 1
    rare = 2**32 - sum(codes)
    rates = np.zeros((len(points), 3))
    for op, kind in enumerate(np.arange(3).repeat(np.diff(ops.kind_ends, prepend=0))):
        count = clocks.kinds[kind].count
        assert codes[op] % (count << ops.coin_bits) == 0
        share = (codes[op] + Fraction(rare * (edges[op + 1] - edges[op]), 2**64)) / 2**32
        mask = ~ops.masks[op, 1] if kind == 0 else ops.masks[op, 0]
        lanes = np.unpackbits(mask.view(np.uint8), count=len(points), bitorder="little")
        rates[:, kind] += lanes * float(share / count) * ops.total_rate
    return rates


def sized_clocks(nodes, slots):
    node_kind = ClockKind(nodes, nodes, None)
    small = build_clocks(random_network(3, 3))
    return replace(
        small, recovery=node_kind, attack=node_kind, spread=ClockKind(slots, slots, None)
    )


def test_a_tiny_alpha_keeps_its_rate_on_a_hundred_million_arcs():
    points = np.array([[1e-9, 1, 1, 0], [2e-9, 1, 0.999, 0.5]])
    rates = clock_rates(sized_clocks(10**7, 10**8), points)
    np.testing.assert_allclose(rates, kind_rates(points), rtol=1e-9, atol=0)


@pytest.mark.parametrize(("nodes", "coin_bits"), [(4, 13), (2000, 9), (25_000, 7), (50_000, 0)])
def test_bits_left_for_the_coin_cost_no_accuracy(nodes, coin_bits):
    points = np.array([[1e-12, 1, 1, 0], [2e-12, 1, 0.999, 0.5]])
    clocks = sized_clocks(nodes, 2 * nodes)
    clocks = replace(clocks, attack=clock_kind(nodes, np.resize([0.5, 1.5], nodes)))
    assert build_operations(clocks, Points.of(points)).coin_bits == coin_bits
    np.testing.assert_allclose(clock_rates(clocks, points), kind_rates(points), rtol=1e-6, atol=0)


@given(st.integers(2, 40), st.integers(0, 99), st.booleans(), st.sets(st.integers(0, 2)))
def test_an_alias_entry_holds_the_alias_and_the_first_bits_of_the_cut(
    nodes, seed, weighted, uneven
):
    network = random_network(nodes, 3 * nodes, seed, weighted=weighted)
    scales = np.random.default_rng(seed).choice([1e-13, 0.5, 1, 3], (3, nodes))
    clocks = build_clocks(
        Network(network.graph, *(scales[i] if i in uneven else None for i in range(3)))
    )
    assume(clocks.weighted)
    entries, first = clocks.alias_entries
    for clock in range(clocks.count):
        kind = min(clock // nodes, 2)
        table, cell = clocks.kinds[kind].table, clock - kind * nodes
        entry = int(entries[min((clock - first) % 2**32, len(entries) - 1)])
        if table is None or table.aliases[cell] == cell:
            assert entry == 0
        else:
            lead, jump = divmod(entry, 2**clocks.alias_bits)
            assert clock ^ jump == kind * nodes + table.aliases[cell]
            assert lead == int(table.cuts[cell]) >> 32 + clocks.alias_bits


rate = st.one_of(st.just(0.0), st.floats(1e-9, 10))


@given(
    st.integers(1, 10**7),
    st.integers(1, 10**8),
    st.lists(st.tuples(*[rate] * 4), min_size=1, max_size=40),
)
def test_every_lane_gets_its_own_rates(nodes, slots, points):
    points = np.array([(0.1, 0, 0, 0), *points]) * [1, 1, min(1, 100 * nodes / slots), 1]
    points[:, 2] = np.where(points[:, 2] < 1e-9, 0, points[:, 2])
    rates = clock_rates(sized_clocks(nodes, slots), points)
    np.testing.assert_allclose(
        rates * [nodes, nodes, slots],
        kind_rates(points) * [nodes, nodes, slots],
        rtol=1e-6,
        atol=1e-18 * 1e3 * nodes,
    )


@pytest.mark.parametrize("mean", [1e-7, 0.3, 1, 17.5, 1000, 3e6, 2.0**28])
def test_the_step_table_is_the_poisson_law(mean):
    law = poisson_law(mean)
    counts = law.least + np.arange(len(law.last_codes))
    masses = np.diff(law.last_codes, prepend=np.uint64(0)) / 2.0**64
    assert (law.last_codes[1:] >= law.last_codes[:-1]).all()
    assert masses @ counts == pytest.approx(mean, rel=1e-11)
    assert masses @ (counts - mean) ** 2 == pytest.approx(mean, rel=1e-9)
    if mean < 1e4:  # Past this, scipy's own masses lose digits.
        np.testing.assert_allclose(masses, stats.poisson.pmf(counts, mean), rtol=1e-9, atol=1e-18)


def test_a_huge_mean_is_split_into_draws():
    law = poisson_law(1e11)
    assert len(law.last_codes) < 10**6
    median = law.least + np.searchsorted(law.last_codes, 2**63)
    assert law.draws * median == pytest.approx(1e11, abs=law.draws)


def test_the_exponential_is_minus_the_logarithm():
    random = np.random.default_rng(0).integers(2**64, size=10**5, dtype=np.uint64)
    random[:4] = 0, 2**12, 2**63, 2**64 - 1
    np.testing.assert_allclose(
        exponential(random), -np.log1p(-((random >> 12) / 2.0**52)), rtol=1e-15
    )


def slot_arcs(clocks):
    targets = clocks.rows[:, 0].repeat(1 << clocks.row_shift).tolist()
    sources = clocks.rows[:, 1:].ravel().tolist()
    arcs = [(u, v) for u, v in zip(sources, targets, strict=True) if u != v]
    return sorted(arcs + [(v, u) for u, v in arcs] * clocks.two_way)


@given(st.integers(1, 120), st.floats(0, 3), st.booleans(), st.booleans())
def test_rows_hold_every_arc_once(nodes, density, directed, scaled):
    network = random_network(
        nodes, int(density**2 * nodes**2 / 4), directed=directed, scaled=scaled
    )
    sources, targets, _ = network.graph.arcs()
    assert slot_arcs(build_clocks(network)) == sorted(
        zip(sources.tolist(), targets.tolist(), strict=True)
    )


def test_a_hub_takes_several_rows():
    clocks = build_clocks(
        Network(gpusim.graph(networkx.DiGraph((leaf, 0) for leaf in range(1, 100))))
    )
    assert clocks.rows.shape == (25, 5)


def test_padding_is_small_on_a_graph_with_hubs():
    graph = gpusim.graph(shared_file("graphs/as20000102.txt"))
    assert build_clocks(Network(graph)).spread.count <= 1.03 * graph.edges


@given(st.integers(1, 70), st.integers(1, 512))
def test_packed_state_unpacks(nodes, lanes):
    masks = pack_masks(np.random.default_rng(lanes).random((nodes, lanes)) < 0.5)
    assert (unpack_state(pack_state(masks, lanes), nodes, lanes) == masks).all()


def test_packs_keep_very_different_rates_apart():
    clocks = sized_clocks(100, 200)
    assert len(pack_points(product_grid(*["0.1:0.5:0.1"] * 3), clocks, 512)) == 1
    points = product_grid(*["log:1e-5:10:11"] * 3)
    packs = pack_points(points, clocks, 512)
    assert sorted(np.concatenate(packs)) == list(range(len(points)))
    for pack in packs:
        totals = kind_rates(points.rows[pack]) @ [100, 100, 200]
        assert len(pack) <= 512
        assert totals.max() <= MAX_RATE_RATIO * totals.min() * (1 + 1e-12)
