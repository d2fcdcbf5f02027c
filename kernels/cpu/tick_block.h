// draw_tick() for a block of steps, as one short loop for each of its parts.
#pragma once

#include <algorithm>
#include <initializer_list>
#include <iterator>

#include "op_search.h"
#include "random_words.h"

namespace gpusim {

constexpr u32 BLOCK_STEPS = 512;
static_assert(BLOCK_STEPS % WORD_GROUP == 0, "a block is made of whole groups of words");

#if defined(GPUSIM_VECTOR_MATH)
typedef VectorMath BlockMath;
#else
typedef ScalarMath BlockMath;  // The compiler vectorises the loop as best it can.
#endif

struct alignas(64) TickBlock {
    u32 clocks[BLOCK_STEPS];
    u32 ops[BLOCK_STEPS];
};

class TickSource {
  public:
    TickSource(const Plan& plan, bool needs_ops)
        : plan_(plan), search_(plan), searches_(needs_ops && !plan.clock_ops) {}

    // `first` is a multiple of BLOCK_STEPS.
    GPUSIM_NOINLINE void draw(u32 replica, u64 first, TickBlock& block) {
        fill_words(plan_.seed, replica, STREAM_CODE, first, BLOCK_STEPS, words_);
        const u32 greatest = find_clocks(block.clocks);
        if (searches_) search_.find(words_, BLOCK_STEPS, block.ops);
        if (is_rare(plan_, greatest)) redraw_rare(replica, first, block);
        if (is_weighted(plan_)) weigh(replica, first, block.clocks);
        if (const u32* clock_ops = plan_.clock_ops)
            for (u32 i = 0; i < BLOCK_STEPS; ++i) block.ops[i] = clock_ops[block.clocks[i]];
    }

  private:
    // Returns the greatest code. Here and below, a copy of the plan cannot alias the stores.
    u32 find_clocks(u32* __restrict clocks) const {
        typedef BlockMath::Word Word;
        const Plan plan = plan_;
        Word greatest = {};
        for (u32 i = 0; i < BLOCK_STEPS; i += sizeof(Word) / 4) {
            const Word code = load<Word>(words_ + i);
            store(clocks + i, common_clock<BlockMath>(plan, code));
            greatest = code > greatest ? code : greatest;
        }
        u32 parts[sizeof(Word) / 4];
        store(parts, greatest);
        return *std::max_element(std::begin(parts), std::end(parts));
    }

    void redraw_rare(u32 replica, u64 first, TickBlock& block) const {
        const u32 first_rare = plan_.spread.end_code;
        for (u32 i = 0; i < BLOCK_STEPS; ++i) {
            if (words_[i] < first_rare) continue;
            const Tick tick = rare_tick(plan_, replica, first + i);
            block.clocks[i] = tick.clock;
            block.ops[i] = tick.op;
        }
    }

    // weighted_clock(), with its branches turned into look-ups by kind.
    void weigh(u32 replica, u64 first, u32* __restrict clocks) {
        static constexpr u64 ALWAYS = ~0ull;
        const u32 nodes = plan_.nodes;
        const u64* cuts[3];
        const u32* aliases[3];
        u32 cell_masks[3], k = 0;
        for (const Kind* kind : {&plan_.recovery, &plan_.attack, &plan_.spread}) {
            cuts[k] = kind->aliases ? kind->alias_cuts : &ALWAYS;
            aliases[k] = kind->aliases ? kind->aliases : &plan_.nodes;  // never chosen
            cell_masks[k++] = kind->aliases ? ~0u : 0;
        }
        fill_words(plan_.seed, replica, STREAM_COIN_HIGH, first, BLOCK_STEPS, words_);
        for (u32 i = 0; i < BLOCK_STEPS; ++i) {
            const u32 clock = clocks[i], coin = words_[i];
            const u32 kind = u32(clock >= nodes) + u32(clock >= 2 * nodes), start = kind * nodes;
            const u32 cell = (clock - start) & cell_masks[kind];
            const u32 cut = high_half(cuts[kind][cell]), alias = start + aliases[kind][cell];
            clocks[i] = alias ^ ((clock ^ alias) & (0u - (coin < cut)));
            if (coin == cut) clocks[i] = weighted_clock(plan_, replica, first + i, clock, coin);
        }
    }

    alignas(64) u32 words_[BLOCK_STEPS];
    const Plan& plan_;
    OpSearch search_;
    bool searches_;
};

}  // namespace gpusim
