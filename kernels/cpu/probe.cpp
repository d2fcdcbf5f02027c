// What Python asks of a copy of the core before it runs anything on it.
#include "api.h"
#include "random_words.h"

namespace gpusim {

// 2 for AVX-512, 1 for AVX2, else 0. Only the portable copy is safe to ask.
GPUSIM_EXPORT i32 gpusim_instruction_level() {
#if defined(__x86_64__) && defined(__GNUC__)
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return 0;
    const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq");
    return wide ? 2 : 1;
#else
    return 0;
#endif
}

// `first` and `count` are multiples of WORD_GROUP.
GPUSIM_EXPORT void gpusim_random_words(u64 seed, u32 replica, u32 stream, u64 first, u32 count,
                                       u32* words) {
    fill_words(seed, replica, stream, first, count, words);
}

}  // namespace gpusim
