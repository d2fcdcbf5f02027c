// Four steps at a time, since that is what one block of the generator gives.
#pragma once

#include "work.h"

namespace gpusim {

constexpr u32 OUTSIDE = 0xFFFFFFFFu;  // the source of an attack

// Without levels every lane has the same rates, and `op` is itself both masks.
struct Event {
    u32 target, source, op;
};

// `first` is a multiple of 4.
template <bool Levels>
GPUSIM_DEVICE void draw_four(const Plan& plan, u32 replica, u64 first, Event (&events)[4]) {
    const RandomBlock codes = philox(plan.seed, replica, STREAM_CODE, first >> 2);
    bool common = !draws_coins(plan);
#pragma unroll
    for (u32 i = 0; i < 4; ++i) common &= !is_rare(plan, codes.word(i));
    Tick ticks[4] = {};
#pragma unroll
    for (u32 i = 0; i < 4; ++i)
        ticks[i] = {common_clock(plan, codes.word(i)), Levels ? common_op(plan, codes.word(i)) : 0};
    if (plan.coin_bits) {
#pragma unroll
        for (u32 i = 0; i < 4; ++i) {
            const u32 entry = plan.aliases.entries[alias_index(plan, ticks[i].clock)];
            const u32 coin = codes.word(i) << (32 - plan.coin_bits);
            common &= !is_tie(plan, entry, coin);
            ticks[i].clock = toss(plan, ticks[i].clock, entry, coin);
        }
    }
    if (!common) {  // one branch for all four, so that their arithmetic overlaps
        RandomBlock coins = {};
        if (draws_coins(plan)) coins = philox(plan.seed, replica, STREAM_COIN_HIGH, first >> 2);
        // Rolled up to spare registers. The ticks move along, since an index would spill them.
#pragma unroll 1
        for (u32 i = 0; i < 4; ++i) {
            ticks[0] = ticks[1], ticks[1] = ticks[2], ticks[2] = ticks[3];
            ticks[3] = draw_tick(plan, replica, first + i, codes.word(i), coins.word(i));
        }
    }
    // A loop of its own has no branch, so all its reads of the rows are in flight together.
#pragma unroll
    for (u32 i = 0; i < 4; ++i) {
        const Ends ends = locate(plan, ticks[i].clock, OUTSIDE);
        events[i] = {ends.target, ends.source, ticks[i].op};
        if (!Levels) events[i].op = 0u - (ticks[i].clock >= plan.nodes);
    }
}

// The source, or the target where the source is no node.
GPUSIM_DEVICE u32 other_node(Event event) {
    return event.source == OUTSIDE ? event.target : event.source;
}

}  // namespace gpusim
