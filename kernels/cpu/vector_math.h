// The few operations for which compilers do not find the right x86 instruction by themselves.
#pragma once

#include "simd.h"

#if GPUSIM_VECTOR_BYTES >= 32 && defined(__GNUC__)
#define GPUSIM_VECTOR_MATH 1

#if !defined(GPUSIM_EMULATED_INTRINSICS)
#pragma GCC diagnostic push
#if !defined(__clang__)  // GCC 12 warns of its own AVX-512 header.
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif

#if GPUSIM_VECTOR_BYTES == 64
#define GPUSIM_INTRINSIC(name, a, b) Vector(_mm512_##name(__m512i(a), __m512i(b)))
#else
#define GPUSIM_INTRINSIC(name, a, b) Vector(_mm256_##name(__m256i(a), __m256i(b)))
#endif

namespace gpusim {

// ScalarMath of events.h, on a vector of 32-bit words.
struct VectorMath {
    typedef u32 Word __attribute__((vector_size(VECTOR_BYTES)));
    typedef i32 Signed __attribute__((vector_size(VECTOR_BYTES)));
    static constexpr u32 WIDTH = VECTOR_BYTES / 4;

    static GPUSIM_INLINE Word at_least(Word a, u32 b) { return Word(a >= b); }
    static GPUSIM_INLINE Word at_least(Word a, Word b) { return Word(a >= b); }
    static GPUSIM_INLINE Word equal(Word a, u32 b) { return Word(a == b); }
    static GPUSIM_INLINE Word least(Word a, Word b) {
        return Word(GPUSIM_INTRINSIC(min_epu32, a, b));
    }
    static GPUSIM_INLINE Word high_product(Word a, Word b) {
        const Vector even = GPUSIM_INTRINSIC(mul_epu32, a, b);
        const Vector odd = GPUSIM_INTRINSIC(mul_epu32, Vector(a) >> 32, Vector(b) >> 32);
        return Word(even >> 32 | (odd & 0xFFFFFFFF00000000ull));
    }

    // table[index % WIDTH], for each index.
    static GPUSIM_INLINE Signed look_up(Signed table, Signed index) {
#if GPUSIM_VECTOR_BYTES == 64
        return Signed(GPUSIM_INTRINSIC(permutexvar_epi32, index, table));
#else
        return Signed(GPUSIM_INTRINSIC(permutevar8x32_epi32, table, index));
#endif
    }
};

}  // namespace gpusim

#endif
