// The event-driven method's random numbers, made a block at a time with vector instructions.
#pragma once

#include "random_words.h"

namespace gpusim {

struct Product {
    u64 high, low;
};

GPUSIM_INLINE Product multiply(u64 a, u64 b) {
#if defined(__SIZEOF_INT128__)
    const unsigned __int128 product = static_cast<unsigned __int128>(a) * b;
    return {u64(product >> 64), u64(product)};
#else
    const u64 middle = u64(high_half(a)) * u32(b) + high_half(u64(u32(a)) * u32(b));
    const u64 other = u64(u32(a)) * high_half(b) + u32(middle);
    return {u64(high_half(a)) * high_half(b) + high_half(middle) + high_half(other), a * b};
#endif
}

// In [0, 1), from the top 52 bits.
GPUSIM_INLINE double uniform(u64 random) {
    const u64 bits = 0x3FF0000000000000ull | random >> 12;
    return load<double>(&bits) - 1;
}

// -log(1 - uniform). The library's log neither vectorises nor gives the same bits everywhere.
GPUSIM_INLINE double exponential(u64 random) {
    constexpr u64 ROOT_HALF = 0x3FE6A09E667F3BCDull, ONE = 0x3FF0000000000000ull;
    const double x = 1 - uniform(random);
    const u64 shifted = load<u64>(&x) + (ONE - ROOT_HALF);
    const u64 exponent_bits = 0x4330000000000000ull | shifted >> 52;
    const u64 mantissa_bits = (shifted & 0x000FFFFFFFFFFFFFull) + ROOT_HALF;
    const double exponent = load<double>(&exponent_bits) - (0x1p52 + 1023);
    const double mantissa = load<double>(&mantissa_bits);
    const double s = (mantissa - 1) / (mantissa + 1), square = s * s;
    double series = 2.0 / 19;
    GPUSIM_UNROLL(9)
    for (int odd = 17; odd > 0; odd -= 2) series = series * square + 2.0 / odd;
    return exponent * -0.6931471805599453 - s * series;
}

// A tick has one 64-bit number in each plane, and only the planes that a run reads are made.
enum Plane : u32 { PLANE_WAIT, PLANE_CLASS, PLANE_MEMBER, PLANE_COIN, PLANE_LEVEL, PLANES = 8 };

struct alignas(64) EventDraws {
    static constexpr u32 SIZE = WORD_GROUP / 2;

    u32 words[(PLANE_LEVEL + 1) * WORD_GROUP];
    double waits[SIZE];

    GPUSIM_INLINE u64 draw(Plane plane, size_t i) const {
        return load<u64>(words + 2 * (plane * SIZE + i));
    }

    GPUSIM_NOINLINE void fill(u64 seed, u32 replica, u32 stream, u64 block, bool coins,
                              bool levels) {
        const u64 first = block * PLANES * WORD_GROUP;
        fill_words(seed, replica, stream, first, (PLANE_COIN + coins) * WORD_GROUP, words);
        if (levels)
            fill_words(seed, replica, stream, first + PLANE_LEVEL * WORD_GROUP, WORD_GROUP,
                       words + PLANE_LEVEL * WORD_GROUP);
        for (size_t i = 0; i < SIZE; ++i) waits[i] = exponential(draw(PLANE_WAIT, i));
    }
};

}  // namespace gpusim
