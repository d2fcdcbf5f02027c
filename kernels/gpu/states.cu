// Moves states into tracks and out again, with one thread for each word of a track.
#include "work.h"

namespace gpusim {

struct TrackWord {
    u64 track, word;
    u32 index;       // of the replica
    u32 first_lane;  // of the word
    bool in_use;     // or else padding
    u64 packed;      // its place in a replica's whole state, which is laid out like plan.initial

    GPUSIM_DEVICE TrackWord(const Plan& plan, const Work& work) {
        track = grid_thread() / work.state_words;
        word = grid_thread() - track * work.state_words;
        index = u32(track) / work.slices;
        in_use = word * 32 < u64(plan.nodes) << work.cell_shift;
        const u32 word_shift = work.cell_shift > 5 ? work.cell_shift - 5 : 0;
        const u64 row = word >> word_shift;
        const u32 slice = u32(track) % work.slices;
        const u32 column = (slice << word_shift) + u32(word - (row << word_shift));
        first_lane = 32 * column;
        packed = row * plan.mask_words + column;
    }

    GPUSIM_DEVICE u32& own_word(const Plan& plan, const Work& work) const {
        return work.own_states[index * ((u64(plan.nodes) * plan.lane_bits + 31) / 32) + packed];
    }
};

// Puts every track at its first step.
extern "C" __global__ void start(Plan plan, Work work) {
    const TrackWord at(plan, work);
    if (at.track >= u64(work.size) * work.slices) return;
    const u64 look_back = work.look_backs[at.index];
    if (at.word == 0) {
        const u64 left = look_back + lead_in_steps(plan, work.replicas[at.index]);
        work.cursors[at.track] = {0 - look_back, left, 0, 0};
    }
    u32 initial = 0;
    if (at.in_use && work.own_states)
        initial = at.own_word(plan, work);
    else if (at.in_use && plan.initial)
        initial = plan.initial[at.packed];
    work.states[grid_thread()] = initial;
}

// Hands back the final states. A kernel without levels also sets the bits that are no lane.
extern "C" __global__ void finish(Plan plan, Work work) {
    const TrackWord at(plan, work);
    if (at.track >= u64(work.size) * work.slices || !at.in_use) return;
    u32 lanes = 0;
    for (u32 bit = 0; bit < 32; ++bit)
        lanes |= u32(((at.first_lane + bit) & (plan.lane_bits - 1)) < plan.lanes) << bit;
    at.own_word(plan, work) = work.states[grid_thread()] & lanes;
}

}  // namespace gpusim
