// A node's lanes in the event-driven method, and the count of each lane, kept as they flip.
#pragma once

#include <algorithm>
#include <functional>

#include "../events.h"
#include "event_plan.h"

namespace gpusim {

template <u32 Words>
struct Mask {
    u64 words[Words];

    static GPUSIM_INLINE Mask at(const u64* masks, size_t row) {
        return load<Mask>(masks + row * Words);
    }
    template <class Operation>
    GPUSIM_INLINE Mask with(Mask other, Operation operation) const {
        for (u32 w = 0; w < Words; ++w) other.words[w] = operation(words[w], other.words[w]);
        return other;
    }
    GPUSIM_INLINE Mask operator&(Mask other) const { return with(other, std::bit_and<u64>()); }
    GPUSIM_INLINE Mask operator|(Mask other) const { return with(other, std::bit_or<u64>()); }
    GPUSIM_INLINE Mask operator^(Mask other) const { return with(other, std::bit_xor<u64>()); }
    GPUSIM_INLINE explicit operator bool() const {
        u64 any = 0;
        for (u64 word : words) any |= word;
        return any;
    }
};

// One replica's row of Batch::states.
template <u32 Words>
class PackedState {
  public:
    PackedState(const EventPlan& plan, u32* states, u32 index)
        : bits_(Words > 1 ? 64 * Words : plan.lane_bits),
          size_((size_t(plan.clocks.nodes) * bits_ + 31) / 32),
          words_(states + index * size_) {}

    void clear() { std::fill_n(words_, size_, 0); }

    GPUSIM_INLINE Mask<Words> get(size_t node) const {
        const size_t bit = node * bits_;
        if (bits_ >= 64) return load<Mask<Words>>(words_ + bit / 32);
        return {{words_[bit / 32] >> bit % 32 & ((1ull << bits_) - 1)}};
    }

    GPUSIM_INLINE void flip(size_t node, Mask<Words> lanes) {
        const size_t bit = node * bits_;
        if (bits_ >= 64)
            store(words_ + bit / 32, get(node) ^ lanes);
        else
            words_[bit / 32] ^= u32(lanes.words[0]) << bit % 32;
    }

    // Calls visit(node, lanes) for each node that has any, in order.
    template <class Visit>
    void each(Visit visit) const {
        const size_t together = bits_ < 32 ? 32 / bits_ : 1, step = bits_ * together / 32;
        for (size_t word = 0, first = 0; word < size_; word += step, first += together)
            if (bits_ >= 64 || words_[word])
                for (size_t node = first; node < first + together; ++node)
                    if (const Mask<Words> lanes = get(node)) visit(u32(node), lanes);
    }

  private:
    const size_t bits_, size_;
    u32* const words_;
};

GPUSIM_INLINE u32 find_level(const Levels& levels, u64 code) {
    return find_range(levels.last_codes, levels.size, code);
}

// The lanes to which a tick applies.
template <u32 Words>
GPUSIM_INLINE Mask<Words> lanes_of(const EventPlan& plan, TickKind kind, u32 level) {
    return Mask<Words>::at(plan.levels[kind].masks, level);
}

// [byte][bit]: all ones where the byte has that bit.
struct alignas(32) SpreadBits {
    u32 of[256][8];
    constexpr SpreadBits() : of() {
        for (u32 byte = 0; byte < 256; ++byte)
            for (u32 bit = 0; bit < 8; ++bit) of[byte][bit] = 0u - (byte >> bit & 1);
    }
};
inline constexpr SpreadBits SPREAD_BITS;

// Adds `amount` to the counts of the lanes that are set, among the first 8 * `bytes`.
template <u32 Words>
GPUSIM_INLINE void add_to_lanes(u32* counts, Mask<Words> lanes, u32 bytes, u32 amount) {
    constexpr size_t STEP = std::min<size_t>(VECTOR_BYTES, 32) / 4;
#if defined(__GNUC__)
    typedef u32 Counts __attribute__((vector_size(4 * STEP)));
#else
    typedef u32 Counts;
#endif
    for (u32 word = 0; word < Words && 8 * word < bytes; ++word) {
        GPUSIM_UNROLL(8)
        for (u32 byte = 0; byte < 8; ++byte) {
            if (Words == 1 && byte == bytes) return;
            const u32* const bits = SPREAD_BITS.of[lanes.words[word] >> 8 * byte & 0xFF];
            u32* const eight = counts + 64 * word + 8 * byte;
            for (size_t at = 0; at < 8; at += sizeof(Counts) / 4)
                store(eight + at, load<Counts>(eight + at) + (load<Counts>(bits + at) & amount));
        }
    }
}

}  // namespace gpusim
