// Counts the compromised nodes of each lane, over a stretch of one track's nodes.
#pragma once

#include "cells.h"

namespace gpusim {

constexpr u32 WARP = 32;

struct Stretch {
    const u32* words;
    u32 pitch;  // from one word to the next
    u32 nodes;
    u32 cell_shift;

    GPUSIM_DEVICE u32 bits() const { return nodes << cell_shift; }
    GPUSIM_DEVICE u32 size() const { return (bits() + 31) / 32; }
    GPUSIM_DEVICE u32 word(u32 index) const { return words[index * pitch]; }
    GPUSIM_DEVICE u32 bit(u32 index) const { return word(index / 32) >> index % 32 & 1; }
};

// One thread's share of one lane, in cells of up to 8 bits.
GPUSIM_DEVICE u32 count_lane(const Stretch& stretch, u32 lane, u32 thread, u32 threads) {
    const u32 shift = stretch.cell_shift;
    u32 total = 0;
    const u32 lane_in_a_byte = 0x011155FFu >> 8 * shift & 0xFF;
    const u32 mask = lane_in_a_byte * 0x01010101u << lane;
    for (u32 index = thread; index < stretch.size(); index += threads)
        total += __popc(stretch.word(index) & mask);
    return total;
}

// Counts up to 255 words, bit position by bit position: plane p holds binary digit p of all 32.
struct SlicedCounter {
    u32 planes[8] = {};

    // Adds two words to a plane, and returns the carry.
    GPUSIM_DEVICE u32 carry_save(u32 plane, u32 x, u32 y) {
        const u32 odd = planes[plane] ^ x, carry = (planes[plane] & x) | (odd & y);
        planes[plane] = odd ^ y;
        return carry;
    }

    GPUSIM_DEVICE u32 add_four(const u32* x) {
        const u32 first = carry_save(0, x[0], x[1]), second = carry_save(0, x[2], x[3]);
        return carry_save(1, first, second);
    }

    GPUSIM_DEVICE void add_eight(const u32* x) {
        const u32 first = add_four(x), second = add_four(x + 4);
        u32 carry = carry_save(2, first, second);
#pragma unroll
        for (u32 plane = 3; plane < 8; ++plane) carry = carry_save(plane, carry, 0);
    }

    // Each thread of a warp starts at another position, and so in another bank.
    GPUSIM_DEVICE void add_to(u32* totals, u32 position_mask) const {
        const u32 turn = threadIdx.x % WARP;
#pragma unroll 1
        for (u32 bit = 0; bit < 8; ++bit) {
            u32 bytes = 0;
#pragma unroll
            for (u32 plane = 0; plane < 8; ++plane) {
                const u32 turned = __funnelshift_r(planes[plane], planes[plane], turn + bit);
                bytes += (turned & 0x01010101u) << plane;
            }
#pragma unroll
            for (u32 byte = 0; byte < 4; ++byte) {
                const u32 position = (turn + bit + 8 * byte) % 32;
                atomicAdd(totals + (position & position_mask), bytes >> 8 * byte & 0xFF);
            }
        }
    }
};

// A whole block adds every lane of wide cells to `totals`. A thread always meets the same word of
// a cell, and the host keeps stretches so short that it meets at most 255.
GPUSIM_DEVICE void count_lanes(const Stretch& stretch, u32* totals) {
    const u32 size = stretch.size(), lane_mask = (1u << stretch.cell_shift) - 1;
    if (threadIdx.x >= size) return;
    SlicedCounter counter;
#pragma unroll 1
    for (u32 first = threadIdx.x; first < size; first += 8 * GPUSIM_THREADS) {
        u32 words[8];
#pragma unroll
        for (u32 i = 0, index = first; i < 8; ++i, index += GPUSIM_THREADS)
            words[i] = index < size ? stretch.word(index) : 0;
        counter.add_eight(words);
    }
    counter.add_to(totals + (threadIdx.x * 32 & lane_mask), lane_mask);
}

// Adds one bit of a stretch to totals[node][point]. `first_lane` is that of the track.
GPUSIM_DEVICE void count_node(const Plan& plan, const Stretch& stretch, u32 first_lane, u32 bit,
                              u64* totals) {
    const u32 node = bit >> stretch.cell_shift;
    const u32 point = first_lane + bit - (node << stretch.cell_shift);
    if (point < plan.points && stretch.bit(bit))
        atomicAdd(totals + u64(node) * plan.points + point, u64(1));
}

}  // namespace gpusim
