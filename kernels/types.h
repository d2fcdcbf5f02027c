// The headers in this folder are read by NVRTC as well as by the host compiler, so they include
// nothing from the standard library and use integers only.
#pragma once

#if defined(__CUDACC__)
#define GPUSIM_INLINE __host__ __device__ __forceinline__
#elif defined(__GNUC__)
#define GPUSIM_INLINE inline __attribute__((always_inline))
#else
#define GPUSIM_INLINE inline
#endif

namespace gpusim {

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef int i32;
typedef long long i64;

GPUSIM_INLINE u32 high_half(u64 value) { return u32(value >> 32); }
GPUSIM_INLINE u64 join(u32 high, u32 low) { return u64(high) << 32 | low; }

}  // namespace gpusim
