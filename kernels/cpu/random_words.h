// Many Philox blocks at once: the words that philox() gives, in the same order.
#pragma once

#include "../philox.h"
#include "vector_math.h"

namespace gpusim {

// fill_words makes a multiple of this many words, and starts at a multiple of it.
constexpr u32 WORD_GROUP = 128;

#if defined(GPUSIM_VECTOR_MATH)

// Each 64-bit lane holds one word in its low half. The multiply ignores the high half, so nothing
// need be masked between rounds. The order of the blocks undoes that of the final interleaving.
#if GPUSIM_VECTOR_BYTES == 64
constexpr Vector BLOCK_ORDER = {0, 4, 1, 5, 2, 6, 3, 7};
#else
constexpr Vector BLOCK_ORDER = {0, 2, 1, 3};
#endif

inline void fill_words(u64 seed, u32 replica, u32 stream, u64 first, u32 count, u32* words) {
    constexpr u32 BLOCKS = VECTOR_BYTES / 8, CHAINS = 4;  // chains hide the multiply's latency
    const Vector zero = {}, multiplier0 = zero + PHILOX_MULTIPLIER_0,
                 multiplier1 = zero + PHILOX_MULTIPLIER_1;
    Vector keys[PHILOX_ROUNDS][2];
    for (u32 round = 0; round < PHILOX_ROUNDS; ++round) {
        keys[round][0] = zero + (u32(seed) + round * PHILOX_KEY_STEP_0);
        keys[round][1] = zero + (high_half(seed) + round * PHILOX_KEY_STEP_1);
    }
    for (u32 done = 0; done < count; done += 4 * BLOCKS * CHAINS) {
        const u64 index = (first + done) >> 2;
        Vector w0[CHAINS], w1[CHAINS], w2[CHAINS], w3[CHAINS];
        for (u32 c = 0; c < CHAINS; ++c) {
            w0[c] = BLOCK_ORDER + (index + c * BLOCKS);
            w1[c] = zero + high_half(index);
            w2[c] = zero + replica;
            w3[c] = zero + stream;
        }
        GPUSIM_UNROLL(10)
        for (u32 round = 0; round < PHILOX_ROUNDS; ++round) {
            GPUSIM_UNROLL(4)
            for (u32 c = 0; c < CHAINS; ++c) {
                const Vector p0 = GPUSIM_INTRINSIC(mul_epu32, w0[c], multiplier0);
                const Vector p1 = GPUSIM_INTRINSIC(mul_epu32, w2[c], multiplier1);
                w0[c] = (p1 >> 32) ^ (w1[c] ^ keys[round][0]);
                w2[c] = (p0 >> 32) ^ (w3[c] ^ keys[round][1]);
                w1[c] = p1;
                w3[c] = p0;
            }
        }
        for (u32 c = 0; c < CHAINS; ++c) {
            const Vector front = (w0[c] & 0xFFFFFFFFu) | w1[c] << 32;
            const Vector back = (w2[c] & 0xFFFFFFFFu) | w3[c] << 32;
            u32* out = words + done + 4 * BLOCKS * c;
            store(out, GPUSIM_INTRINSIC(unpacklo_epi64, front, back));
            store(out + 2 * BLOCKS, GPUSIM_INTRINSIC(unpackhi_epi64, front, back));
        }
    }
}

#else

inline void fill_words(u64 seed, u32 replica, u32 stream, u64 first, u32 count, u32* words) {
    for (size_t i = 0; i < count / 4; ++i) {
        const RandomBlock block = philox(seed, replica, stream, (first >> 2) + i);
        words[4 * i] = block.w0;
        words[4 * i + 1] = block.w1;
        words[4 * i + 2] = block.w2;
        words[4 * i + 3] = block.w3;
    }
}

#endif

}  // namespace gpusim
