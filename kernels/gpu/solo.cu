// One thread runs one replica: for many replicas of a narrow pack on a small graph.
//
// Word w of thread t is shared word w * GPUSIM_THREADS + t, so a thread never leaves its own bank,
// whichever node it touches, and no thread waits for another.
#include "lane_counts.h"

extern __shared__ gpusim::Quad shared_memory[];

namespace gpusim {

GPUSIM_DEVICE void apply_alone(const Plan& plan, u32 cell_shift, Event event, u32* words) {
    const u32 target = packed_word(event.target, cell_shift) * GPUSIM_THREADS;
    const u32 source = packed_word(other_node(event), cell_shift) * GPUSIM_THREADS;
    const u32 target_word = words[target], source_word = words[source];
    const Ends flips = packed_flips<GPUSIM_LEVELS>(plan, plan.op_masks, cell_shift, event,
                                                   target_word, source_word);
    words[source] = source_word ^ flips.source;
    words[target] = target_word ^ flips.target ^ (target == source ? flips.source : 0);
}

// Steps `from` to `to` - 1 of the four that begin at `first`.
GPUSIM_DEVICE void take_of_four(const Plan& plan, u32 cell_shift, u32 replica, u64 first, u32 from,
                                u32 to, u32* words) {
    Event events[4];
    draw_four<GPUSIM_LEVELS>(plan, replica, first, events);
#pragma unroll
    for (u32 i = 0; i < 4; ++i)
        if (from <= i && i < to) apply_alone(plan, cell_shift, events[i], words);
}

// The ragged ends are taken apart, so that the steps between them have no branch of their own.
GPUSIM_DEVICE void take_steps(const Plan& plan, u32 cell_shift, u32 replica, u64 step, u32 steps,
                              u32* words) {
    u32 from = step % 4, left = from + steps;
    step -= from;
#pragma unroll 1
    while (left) {
        const u32 to = least(left, 4u);
        take_of_four(plan, cell_shift, replica, step, from, to, words);
#pragma unroll 1
        for (from = 0, step += 4, left -= to; left >= 4; step += 4, left -= 4)
            take_of_four(plan, cell_shift, replica, step, 0, 4, words);
    }
}

GPUSIM_DEVICE void record(const Plan& plan, const Work& work, u32 index, u32 sample, u32* words) {
    const Stretch all = {words, GPUSIM_THREADS, plan.nodes, work.cell_shift};
    u32* const counts = sample_counts(plan, work, sample, index);
    for (u32 lane = 0; lane < plan.lanes; ++lane) counts[lane] = count_lane(all, lane, 0, 1);
    if (u64* const totals = window_counts(plan, work, sample)) {
        // Staggered, so that a warp adds to neighbouring totals instead of queueing at one.
        u32 bit = threadIdx.x % all.bits();
        for (u32 left = all.bits(); left; --left, bit = bit + 1 == all.bits() ? 0 : bit + 1)
            count_node(plan, all, 0, bit, totals);
    }
}

// The budget is in steps.
extern "C" __global__ void __launch_bounds__(256, 2)
advance(const Plan any_plan, const Work any_work, i32 budget) {
    const Plan plan = specialised(any_plan);
    const Work work = specialised(any_work);
    if (grid_thread() >= work.size) return;
    const u32 index = u32(grid_thread()), replica = work.replicas[index];
    Cursor cursor = work.cursors[index];
    if (cursor.sample == plan.samples) return;

    u32* const words = reinterpret_cast<u32*>(shared_memory) + threadIdx.x;
    u32* const saved = work.states + index * work.state_words;
    const u32 size = u32(work.state_words);
    for (u32 word = 0; word < size; ++word) words[word * GPUSIM_THREADS] = saved[word];
    while (budget > 0 && cursor.sample < plan.samples) {
        const u32 steps = u32(least(cursor.left, u64(budget)));
        if (steps) take_steps(plan, work.cell_shift, replica, cursor.step, steps, words);
        cursor.step += steps;
        cursor.left -= steps;
        if (cursor.left) break;
        record(plan, work, index, cursor.sample, words);
        next_sample(plan, replica, cursor);
        budget -= i32(steps + work.record_cost);
    }
    for (u32 word = 0; word < size; ++word) saved[word] = words[word * GPUSIM_THREADS];
    save_cursor(plan, work, index, cursor);
}

}  // namespace gpusim
