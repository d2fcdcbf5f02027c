// One batch on a device. gpusim/engine/backends/gpu/structs.py mirrors these layouts.
//
// A track is one replica, or one slice of its lanes where the whole would not fit in shared
// memory. Its state gives each node a cell of 2^cell_shift bits, with one lane in each bit.
#pragma once

#include "../events.h"

#define GPUSIM_DEVICE __device__ __forceinline__

namespace gpusim {

// Where a track stands, so that a launch can end anywhere.
struct Cursor {
    u64 step;
    u64 left;  // steps before the next sample
    u32 sample;
    u32 node;  // the first that this sample has yet to record
};

// Added up over tracks and launches.
struct Progress {
    u64 finished, steps;
};

struct Work {
    const u32* replicas;
    const u64* look_backs;
    Cursor* cursors;
    u32* states;       // [track][word]
    u32* counts;       // [sample][replica][lane], zero at first
    u64* node_counts;  // [window][node][point]
    Progress* progress;
    u32* own_states;  // [replica][word], each laid out like plan.initial; may be null
    u64 state_words;  // a multiple of 4
    u32 size;         // replicas
    u32 slices;       // tracks for each replica
    u32 cell_shift;
    u32 claims;        // entries in a team's table of claims, a power of two
    u32 record_nodes;  // recorded at a time, a multiple of 32
    u32 record_cost;   // of that many, out of a launch's budget
};

// The widest access that one thread can make.
struct alignas(16) Quad {
    u32 a, b, c, d;
};

// Copies with constants in place of the arguments that this module was compiled for, which the
// compiler carries through the shared headers. gpusim/engine/backends/gpu/source.py defines them.
// Writing to a kernel's own parameters would move them to the stack on some cards.
GPUSIM_DEVICE Plan specialised(const Plan& given) {
    Plan plan = given;
    plan.two_way = GPUSIM_TWO_WAY;
    plan.row_shift = GPUSIM_ROW_SHIFT;
    if (GPUSIM_SOLO) plan.mask_words = 1;
    return plan;
}

GPUSIM_DEVICE Work specialised(const Work& given) {
    Work work = given;
    work.cell_shift = GPUSIM_CELL_SHIFT;
    return work;
}

template <class Number>
GPUSIM_DEVICE Number least(Number a, Number b) {
    return a < b ? a : b;
}

GPUSIM_DEVICE u64 grid_thread() { return u64(blockIdx.x) * blockDim.x + threadIdx.x; }

GPUSIM_DEVICE void prefetch_word([[maybe_unused]] const u32* word) {
#ifdef __CUDA_ARCH__
    asm volatile("prefetch.L2 [%0];" : : "l"(word));
#endif
}

GPUSIM_DEVICE u32* sample_counts(const Plan& plan, const Work& work, u32 sample, u32 index) {
    return work.counts + (u64(sample) * work.size + index) * plan.lanes;
}

// Null where this sample adds to no window.
GPUSIM_DEVICE u64* window_counts(const Plan& plan, const Work& work, u32 sample) {
    if (!plan.windows || plan.windows[sample] < 0) return nullptr;
    return work.node_counts + u64(plan.windows[sample]) * plan.nodes * plan.points;
}

GPUSIM_DEVICE void next_sample(const Plan& plan, u32 replica, Cursor& cursor) {
    cursor.node = 0;
    if (++cursor.sample < plan.samples) cursor.left = interval_steps(plan, replica, cursor.sample);
}

GPUSIM_DEVICE void save_cursor(const Plan& plan, const Work& work, u32 track, Cursor cursor) {
    atomicAdd(&work.progress->steps, cursor.step - work.cursors[track].step);
    if (cursor.sample == plan.samples) atomicAdd(&work.progress->finished, u64(1));
    work.cursors[track] = cursor;
}

}  // namespace gpusim
