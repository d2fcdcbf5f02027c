// One replica's nodes, CellBits to a node with one lane in each bit.
#pragma once

#include "../events.h"
#include "buffer.h"
#include "lane_counts.h"

namespace gpusim {

inline size_t state_words(const Plan& plan) {
    return (size_t(plan.nodes) * plan.lane_bits + 31) / 32;
}

// Between LaneBits to a node and a byte to a node, eight nodes at a time, in loops that vectorise.
template <u32 LaneBits>
struct NarrowLanes {
    typedef typename Bits<LaneBits>::Type Eight;
    static constexpr u64 ONES = ((1ull << LaneBits) - 1) * LOW_BITS,
                         TWOS = ((1ull << 2 * LaneBits) - 1) * 0x0001000100010001ull,
                         FOURS = ((1ull << 4 * LaneBits) - 1) * 0x0000000100000001ull;
    static constexpr u32 GAP = 8 - LaneBits;

    static void widen(const void* __restrict packed, size_t words, u8* __restrict cells) {
        for (size_t i = 0; i < words * (4 / LaneBits); ++i) {
            u64 bits = load<Eight>(static_cast<const u8*>(packed) + i * LaneBits);
            bits = (bits | bits << 4 * GAP) & FOURS;
            bits = (bits | bits << 2 * GAP) & TWOS;
            store(cells + 8 * i, (bits | bits << GAP) & ONES);
        }
    }

    static void narrow(const u8* __restrict cells, size_t words, void* __restrict packed) {
        for (size_t i = 0; i < words * (4 / LaneBits); ++i) {
            u64 bits = load<u64>(cells + 8 * i) & ONES;
            bits = (bits | bits >> GAP) & TWOS;
            bits = (bits | bits >> 2 * GAP) & FOURS;
            store(static_cast<u8*>(packed) + i * LaneBits, Eight(bits | bits >> 4 * GAP));
        }
    }
};

template <u32 CellBits>
class State {
  public:
    // `outside` more cells follow the nodes, and are always compromised.
    GPUSIM_NOINLINE State(const Plan& plan, u32 outside)
        : plan_(plan),
          bytes_(whole_tiles((size_t(plan.nodes) * CellBits + 7) / 8)),
          outside_bytes_(outside * std::max<size_t>(CELL, 1)),
          cells_(bytes_ + outside_bytes_) {}

    GPUSIM_NOINLINE ~State() {}

    u8* cells() const { return cells_.data(); }
    size_t bytes() const { return bytes_; }
    u32 first_outside() const { return u32(bytes_ * 8 / CellBits); }

    // `packed` is laid out as Plan::initial, and null for all secure.
    GPUSIM_NOINLINE void load_from(const u32* packed) {
        const size_t used = packed ? (size_t(plan_.nodes) * CellBits + 7) / 8 : 0;
        if (packed && plan_.lane_bits == CellBits)
            std::memcpy(cells(), packed, used);
        else if (packed)
            with_narrow_lanes([&](auto way) { way.widen(packed, state_words(plan_), cells()); });
        std::memset(cells() + used, 0, bytes_ - used);
        std::memset(cells() + bytes_, 0xFF, outside_bytes_);
    }

    GPUSIM_NOINLINE void store_to(u32* packed) const {
        if (plan_.lane_bits == CellBits)
            std::memcpy(packed, cells(), 4 * state_words(plan_));
        else
            with_narrow_lanes([&](auto way) { way.narrow(cells(), state_words(plan_), packed); });
    }

    GPUSIM_NOINLINE void count(u32* counts) const {
        if constexpr (CellBits == 1) {
            counts[0] = count_bits(cells(), bytes_);
        } else if (CellBits == 8 && plan_.lanes <= 2) {
            for (u32 lane = 0; lane < plan_.lanes; ++lane)
                counts[lane] = count_byte_lane(cells(), plan_.nodes, lane);
        } else if (CellBits <= 32 && plan_.nodes * CELL <= FEW_BYTES) {
            count_node_by_node(counts);
        } else {
            LaneCounter<CellBits> counter;
            counter.add(cells(), plan_.nodes * CELL);
            counter.read(plan_.lanes, counts);
        }
    }

  private:
    static constexpr size_t CELL = CellBits / 8, FEW_BYTES = 100;

    template <class Action>
    void with_narrow_lanes(Action action) const {
        if constexpr (CellBits == 8) {
            if (plan_.lane_bits == 1) action(NarrowLanes<1>());
            if (plan_.lane_bits == 2) action(NarrowLanes<2>());
            if (plan_.lane_bits == 4) action(NarrowLanes<4>());
        }
    }

    // For narrow cells, where reading out the bit-sliced counters would cost more than it saves.
    GPUSIM_NOINLINE void count_node_by_node(u32* counts) const {
        constexpr u32 LANES = std::min(CellBits, 32u);
        u32 sums[LANES] = {}, bits[LANES];
        for (u32 lane = 0; lane < LANES; ++lane) bits[lane] = 1u << lane;
        for (size_t node = 0; node < plan_.nodes; ++node) {
            const u32 cell = load<u32>(cells() + node * CELL);
            GPUSIM_UNROLL(1)  // so that it is vectorised, and not unrolled first
            for (u32 lane = 0; lane < LANES; ++lane) sums[lane] += cell & bits[lane] ? 1 : 0;
        }
        std::copy_n(sums, std::min(LANES, plan_.lanes), counts);
    }

    const Plan& plan_;
    size_t bytes_, outside_bytes_;
    Buffer<u8> cells_;
};

// Applies one event. `masks` holds the lanes to set, and then those to keep.
template <u32 CellBits, bool TwoWay>
GPUSIM_INLINE void apply(u8* cells, Ends ends, const u8* masks) {
    const size_t target = ends.target, source = ends.source;
    constexpr size_t CELL = CellBits / 8, WORD = std::min(CELL, VECTOR_BYTES);
    constexpr size_t MASK = std::max<size_t>(CELL, 4);
    typedef typename Bits<WORD>::Type Word;
    for (size_t at = 0; at < CELL; at += WORD) {
        Word to = load<Word>(cells + target * CELL + at),
             from = load<Word>(cells + source * CELL + at);
        update<TwoWay>(to, from, load<Word>(masks + at), load<Word>(masks + MASK + at));
        if (TwoWay) store(cells + source * CELL + at, from);
        store(cells + target * CELL + at, to);
    }
}

// With one lane there are no levels: a recovery clears its node, and any other tick carries.
template <u32 CellBits, bool TwoWay>
GPUSIM_INLINE void apply_one_lane(u8* cells, Ends ends, bool carries) {
    const size_t target = ends.target, source = ends.source;
    if constexpr (CellBits == 8) {
        const u8 next = (cells[target] | cells[source]) & u8(carries);
        if (TwoWay) cells[source] = next;
        cells[target] = next;
    } else {
        u8 *const to = cells + target / 32 * 4, *const from = cells + source / 32 * 4;
        const u32 to_word = load<u32>(to), from_word = load<u32>(from);
        const u32 next = (to_word >> target % 32 | from_word >> source % 32) & u32(carries);
        if (TwoWay) store(from, from_word | next << source % 32);
        store(to, (load<u32>(to) & ~(1u << target % 32)) | next << target % 32);
    }
}

}  // namespace gpusim
