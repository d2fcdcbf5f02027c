// The widest vector of the instruction set that this copy of the core is built for.
#pragma once

#include <cstddef>
#include <cstring>

#include "../types.h"

// Tests set this to run the 512-bit logic on processors that lack it.
#ifndef GPUSIM_VECTOR_BYTES
#if defined(__AVX512F__)
#define GPUSIM_VECTOR_BYTES 64
#elif defined(__AVX2__)
#define GPUSIM_VECTOR_BYTES 32
#elif defined(__GNUC__)
#define GPUSIM_VECTOR_BYTES 16
#else
#define GPUSIM_VECTOR_BYTES 8
#endif
#endif

#if defined(__GNUC__)
#define GPUSIM_PRAGMA(text) _Pragma(#text)
#define GPUSIM_UNROLL(times) GPUSIM_PRAGMA(GCC unroll times)
#define GPUSIM_PREFETCH(address) __builtin_prefetch(address)
#define GPUSIM_NOINLINE __attribute__((noinline))
#define GPUSIM_INLINE_LAMBDA __attribute__((always_inline))
#else
#define GPUSIM_UNROLL(times)
#define GPUSIM_PREFETCH(address) static_cast<void>(address)
#define GPUSIM_NOINLINE
#define GPUSIM_INLINE_LAMBDA
#endif

namespace gpusim {

constexpr size_t VECTOR_BYTES = GPUSIM_VECTOR_BYTES;

template <size_t Bytes>
struct Bits;
template <>
struct Bits<1> {
    typedef u8 Type;
};
template <>
struct Bits<2> {
    typedef u16 Type;
};
template <>
struct Bits<4> {
    typedef u32 Type;
};
template <>
struct Bits<8> {
    typedef u64 Type;
};
#if defined(__GNUC__)
template <>
struct Bits<16> {
    typedef u64 Type __attribute__((vector_size(16)));
};
template <>
struct Bits<32> {
    typedef u64 Type __attribute__((vector_size(32)));
};
template <>
struct Bits<64> {
    typedef u64 Type __attribute__((vector_size(64)));
};
#endif

typedef Bits<VECTOR_BYTES>::Type Vector;

template <class Word>
GPUSIM_INLINE Word load(const void* from) {
    Word word;
    std::memcpy(&word, from, sizeof word);
    return word;
}

template <class Word>
GPUSIM_INLINE void store(void* to, Word word) {
    std::memcpy(to, &word, sizeof word);
}

}  // namespace gpusim
