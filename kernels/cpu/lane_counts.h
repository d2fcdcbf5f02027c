// How many nodes are compromised in each lane, by carry-save (bit-sliced) addition.
#pragma once

#include <algorithm>
#include <bitset>

#include "simd.h"

namespace gpusim {

// States are padded with zeros to a multiple of this: sixteen of the widest cells.
constexpr size_t TILE_BYTES = 1024;
constexpr u64 LOW_BITS = 0x0101010101010101ull;

inline size_t whole_tiles(size_t bytes) {
    return (bytes + TILE_BYTES - 1) / TILE_BYTES * TILE_BYTES;
}

// Adds a and b to `sum`, bit by bit, and returns the carries.
GPUSIM_INLINE Vector carry_save(Vector& sum, Vector a, Vector b) {
    const Vector partial = a ^ b, carries = (a & b) | (partial & sum);
    sum ^= partial;
    return carries;
}

// Adds 2^Level vectors, Stride bytes apart, into planes[0..Level) and returns the carries.
template <u32 Level, size_t Stride>
GPUSIM_INLINE Vector add_vectors(Vector* planes, const u8* from) {
    if constexpr (Level == 0) {
        return load<Vector>(from);
    } else {
        const Vector a = add_vectors<Level - 1, Stride>(planes, from);
        const Vector b = add_vectors<Level - 1, Stride>(planes, from + (Stride << (Level - 1)));
        return carry_save(planes[Level - 1], a, b);
    }
}

// Adds to totals[bit][byte] the set bits at each position of up to 255 groups of 16 vectors.
template <size_t Stride>
GPUSIM_INLINE void count_positions(const u8* from, size_t groups, u32 (*totals)[VECTOR_BYTES]) {
    Vector planes[4] = {}, sixteens[8] = {};
    for (size_t group = 0; group < groups; ++group) {
        const Vector carries = add_vectors<4, Stride>(planes, from + 16 * Stride * group);
        for (u32 bit = 0; bit < 8; ++bit) sixteens[bit] += carries >> bit & LOW_BITS;
    }
    for (u32 bit = 0; bit < 8; ++bit) {
        Vector rest = {};
        for (u32 level = 0; level < 4; ++level) rest += (planes[level] >> bit & LOW_BITS) << level;
        u8 high[VECTOR_BYTES], low[VECTOR_BYTES];
        store(high, sixteens[bit]);
        store(low, rest);
        for (size_t byte = 0; byte < VECTOR_BYTES; ++byte)
            totals[bit][byte] += 16u * high[byte] + low[byte];
    }
}

// One lane of one-byte cells. A pass for each lane is the faster way for one or two of them.
inline u32 count_byte_lane(const u8* state, size_t bytes, u32 lane) {
    u32 count = 0;
    for (size_t start = 0; start < bytes; start += 128 * VECTOR_BYTES) {
        Vector sums = {};
        const size_t end = std::min(bytes, start + 128 * VECTOR_BYTES);
        GPUSIM_UNROLL(4)
        for (size_t at = start; at < end; at += VECTOR_BYTES)
            sums += load<Vector>(state + at) >> lane & LOW_BITS;
        u8 parts[VECTOR_BYTES];
        store(parts, sums);
        for (u8 part : parts) count += part;
    }
    return count;
}

template <u32 CellBits>
class LaneCounter {
  public:
    static constexpr size_t CELL = CellBits / 8, STRIDE = std::max(CELL, VECTOR_BYTES);
    static constexpr size_t GROUP = 16 * STRIDE;

    // Reads whole groups, so the cells must be padded with zeros.
    GPUSIM_NOINLINE void add(const u8* cells, size_t bytes) {
        for (size_t start = 0; start < bytes; start += 255 * GROUP) {
            const size_t groups = std::min<size_t>(255, (bytes - start + GROUP - 1) / GROUP);
            for (size_t column = 0; column < STRIDE / VECTOR_BYTES; ++column)
                count_positions<STRIDE>(cells + start + column * VECTOR_BYTES, groups,
                                        totals_[column]);
        }
    }

    GPUSIM_NOINLINE void read(u32 lanes, u32* counts) {
        u32 by_lane[CellBits];
        for (u32 bit = 0; bit < 8; ++bit) {
            u32 by_byte[CELL] = {};
            for (size_t first = 0; first < STRIDE; first += CELL)
                for (size_t byte = 0; byte < CELL; ++byte)
                    by_byte[byte] +=
                        totals_[(first + byte) / VECTOR_BYTES][bit][(first + byte) % VECTOR_BYTES];
            for (size_t byte = 0; byte < CELL; ++byte) by_lane[8 * byte + bit] = by_byte[byte];
        }
        std::copy_n(by_lane, lanes, counts);
    }

  private:
    u32 totals_[STRIDE / VECTOR_BYTES][8][VECTOR_BYTES] = {};
};

inline u32 count_bits(const u8* state, size_t bytes) {
    size_t count = 0;
    for (size_t at = 0; at < bytes; at += 8)
        count += std::bitset<64>(load<u64>(state + at)).count();
    return u32(count);
}

}  // namespace gpusim
