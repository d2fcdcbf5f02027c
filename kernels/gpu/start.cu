// Puts every track at its first step, with one thread for each word of state.
#include "work.h"

namespace gpusim {

extern "C" __global__ void start(Plan plan, Work work) {
    const u64 track = grid_thread() / work.state_words;
    if (track >= u64(work.size) * work.slices) return;
    const u64 word = grid_thread() - track * work.state_words;
    const u32 index = u32(track) / work.slices, slice = u32(track) % work.slices;
    if (word == 0) work.cursors[track] = {0 - work.look_backs[index], work.look_backs[index], 0, 0};

    u32 initial = 0;
    if (plan.initial && word * 32 < u64(plan.nodes) << work.cell_shift) {
        const u32 word_shift = work.cell_shift > 5 ? work.cell_shift - 5 : 0;
        const u64 row = word >> word_shift, column = word - (row << word_shift);
        initial = plan.initial[row * plan.mask_words + (slice << word_shift) + column];
    }
    work.states[grid_thread()] = initial;
}

}  // namespace gpusim
