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

struct VectorKey {
    explicit VectorKey(u64 seed) : k0(Vector{} + u32(seed)), k1(Vector{} + high_half(seed)) {}
    GPUSIM_INLINE void next_round() { k0 += PHILOX_KEY_STEP_0, k1 += PHILOX_KEY_STEP_1; }

    Vector k0, k1;
};

// One vector of blocks, which a caller takes through the rounds.
struct VectorBlocks {
    static constexpr u32 WORDS = VECTOR_BYTES / 2;

    // `first` is a multiple of WORDS, and `later` vectors on from it is in the same group.
    GPUSIM_INLINE void begin(u32 replica, u32 stream, u64 first, u32 later = 0) {
        w0 = BLOCK_ORDER + (first >> 2) + later * WORDS / 4;
        w1 = Vector{} + high_half(first >> 2);
        w2 = Vector{} + replica;
        w3 = Vector{} + stream;
    }

    GPUSIM_INLINE void mix(const VectorKey& key) {
        const Vector p0 = GPUSIM_INTRINSIC(mul_epu32, w0, Vector{} + PHILOX_MULTIPLIER_0);
        const Vector p1 = GPUSIM_INTRINSIC(mul_epu32, w2, Vector{} + PHILOX_MULTIPLIER_1);
        w0 = (p1 >> 32) ^ (w1 ^ key.k0);
        w2 = (p0 >> 32) ^ (w3 ^ key.k1);
        w1 = p1;
        w3 = p0;
    }

    GPUSIM_INLINE void write(u32* words) const {
        const Vector front = (w0 & 0xFFFFFFFFu) | w1 << 32, back = (w2 & 0xFFFFFFFFu) | w3 << 32;
        store(words, GPUSIM_INTRINSIC(unpacklo_epi64, front, back));
        store(words + WORDS / 2, GPUSIM_INTRINSIC(unpackhi_epi64, front, back));
    }

    Vector w0, w1, w2, w3;
};

// Several chains at once hide the multiply's latency.
template <u32 Chains>
GPUSIM_INLINE void fill_chains(u64 seed, u32 replica, u32 stream, u64 first, u32* words) {
    VectorKey key(seed);
    VectorBlocks chains[Chains];
    for (u32 c = 0; c < Chains; ++c) chains[c].begin(replica, stream, first, c);
    GPUSIM_UNROLL(10)
    for (u32 round = 0; round < PHILOX_ROUNDS; ++round) {
        GPUSIM_UNROLL(4)
        for (u32 c = 0; c < Chains; ++c) chains[c].mix(key);
        key.next_round();
    }
    for (u32 c = 0; c < Chains; ++c) chains[c].write(words + c * VectorBlocks::WORDS);
}

inline void fill_words(u64 seed, u32 replica, u32 stream, u64 first, u32 count, u32* words) {
    for (u32 done = 0; done < count; done += 4 * VectorBlocks::WORDS)
        fill_chains<4>(seed, replica, stream, first + done, words + done);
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
