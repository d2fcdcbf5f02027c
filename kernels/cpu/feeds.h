// A feed supplies one block of events after another: each one's clock, operation and two ends.
#pragma once

#include "buffer.h"
#include "tick_block.h"

namespace gpusim {

// Attacks come from cells past the nodes that are always compromised. There are several, because
// a two-way update stores to its source, and the next attack would wait for that store.
constexpr u32 OUTSIDE_CELLS = 16;

inline size_t all_clocks(const Plan& plan) { return 2 * size_t(plan.nodes) + plan.spread.clocks; }

inline bool fits_list(const Plan& plan) {
    return plan.nodes <= 60000 && all_clocks(plan) <= 1u << 19;
}

// For graphs that fit in cache: the ends of every clock are listed outright, in 16 bits each.
// Where the list is long, or wide cells push it out of the nearest cache, it is read ahead, in a
// pass of its own.
template <bool ReadAhead>
class ListFeed {
  public:
    GPUSIM_NOINLINE ListFeed(const Plan& plan, bool needs_ops, u32 first_outside)
        : ticks_(plan, needs_ops), list_(all_clocks(plan)) {
        for (u32 clock = 0; clock < all_clocks(plan); ++clock) {
            const Ends ends = locate(plan, clock, first_outside + clock % OUTSIDE_CELLS);
            list_[clock] = ends.target | ends.source << 16;
        }
    }

    GPUSIM_NOINLINE void move_to(u32 replica, u64 first, bool) {
        ticks_.draw(replica, first, block_);
        if constexpr (ReadAhead) {
            const u32* __restrict list = list_.data();
            GPUSIM_UNROLL(8)
            for (u32 i = 0; i < BLOCK_STEPS; ++i) pairs_[i] = list[block_.clocks[i]];
        }
    }

    // Held by value in the loop that applies it, where any store might alias a member.
    struct View {
        const TickBlock& block;
        const u32* pairs;

        GPUSIM_INLINE Ends ends(size_t i) const {
            const u32 pair = pairs[ReadAhead ? i : block.clocks[i]];
            return {pair & 0xFFFF, pair >> 16};
        }
        GPUSIM_INLINE void prefetch(size_t, const u8*, size_t) const {}
    };
    View view() const { return {block_, ReadAhead ? pairs_ : list_.data()}; }
    CodeWords& codes() { return ticks_.codes; }

  private:
    TickBlock block_;
    u32 pairs_[BLOCK_STEPS];
    TickSource ticks_;
    Buffer<u32> list_;
};

// For larger graphs: ends are read from the rows. The feed stays one block ahead, so that the next
// block's rows arrive from memory while this one is applied.
class RowFeed {
    static constexpr u32 CELL_LEAD = 16;  // how many steps ahead a node's cell is prefetched

  public:
    GPUSIM_NOINLINE RowFeed(const Plan& plan, bool needs_ops, u32 first_outside)
        : ticks_(plan, needs_ops), plan_(plan) {
        for (u32 i = 0; i < BLOCK_STEPS; ++i) outside_[i] = first_outside + i % OUTSIDE_CELLS;
    }

    // `follows` says that the last block was the one just before `first`.
    GPUSIM_NOINLINE void move_to(u32 replica, u64 first, bool follows) {
        if (!follows) draw_next(replica, first);
        current_ ^= 1;
        read_rows();
        draw_next(replica, first + BLOCK_STEPS);
    }

    struct View {
        const TickBlock& block;
        const RowFeed& feed;
        const u32* rows;

        GPUSIM_INLINE Ends ends(size_t i) const { return {feed.targets_[i], feed.sources_[i]}; }
        GPUSIM_INLINE void prefetch(size_t i, const u8* cells, size_t cell_bytes) const {
            GPUSIM_PREFETCH(rows + feed.next_positions_[i]);
            if (cell_bytes == 0) return;  // Bits are few enough to stay in cache.
            GPUSIM_PREFETCH(cells + feed.targets_[i + CELL_LEAD] * cell_bytes);
            GPUSIM_PREFETCH(cells + feed.sources_[i + CELL_LEAD] * cell_bytes);
        }
    };
    View view() const { return {blocks_[current_], *this, plan_.rows}; }
    CodeWords& codes() { return ticks_.codes; }

  private:
    void draw_next(u32 replica, u64 first) {
        TickBlock& next = blocks_[current_ ^ 1];
        ticks_.draw(replica, first, next);
        const Plan plan = plan_;
        for (u32 i = 0; i < BLOCK_STEPS; ++i)
            next_positions_[i] = u32(slot_position(plan, spread_slot(plan, next.clocks[i])));
    }

    // The scattered reads have a loop of their own, so that the choice after them vectorises.
    void read_rows() {
        const Plan plan = plan_;
        const TickBlock& block = blocks_[current_];
        Ends slots[BLOCK_STEPS];
        if (plan.row_shift == 0) {
            GPUSIM_UNROLL(8)
            for (u32 i = 0; i < BLOCK_STEPS; ++i)
                store(slots + i, load<u64>(plan.rows + next_positions_[i] - 1));
        } else {
            for (u32 i = 0; i < BLOCK_STEPS; ++i)
                slots[i] = slot_ends(plan, spread_slot(plan, block.clocks[i]));
        }
        for (u32 i = 0; i < BLOCK_STEPS; ++i) {
            const Ends ends = choose_ends(plan, block.clocks[i], outside_[i], slots[i]);
            targets_[i] = ends.target;
            sources_[i] = ends.source;
        }
    }

    TickBlock blocks_[2];
    u32 targets_[BLOCK_STEPS + CELL_LEAD] = {}, sources_[BLOCK_STEPS + CELL_LEAD] = {};
    u32 next_positions_[BLOCK_STEPS], outside_[BLOCK_STEPS];
    TickSource ticks_;
    const Plan& plan_;
    u32 current_ = 0;
};

}  // namespace gpusim
