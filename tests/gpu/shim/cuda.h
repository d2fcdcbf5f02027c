// The part of CUDA C++ that the kernels use, for a host compiler. See scheduler.cpp.
#pragma once

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(threads, blocks)
// Turns `extern __shared__ T shared_memory[]` into a pointer that each block sets afresh.
#define __shared__
#define shared_memory (*shim_shared_memory)

struct Index {
    unsigned x;
};
extern Index threadIdx, blockIdx, blockDim;

namespace shim {

// Both wait for the rest of the block or warp, and give the values that its threads brought.
unsigned meet_block(int line, bool value);
const unsigned* meet_warp(int line, unsigned mask, unsigned value);
// May let another thread run first.
void interleave();

inline unsigned ballot(const unsigned* votes) {
    unsigned bits = 0;
    for (unsigned lane = 0; lane < 32; ++lane) bits |= unsigned(votes[lane] != 0) << lane;
    return bits;
}

template <class Word, class Change>
Word atomically(Word* at, Change change) {
    interleave();
    const Word old = *at;
    *at = change(old);
    return old;
}

}  // namespace shim

#define __syncthreads() void(shim::meet_block(__LINE__, false))
#define __syncthreads_count(value) shim::meet_block(__LINE__, value)
#define __syncwarp() void(shim::meet_warp(__LINE__, ~0u, 0))
#define __ballot_sync(mask, value) shim::ballot(shim::meet_warp(__LINE__, mask, value))
#define __shfl_xor_sync(mask, value, gap) \
    shim::meet_warp(__LINE__, mask, value)[(threadIdx.x ^ (gap)) % 32]

template <class Word>
Word atomicAdd(Word* at, Word value) {
    return shim::atomically(at, [=](Word old) { return old + value; });
}

inline unsigned atomicMax(unsigned* at, unsigned value) {
    return shim::atomically(at, [=](unsigned old) { return old > value ? old : value; });
}

inline unsigned atomicOr(unsigned* at, unsigned value) {
    return shim::atomically(at, [=](unsigned old) { return old | value; });
}

inline unsigned atomicXor(unsigned* at, unsigned value) {
    return shim::atomically(at, [=](unsigned old) { return old ^ value; });
}

inline int __popc(unsigned word) { return __builtin_popcount(word); }
inline int __ffs(unsigned word) { return __builtin_ffs(int(word)); }
inline unsigned __funnelshift_r(unsigned low, unsigned high, unsigned shift) {
    return unsigned((static_cast<unsigned long long>(high) << 32 | low) >> shift % 32);
}
