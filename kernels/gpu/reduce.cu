// From a batch's counts to its results: the twin of reduce_counts in gpusim/engine/reduction.py.
//
// A thread folds a bounded share of one axis and adds it to the result atomically. Integer sums
// do not depend on their order.
#include "work.h"

namespace gpusim {

struct Counts {
    const u32* values;  // [sample][replica][lane]
    u32 samples, replicas, lanes, points;
    u32 first_kept;
    u32 stripes;  // how many threads share the axis that is folded
};

// One thread's replicas of one sample and point. Neighbouring threads read neighbouring words.
struct Stripe {
    u64 sample;
    u32 point, first;

    GPUSIM_DEVICE explicit Stripe(const Counts& counts) {
        const u64 row = grid_thread() / counts.points;
        point = u32(grid_thread() - row * counts.points);
        sample = row / counts.stripes;
        first = u32(row - sample * counts.stripes);
    }

    GPUSIM_DEVICE u32 value(const Counts& counts, u32 replica) const {
        return counts.values[(sample * counts.replicas + replica) * counts.lanes + point];
    }
};

// figures is [total, drift or exceeded][replica][lane].
extern "C" __global__ void add_figures(Counts counts, i64 threshold, u64* figures) {
    const u64 columns = u64(counts.replicas) * counts.lanes;
    const u64 stripe = grid_thread() / columns, column = grid_thread() % columns;
    if (stripe >= counts.stripes) return;
    const u32 kept = counts.samples - counts.first_kept, half = kept / 2;
    u64 total = 0, drift = 0, exceeded = 0;
    for (u32 i = u32(stripe); i < kept; i += counts.stripes) {
        const u64 value = counts.values[(counts.first_kept + i) * columns + column];
        total += value;
        drift += (i >= kept - half ? value : 0) - (i < half ? value : 0);
        exceeded += i64(value) > threshold;
    }
    atomicAdd(figures + column, total);
    atomicAdd(figures + columns + column, drift);
    atomicAdd(figures + 2 * columns + column, exceeded);
}

// squares is [replica][lane]: the sum of the kept values' squares.
extern "C" __global__ void add_squares(Counts counts, u64* squares) {
    const u64 columns = u64(counts.replicas) * counts.lanes;
    const u64 stripe = grid_thread() / columns, column = grid_thread() % columns;
    if (stripe >= counts.stripes) return;
    u64 sum = 0;
    for (u64 i = counts.first_kept + stripe; i < counts.samples; i += counts.stripes) {
        const u64 value = counts.values[i * columns + column];
        sum += value * value;
    }
    atomicAdd(squares + column, sum);
}

// series is [sum, sum of squares or how many are not 0][sample][point]. extremes is laid out alike,
// and holds the complement of the least value and then the greatest, so that both start from zero.
extern "C" __global__ void add_series(Counts counts, u64* series, u32* extremes) {
    const Stripe stripe(counts);
    if (stripe.sample >= counts.samples) return;
    u64 sum = 0, squares = 0;
    u32 low = ~0u, high = 0, surviving = 0;
    for (u32 replica = stripe.first; replica < counts.replicas; replica += counts.stripes) {
        const u32 value = stripe.value(counts, replica);
        sum += value;
        squares += u64(value) * value;
        surviving += value != 0;
        low = least(low, value);
        high = value > high ? value : high;
    }
    const u64 cells = u64(counts.samples) * counts.points;
    const u64 cell = stripe.sample * counts.points + stripe.point;
    atomicAdd(series + cell, sum);
    atomicAdd(series + cells + cell, squares);
    atomicAdd(series + 2 * cells + cell, u64(surviving));
    atomicMax(extremes + cell, ~low);
    atomicMax(extremes + cells + cell, high);
}

// Value v of a cell goes to bins[offsets[cell] + v]. Pooled cells are points, over kept samples.
extern "C" __global__ void add_bins(Counts counts, u32 pooled, const i64* offsets, u32* bins) {
    const Stripe stripe(counts);
    if (stripe.sample >= counts.samples || (pooled && stripe.sample < counts.first_kept)) return;
    const i64 offset = offsets[(pooled ? 0 : stripe.sample * counts.points) + stripe.point];
    // Runs of one value are added at once: they are common just where a bin is contended.
    u32 previous = 0, run = 0;
    for (u32 replica = stripe.first; replica < counts.replicas; replica += counts.stripes) {
        const u32 value = stripe.value(counts, replica);
        if (run && value != previous) {
            atomicAdd(bins + (offset + previous), run);
            run = 0;
        }
        previous = value;
        ++run;
    }
    if (run) atomicAdd(bins + (offset + previous), run);
}

// paths is [replica][sample][point].
extern "C" __global__ void copy_paths(Counts counts, u32* paths) {
    const Stripe stripe(counts);
    if (stripe.sample >= counts.samples) return;
    for (u32 replica = stripe.first; replica < counts.replicas; replica += counts.stripes)
        paths[(u64(replica) * counts.samples + stripe.sample) * counts.points + stripe.point] =
            stripe.value(counts, replica);
}

}  // namespace gpusim
