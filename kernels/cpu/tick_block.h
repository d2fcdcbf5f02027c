// draw_tick() for a block of steps, as one short loop for each of its parts.
#pragma once

#include <bitset>

#include "code_words.h"
#include "op_search.h"

namespace gpusim {

#if defined(GPUSIM_VECTOR_MATH)
typedef VectorMath BlockMath;
#else
typedef ScalarMath BlockMath;  // The compiler vectorises the loop as best it can.
#endif

struct alignas(64) TickBlock {
    u32 clocks[BLOCK_STEPS];
    u32 ops[BLOCK_STEPS];
};

// Runs `common` over a block, a vector of steps at a time, and then `seldom` on each step that it
// marked in the mask that it returned. The first loop has no branch to mispredict.
template <class Common, class Seldom>
GPUSIM_INLINE void for_each_step(Common common, Seldom seldom) {
    constexpr u32 ROWS = 32, COLUMNS = BLOCK_STEPS / ROWS, WIDTH = sizeof(BlockMath::Word) / 4;
    BlockMath::Word marks[COLUMNS / WIDTH] = {};
    for (size_t row = 0; row < ROWS; ++row)
        for (size_t i = 0; i < COLUMNS / WIDTH; ++i)
            marks[i] += marks[i] - common(row * COLUMNS + i * WIDTH);
    u32 columns[COLUMNS], any = 0;
    std::memcpy(columns, marks, sizeof columns);
    for (const u32 rows : columns) any |= rows;
    for (u32 column = 0; any && column < COLUMNS; ++column)
        for (u32 rows = columns[column]; rows; rows &= rows - 1)
            seldom(u32(std::bitset<ROWS>(rows ^ (0 - rows)).count()) * COLUMNS + column);
}

class TickSource {
    typedef BlockMath::Word Word;

  public:
    TickSource(const Plan& plan, bool needs_ops)
        : codes(plan.seed), plan_(plan), search_(plan), searches_(needs_ops) {}

    // `first` is a multiple of BLOCK_STEPS.
    GPUSIM_NOINLINE void draw(u32 replica, u64 first, TickBlock& block) {
        u32* const words = codes.block(replica, first);
        if (searches_) search_.find(words, BLOCK_STEPS, block.ops);
        find_clocks(replica, first, words, block);
        if (is_weighted(plan_)) weigh(replica, first, words, block.clocks);
    }

    CodeWords codes;

  private:
    // Here and below, a copy of the plan cannot alias the stores.
    GPUSIM_NOINLINE void find_clocks(u32 replica, u64 first, const u32* words,
                                     TickBlock& __restrict block) const {
        const Plan plan = plan_;
        for_each_step(
            [&](size_t i) {
                const Word code = load<Word>(words + i);
                store(block.clocks + i, common_clock<BlockMath>(plan, code));
                return BlockMath::at_least(code, plan.spread.end_code);
            },
            [&](u32 i) {
                const Tick tick = rare_tick(plan_, replica, first + i);
                block.clocks[i] = tick.clock;
                block.ops[i] = tick.op;
            });
    }

    // The scattered reads have a loop of their own, so that those around it run on vectors.
    GPUSIM_NOINLINE void weigh(u32 replica, u64 first, u32* words, u32* __restrict clocks) const {
        const Plan plan = plan_;
        if (draws_coins(plan))
            fill_words(plan.seed, replica, STREAM_COIN_HIGH, first, BLOCK_STEPS, words);
        alignas(64) u32 entries[BLOCK_STEPS];
        for (size_t i = 0; i < BLOCK_STEPS; i += sizeof(Word) / 4)
            store(entries + i, alias_index<BlockMath>(plan, load<Word>(clocks + i)));
        GPUSIM_UNROLL(8)
        for (u32& entry : entries) entry = plan.aliases.entries[entry];
        const u32 coin_shift = (32 - plan.coin_bits) % 32;
        for_each_step(
            [&](size_t i) {
                const Word entry = load<Word>(entries + i);
                const Word coin = load<Word>(words + i) << coin_shift;
                store(clocks + i, toss<BlockMath>(plan, load<Word>(clocks + i), entry, coin));
                return is_tie<BlockMath>(plan, entry, coin);
            },
            [&](u32 i) {
                clocks[i] = break_tie(plan_, replica, first + i, clocks[i], entries[i]);
            });
    }

    const Plan& plan_;
    OpSearch search_;
    bool searches_;
};

}  // namespace gpusim
