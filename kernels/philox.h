// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), and every random stream drawn from it.
#pragma once

#include "types.h"

namespace gpusim {

// gpusim/engine/philox.py holds the same ids. Changing one changes every seeded result.
enum Stream : u32 {
    STREAM_CODE = 0,       // one word a step: which clock ticks, and at which level
    STREAM_RARE = 1,       // one block a step, used when its code falls in the rare range
    STREAM_COIN_HIGH = 2,  // one word a step: the alias table's coin, if the code has no room
    STREAM_COIN_LOW = 3,   // one block a step, used when the coin's first bits tie
    STREAM_INTERVAL = 4,   // one block a draw: the number of steps between two samples
    STREAM_EVENT = 5,      // the event-driven method: see cpu/event_draws.h
};

constexpr int PHILOX_ROUNDS = 10;
constexpr u32 PHILOX_MULTIPLIER_0 = 0xD2511F53u, PHILOX_MULTIPLIER_1 = 0xCD9E8D57u;
constexpr u32 PHILOX_KEY_STEP_0 = 0x9E3779B9u, PHILOX_KEY_STEP_1 = 0xBB67AE85u;

struct RandomBlock {
    u32 w0, w1, w2, w3;

    // Selects, where an array would be pushed out of a GPU's registers.
    GPUSIM_INLINE u32 word(u32 i) const { return i & 2 ? (i & 1 ? w3 : w2) : (i & 1 ? w1 : w0); }
};

GPUSIM_INLINE RandomBlock philox(u64 seed, u32 replica, u32 stream, u64 index) {
    RandomBlock block = {u32(index), high_half(index), replica, stream};
    u32 key0 = u32(seed), key1 = high_half(seed);
    for (int round = 0; round < PHILOX_ROUNDS; ++round) {
        const u64 p0 = u64(PHILOX_MULTIPLIER_0) * block.w0;
        const u64 p1 = u64(PHILOX_MULTIPLIER_1) * block.w2;
        block = {high_half(p1) ^ block.w1 ^ key0, u32(p1), high_half(p0) ^ block.w3 ^ key1,
                 u32(p0)};
        key0 += PHILOX_KEY_STEP_0;
        key1 += PHILOX_KEY_STEP_1;
    }
    return block;
}

// In a stream of one word a step, four steps in a row share a block.
GPUSIM_INLINE u32 step_word(u64 seed, u32 replica, u32 stream, u64 step) {
    return philox(seed, replica, stream, step >> 2).word(u32(step));
}

}  // namespace gpusim
