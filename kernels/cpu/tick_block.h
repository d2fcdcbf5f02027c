// draw_tick() for a block of steps, as one short loop for each of its parts.
#pragma once

#include "../events.h"
#include "random_words.h"

namespace gpusim {

constexpr u32 BLOCK_STEPS = 512;
static_assert(BLOCK_STEPS % WORD_GROUP == 0, "a block is made of whole groups of words");

struct alignas(64) TickBlock {
    u32 words[BLOCK_STEPS];
    u32 clocks[BLOCK_STEPS];
    u32 ops[BLOCK_STEPS];

    // `first` is a multiple of BLOCK_STEPS. The plan comes by value so that no store can alias it.
    GPUSIM_NOINLINE void draw(const Plan plan, u32 replica, u64 first, bool needs_ops) {
        fill_words(plan.seed, replica, STREAM_CODE, first, BLOCK_STEPS, words);
        u32 greatest = 0;
        for (u32 i = 0; i < BLOCK_STEPS; ++i) {
            clocks[i] = common_clock(plan, words[i]);
            greatest = words[i] > greatest ? words[i] : greatest;
        }
        if (needs_ops && !plan.clock_ops) find_ops(plan);
        if (is_rare(plan, greatest)) redraw_rare(plan, replica, first);
        if (is_weighted(plan)) {
            fill_words(plan.seed, replica, STREAM_COIN_HIGH, first, BLOCK_STEPS, words);
            for (u32 i = 0; i < BLOCK_STEPS; ++i)
                clocks[i] = weighted_clock(plan, replica, first + i, clocks[i], words[i]);
        }
        if (plan.clock_ops)
            for (u32 i = 0; i < BLOCK_STEPS; ++i) ops[i] = plan.clock_ops[clocks[i]];
    }

  private:
    // Up to here, comparing whole vectors with every boundary beats a look-up for each code.
    static constexpr u32 FEW_OPS = VECTOR_BYTES * 3 / 4;

    GPUSIM_INLINE void find_ops(const Plan& plan) {
        if (plan.spread.end_op > FEW_OPS) {
            for (u32 i = 0; i < BLOCK_STEPS; ++i) ops[i] = common_op(plan, words[i]);
            return;
        }
        constexpr u32 TILE = VECTOR_BYTES, SIGN = 1u << 31;  // AVX2 compares signed numbers only
        for (u32 start = 0; start < BLOCK_STEPS; start += TILE) {
            i32 codes[TILE];
            u32 ahead[TILE] = {};
            for (u32 i = 0; i < TILE; ++i) codes[i] = i32(words[start + i] ^ SIGN);
            for (u32 op = 0; op + 1 < plan.spread.end_op; ++op) {
                const i32 end = i32(plan.op_end_codes[op] ^ SIGN);
                for (u32 i = 0; i < TILE; ++i) ahead[i] += codes[i] < end;
            }
            for (u32 i = 0; i < TILE; ++i) ops[start + i] = plan.spread.end_op - 1 - ahead[i];
        }
    }

    GPUSIM_INLINE void redraw_rare(const Plan& plan, u32 replica, u64 first) {
        for (u32 i = 0; i < BLOCK_STEPS; ++i) {
            if (!is_rare(plan, words[i])) continue;
            const Tick tick = rare_tick(plan, replica, first + i);
            clocks[i] = tick.clock;
            ops[i] = tick.op;
        }
    }
};

}  // namespace gpusim
